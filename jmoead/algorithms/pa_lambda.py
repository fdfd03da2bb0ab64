"""paλ-MOEA/D: weights that adapt to the curvature of the front."""

from dataclasses import dataclass
from typing import Unpack

import jax
import jax.numpy as jnp
import numpy as np
from jax.lax import lgamma
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from jmoead import weights
from jmoead._kernels.pairs import min_over_pairs
from jmoead._kernels.reductions import masked_max, masked_min
from jmoead._kernels.rows import choose, join
from jmoead._kernels.tracing import float_type
from jmoead.engine.algorithm import Algorithm
from jmoead.engine.buffer import Buffer
from jmoead.engine.factory import factory
from jmoead.engine.moead.options import AWA_FRAME, Options, fifth_of, with_utility
from jmoead.engine.moead.schedule import LateAdaptation, LateSchedule
from jmoead.parts import (
    Context,
    Decomposition,
    Population,
    Search,
    with_best_solutions,
    with_weights,
)

_POWERS = np.geomspace(0.1, 10, 201)
_RAYS = 2000


@factory
def pa_lambda(
    pop_size: int = 100,
    *,
    interval: int | None = None,
    start: float = 0.3,
    **options: Unpack[Options],
) -> Algorithm:
    """paλ-MOEA/D (Jiang, Cai, Zhang and Ong, 2011), a reconstruction on the frame of `moead_awa`.

    It models the front as `sum(f ** p) = 1`, with the p that gives its archive's hypervolume, and
    aims the subproblems at points spread over that surface for hypervolume. It first does so after
    the share `start` of the budget, and then every `interval` generations.

    Args:
        pop_size: The number of subproblems, N.
        interval: Generations of N / 5 children between adjustments. By default 100 for two
            objectives and 10 for more.
        start: The share of the budget spent before the first.
        **options: See `Options`.

    Example:
        >>> pa_lambda(100, interval=50)
        pa_lambda(pop_size=100, batch_size=20)
    """
    adaptation = FittedSurfaceWeights(LateSchedule(fifth_of(pop_size), interval, start))
    return with_utility("pa_lambda", pop_size, AWA_FRAME | options, adaptation=adaptation)


@dataclass(frozen=True)
class FittedSurfaceWeights(LateAdaptation):
    """Aim the subproblems at points of the surface `sum(f ** p) = 1` that best fits the front.

    The archive that is fitted holds the non-dominated points among the population and the latest N
    children, so at most 2 N.
    """

    def init(self, search: Search, decomposition: Decomposition, context: Context) -> Search:
        latest = Buffer.empty(search.population, search.population.size, context.batch_size)
        return search._replace(adaptation=latest)

    def observe(
        self, search: Search, children: Population, decomposition: Decomposition, context: Context
    ) -> Search:
        return search._replace(adaptation=search.adaptation.add(children))

    def adjust(
        self, key: PRNGKeyArray, search: Search, decomposition: Decomposition, context: Context
    ) -> Search:
        pool = join(search.population, search.adaptation.points)
        front = pool.front_mask(distinct=True)
        power = fitted_power(pool.normalized(front), front)
        scaled = decomposition.scaled(search, pool.f)
        low, high = masked_min(scaled, front)[None], masked_max(scaled, front)[None]
        targets = low + (high - low) * spread_on_surface(power, len(search.weights), context.n_obj)
        informed = (front.sum() > context.n_obj) & (high > low).all()
        aimed = choose(informed, decomposition.aim(search, targets), search.weights)
        return with_best_solutions(with_weights(search, aimed), pool, decomposition, context)


def fitted_power(points: Float[Array, "k m"], mask: Bool[Array, "k"]) -> Float[Array, ""]:
    """The p at which `Γ(1 + 1/p)^m / Γ(1 + m/p)` is the share of the unit cube left undominated.

    That share is integrated along rays from the origin, which works for any m.
    """
    n_obj = points.shape[1]
    rays = np.maximum(weights.even(_RAYS, n_obj), 1e-6)
    inverse = jnp.asarray(1 / rays, float_type())
    reach = min_over_pairs(lambda ray, f: (f * ray).max(), inverse, choose(mask, points, jnp.inf))
    reach = jnp.minimum(reach, inverse.min(axis=1))
    # Each ray stands for an equal part of the cone, whose volume up to the simplex is 1 / m!.
    log_volume = jnp.log((reach**n_obj).mean()) - lgamma(n_obj + 1.0)
    powers = jnp.asarray(_POWERS.tolist())
    log_volumes = n_obj * lgamma(1 + 1 / powers) - lgamma(1 + n_obj / powers)
    return jnp.interp(log_volume, log_volumes, powers)


def spread_on_surface(power: Array, size: int, n_obj: int) -> Float[Array, "N m"]:
    """Points of `sum(f ** p) = 1` with a large hypervolume.

    With two objectives the best spacing has a closed form: a density along the front that is
    proportional to the root of its slope (Auger et al., 2009). With more, a lattice is projected.
    """
    if n_obj > 2:
        rays = jnp.asarray(weights.even(size, n_obj), float_type())
        return rays / (rays**power).sum(axis=1, keepdims=True) ** (1 / power)
    share = jnp.sin(jnp.linspace(0, jnp.pi / 2, 20 * size)) ** 2
    curve = jnp.clip(jnp.stack([share, 1 - share], axis=1), 0, 1) ** (1 / power)
    mass = jnp.append(0, jnp.cumsum(jnp.sqrt(jnp.abs(jnp.diff(curve, axis=0).prod(axis=1)))))
    places = jnp.linspace(0, mass[-1], size)
    return jax.vmap(jnp.interp, (None, None, 1), 1)(places, mass, curve)
