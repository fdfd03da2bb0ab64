"""Fitting a warm start to the population. Memory is linear in the number of points."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jmoead._kernels.reductions import fold_sum, unit
from jmoead._kernels.rows import take
from jmoead.engine.population import Population


def thinned(points: Population, size: int) -> Population:
    """`size` rows: the non-dominated, then the feasible, each time the farthest from those taken.

    The best row in each objective comes first. Infeasible rows follow in order of violation.
    """
    tier = _tiers(points)
    best = points.best_rows(tier < 0)
    tier = jnp.where((tier < 0) & (jnp.arange(points.size)[:, None] == best).any(axis=1), -2, tier)
    f = points.normalized(points.feasible)

    def pick(carry: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], Array]:
        free, gap = carry
        eligible = free & (tier == jnp.where(free, tier, jnp.inf).min())
        row = jnp.argmax(jnp.where(eligible, gap, -1))
        return (free.at[row].set(False), jnp.minimum(gap, fold_sum((f - f[row]) ** 2))), row

    # The first pick is then an end of the front.
    start = jnp.ones(points.size, bool), f.shape[1] + f[:, 0]
    return take(points, jax.lax.scan(pick, start, length=size)[1])


def by_direction(
    points: Population, scaled: Float[Array, "N m"], directions: Float[Array, "N m"]
) -> Population:
    """A permutation in which each point, the best first, takes the nearest free direction."""
    aims, directions = unit(jnp.where(points.usable[:, None], scaled, 0)), unit(directions)

    def seat(free: Bool[Array, "N"], aim: Float[Array, "m"]) -> tuple[Array, Array]:
        distance = jnp.nan_to_num(fold_sum((directions - aim) ** 2))
        place = jnp.argmin(jnp.where(free, distance, jnp.inf))
        return free.at[place].set(False), place

    order = jnp.argsort(_tiers(points))
    _, places = jax.lax.scan(seat, jnp.ones(points.size, bool), aims[order])
    return take(points, order[jnp.argsort(places)])


def _tiers(points: Population) -> Float[Array, "k"]:
    return jnp.where(points.front_mask(distinct=True), -1, points.violation)
