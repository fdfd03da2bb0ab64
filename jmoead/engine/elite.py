"""A large archive of good points, and an even choice of N among them."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jmoead._arrays import (
    argmin,
    ascending,
    choose,
    fold_max,
    fold_sum,
    join,
    masked_max,
    masked_min,
    scatter_max,
    scatter_min,
    take,
)
from jmoead._clustering import along_curve, centers_of
from jmoead._compile import fence
from jmoead._neighbors import nearest
from jmoead._sweeps import best_lead, gaps_from, greatest, rows_at_once, smaller, total
from jmoead.engine.population import Population, extent

MEMBERS_PER_POINT = 8
WAITING_PER_POINT = 6
_LEAST_TRADES = {2: 2e-4, 3: 1e-3, 4: 5e-3}
"""A point at distance d from a better one must beat it by this times d² in some objective.

More objectives give more ways to win by a hair. With few, a long flat tail is often real.
"""
_LARGEST_LOSS = 2.0
"""The demand stops growing at d = this times (m - 1), or a lost arm of a front could not return."""
_ALONE = 1e30
_STRIP = 512


class Elite(NamedTuple):
    """The archive.

    Attributes:
        members: Feasible, non-dominated and well spread.
        waiting: Recent children that the population did not dominate.
        cursor: Where the next of those go.
        centers: Even targets on the front, in objective units; infinite until first laid.
    """

    members: Population
    waiting: Population
    cursor: Int[Array, ""]
    centers: Float[Array, "N m"]

    @classmethod
    def empty(cls, population: Population) -> "Elite":
        size = population.size
        members, waiting = (
            population.vacant(count * size) for count in (MEMBERS_PER_POINT, WAITING_PER_POINT)
        )
        return cls(members, waiting, jnp.zeros((), int), jnp.full_like(population.f, jnp.inf))

    def note(self, children: Population, population: Population) -> "Elite":
        """Let the promising children wait, in place of those that have waited longest."""
        rivals = choose(population.feasible, population.f, jnp.inf)
        promising = fence(children.feasible & (best_lead(children.f, rivals) >= 0))
        cursor = jnp.where(self.cursor + children.size > self.waiting.size, 0, self.cursor)
        waiting = self.waiting.overwritten(cursor, fence(children.packed(promising, children.size)))
        return self._replace(waiting=waiting, cursor=cursor + promising.sum())

    def merged(
        self, population: Population, scale: Float[Array, "m"]
    ) -> tuple["Elite", Population]:
        """Keep the points of best `standing` among the members, the waiting and the population.

        Also return all that have any standing.
        """
        pool = join(population, self.members, self.waiting)
        points = choose(pool.feasible, (pool.f - masked_min(pool.f, pool.feasible)) / scale, 0.0)
        merit = standing(points, pool.feasible)
        worthy = merit > 0
        merit = scatter_max(merit, _extremes(points, worthy), jnp.full(2 * len(scale), _ALONE))
        merit, rows = jax.lax.top_k((merit * worthy).astype(jnp.float32), self.members.size)
        return self._replace(members=take(pool, rows).keep(merit > 0)), pool.keep(worthy)

    def laid(
        self, population: Population, scale: Float[Array, "m"], slack: float = 0.0
    ) -> tuple["Elite", Population]:
        """Merge, and lay the centres evenly on the members; also return the point nearest to each.

        A point is returned once. See `centers_of` for `slack`.
        """
        elite, pool = self.merged(population, scale)
        members, (size, n_obj) = elite.members, self.centers.shape
        low = masked_min(members.f, members.usable)
        span = extent(low, masked_max(members.f, members.usable))
        points = choose(members.usable, (members.f - low) / span, 0.0)
        if n_obj == 2:
            centers = along_curve(points, members.usable, size)
        else:
            pins = _extremes(points, members.usable)[: max(size // 4, 2)]
            earlier = jnp.nan_to_num((self.centers - low) / span, nan=1e9, posinf=1e9, neginf=1e9)
            centers = centers_of(points, members.usable, pins, jnp.clip(earlier, -1e9, 1e9), slack)

        rows, index = nearest(centers, (pool.f - low) / span, pool.usable)[1][0], jnp.arange(size)
        is_first = take(scatter_min(jnp.full(pool.size, size), rows, index), rows) == index
        return elite._replace(centers=low + span * centers), take(pool, rows).keep(is_first)


def standing(points: Float[Array, "k m"], mask: Bool[Array, "k"]) -> Float[Array, "k"]:
    """The squared distance to the nearest point of smaller sum; 0 for a point not worth keeping.

    Of two close points, the better thus stands high and the other low. Not worth keeping are
    copies, dominated points, and outliers that escape being dominated only by a hair.
    """
    size, n_obj = points.shape
    least_trade = _LEAST_TRADES[min(n_obj, max(_LEAST_TRADES))]
    largest_loss = _LARGEST_LOSS * min(n_obj - 1, 5)
    at_once = rows_at_once(n_obj)
    width = min(_STRIP, size + -size % at_once)
    # In this order every rival that counts comes first, which halves the work.
    order = ascending(jnp.where(mask, fold_sum(points), jnp.inf))
    ranked = fence(jnp.pad(take(points, order), ((0, -size % width), (0, 0))))

    def rate_strip(strip: Array, merits: Array) -> Array:
        start = strip * width
        gaps = gaps_from(jax.lax.dynamic_slice_in_dim(ranked, start, width))
        places = fence(start + jnp.arange(width))

        def visit(group: Array, merit: Array) -> Array:
            first = group * at_once
            rivals = fence(jax.lax.dynamic_slice_in_dim(ranked, first, at_once))
            for offset in range(at_once):
                gap = gaps(rivals[offset])
                distance = total(part * part for part in gap)
                beaten = greatest(gap) <= least_trade * smaller(distance, largest_loss**2)
                distance = jnp.where(beaten, 0, distance)
                merit = smaller(jnp.where(first + offset < places, distance, jnp.inf), merit)
            return merit

        groups = (start + width) // at_once
        merit = jax.lax.fori_loop(0, groups, visit, jnp.full(width, _ALONE, points.dtype))
        return jax.lax.dynamic_update_slice_in_dim(merits, merit, start, 0)

    strips = (mask.sum() + width - 1) // width
    merits = jax.lax.fori_loop(0, strips, rate_strip, jnp.zeros_like(ranked[:, 0]))
    return jnp.where(mask, merits.at[order].set(merits[:size], unique_indices=True)[:size], 0)


def _extremes(points: Float[Array, "k m"], mask: Bool[Array, "k"]) -> Int[Array, "2m"]:
    """The worst row in each objective, then the best; among equally good ones, a corner."""
    best = points - 1e-6 * fold_max(points)[:, None]
    return argmin(choose(mask, jnp.concatenate([-points, best], axis=1), jnp.inf).T)
