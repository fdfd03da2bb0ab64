"""Pareto-adaptive weights (Jiang, Cai, Zhang and Ong, 2011), as reconstructed."""

import functools
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from jmoead._kernels.reductions import masked_max, masked_min
from jmoead._kernels.rows import choose, join
from jmoead._kernels.tracing import float_type
from jmoead._neighbors import FAR
from jmoead._sweeps import greatest, products_with, smaller, sweep
from jmoead.engine.adaptation.awa import LateSchedule
from jmoead.engine.adaptation.base import Adaptation, with_best_solutions, with_weights
from jmoead.engine.archive import Archive
from jmoead.engine.context import Context
from jmoead.engine.decomposition import Decomposition
from jmoead.engine.population import Population
from jmoead.engine.search import Search
from jmoead.weights import even

_POWERS = np.geomspace(0.1, 10, 201)
_RAYS = 2000


@dataclass(frozen=True)
class FittedSurfaceWeights(Adaptation):
    """Aim the subproblems at points of the surface `sum(f ** p) = 1` that best fits the front.

    The archive that is fitted holds the non-dominated points among the population and the latest N
    children, so at most 2 N.
    """

    schedule: LateSchedule

    def init(self, search: Search, decomposition: Decomposition, context: Context) -> Search:
        latest = Archive.empty(search.population, 0, search.population.size, context)
        return search._replace(adaptation=latest)

    def observe(
        self, search: Search, children: Population, decomposition: Decomposition, context: Context
    ) -> Search:
        return search._replace(adaptation=search.adaptation.note(children, context))

    def due(self, context: Context) -> Bool[Array, ""]:
        return self.schedule.due(context)

    def adjust(
        self, key: PRNGKeyArray, search: Search, decomposition: Decomposition, context: Context
    ) -> Search:
        pool = join(search.population, search.adaptation.waiting)
        front = pool.front_mask(distinct=True)
        power = fitted_power(pool.normalized(front), front)
        scaled = decomposition.scaled(search, pool.f)
        low, high = masked_min(scaled, front), masked_max(scaled, front)
        targets = low + (high - low) * spread_on_surface(power, len(search.weights), context.n_obj)
        informed = (front.sum() > context.n_obj) & (high > low).all()
        search = with_weights(
            search, choose(informed, decomposition.aim(search, targets), search.weights)
        )
        return with_best_solutions(search, pool, decomposition, context)


def fitted_power(points: Float[Array, "k m"], mask: Bool[Array, "k"]) -> Float[Array, ""]:
    """The p at which `Γ(1 + 1/p)^m / Γ(1 + m/p)` is the share of the unit cube left undominated.

    That share is integrated along rays from the origin, which works for any m.
    """
    n_obj = points.shape[1]
    rays = np.maximum(even(_RAYS, n_obj), 1e-6)
    inverse = jnp.asarray(1 / rays, float_type())
    terms = products_with(inverse)
    reach = sweep(
        lambda reach, point: smaller(reach, greatest(terms(point))),
        inverse.min(axis=1),
        choose(mask, points, FAR),
    )
    # Each ray stands for an equal part of the cone, whose volume up to the simplex is 1 / m!.
    log_volume = jnp.log((reach**n_obj).mean()) - gammaln(n_obj + 1.0)
    powers = jnp.asarray(_POWERS.tolist())
    log_volumes = n_obj * gammaln(1 + 1 / powers) - gammaln(1 + n_obj / powers)
    return jnp.interp(log_volume, log_volumes, powers)


def spread_on_surface(power: Array, size: int, n_obj: int) -> Float[Array, "N m"]:
    """Points of `sum(f ** p) = 1` with a large hypervolume.

    With two objectives the best spacing has a closed form: a density along the front that is
    proportional to the root of its slope (Auger et al., 2009). With more, a lattice is projected.
    """
    if n_obj > 2:
        rays = jnp.asarray(even(size, n_obj), float_type())
        return rays / (rays**power).sum(axis=1, keepdims=True) ** (1 / power)
    share = jnp.sin(jnp.linspace(0, jnp.pi / 2, 20 * size)) ** 2
    curve = jnp.clip(jnp.stack([share, 1 - share], axis=1), 0, 1) ** (1 / power)
    mass = jnp.append(0, jnp.cumsum(jnp.sqrt(jnp.abs(jnp.diff(curve, axis=0).prod(axis=1)))))
    place = functools.partial(jnp.interp, jnp.linspace(0, mass[-1], size), mass)
    return jax.vmap(place, 1, 1)(curve)
