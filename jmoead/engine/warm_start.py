"""Fitting any number of points to a population. Memory is linear in the number of points."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jmoead._kernels.filling import farthest_first
from jmoead._kernels.neighbors import squared_distances
from jmoead._kernels.reductions import unit
from jmoead._kernels.rows import choose, join, take
from jmoead.engine.population import Population


def thinned(points: Population, size: int) -> Population:
    """The points of the `spread_rows`."""
    return take(points, spread_rows(points, size))


def best_front(points: Population, size: int) -> Population:
    """`size` rows, `thinned`, of which only the front is kept, if there is one."""
    is_best = points.front_mask(distinct=True)
    points = points.keep(is_best | ~is_best.any())
    return thinned(join(points, points.vacant(max(size - points.size, 0))), size)


def spread_rows(points: Population, size: int) -> Int[Array, "size"]:
    """The non-dominated rows, then the feasible, each time the farthest from those taken.

    The best row in each objective comes first. Infeasible rows follow in order of violation.
    """
    tier = _tiers(points)
    is_best = jnp.isin(jnp.arange(points.size), points.best_rows(tier < 0))
    tier = jnp.where((tier < 0) & is_best, -2, tier)
    f = points.normalized(points.feasible)
    # These exceed every squared distance, and make the first choice an end of the front.
    return farthest_first(f, f.shape[1] + f[:, 0], size, tier)


def by_direction(
    points: Population, scaled: Float[Array, "N m"], directions: Float[Array, "N m"]
) -> Population:
    """A permutation in which each point, the best first, takes the nearest free direction."""
    bearings, directions = unit(choose(points.usable, scaled, 0.0)), unit(directions)

    def assign(free: Bool[Array, "N"], bearing: Float[Array, "m"]) -> tuple[Array, Array]:
        distance = jnp.nan_to_num(squared_distances(directions, bearing))
        place = jnp.argmin(jnp.where(free, distance, jnp.inf))
        return free.at[place].set(False), place

    order = jnp.argsort(_tiers(points))
    _, places = jax.lax.scan(assign, jnp.ones(points.size, bool), bearings[order])
    return take(points, order[jnp.argsort(places)])


def _tiers(points: Population) -> Float[Array, "k"]:
    return jnp.where(points.front_mask(distinct=True), -1, points.violation)
