"""A large archive of good points, and an even choice of N among them."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jmoead._clustering import along_curve, centers_of
from jmoead._kernels.compiling import fence
from jmoead._kernels.reductions import argmin, ascending, column_min, fold_max, fold_sum
from jmoead._kernels.rows import choose, join, repeats, scatter_max, scatter_min, take
from jmoead._neighbors import nearest
from jmoead._sweeps import best_lead, gaps_from, rows_at_once, smaller, total
from jmoead._warping import Warp
from jmoead.engine.population import Population

MEMBERS_PER_POINT = 8
WAITING_PER_POINT = 6
_ALONE = 1e30
_STRIP = 512


class Elite(NamedTuple):
    """The archive. Only dominance and crowding remove a point from it.

    Attributes:
        members: Feasible, non-dominated and well spread.
        waiting: Recent children that the population did not dominate.
        cursor: Where the next of those go.
        centers: Even targets on the front, in objective units; infinite until first laid.
        records: For each objective, the best feasible point ever seen.
    """

    members: Population
    waiting: Population
    cursor: Int[Array, ""]
    centers: Float[Array, "N m"]
    records: Population

    @classmethod
    def empty(cls, population: Population) -> "Elite":
        size = population.size
        members, waiting = (
            population.vacant(count * size) for count in (MEMBERS_PER_POINT, WAITING_PER_POINT)
        )
        centers = jnp.full_like(population.f, jnp.inf)
        return cls(members, waiting, jnp.zeros((), int), centers, records_of(population))

    def note(self, children: Population, population: Population) -> "Elite":
        """Let the promising children wait, in place of those that have waited longest."""
        rivals = choose(population.feasible, population.f, jnp.inf)
        promising = fence(children.feasible & (best_lead(children.f, rivals) >= 0))
        cursor = jnp.where(self.cursor + children.size > self.waiting.size, 0, self.cursor)
        waiting = self.waiting.overwritten(cursor, fence(children.packed(promising, children.size)))
        best = records_of(children)
        breaks = best.feasible & (~self.records.feasible | jnp.diagonal(best.f < self.records.f))
        records = choose(breaks, best, self.records)
        return self._replace(waiting=waiting, cursor=cursor + promising.sum(), records=records)

    def merged(self, population: Population) -> "Merger":
        """Keep the extremes and the points of best `standing`, of all that it holds or is given."""
        pool = join(population, self.members, self.waiting, self.records)
        front = pool.keep(fence(pool.front_mask(distinct=True)))
        warp = Warp.of(front.f, front.usable)
        points = choose(front.usable, warp.apply(front.f), 0.0)
        extremes = _extremes(front, points)
        merit = standing(points, front.usable)
        merit = scatter_max(merit, extremes, jnp.full(len(extremes), 2 * _ALONE))
        merit = jnp.where(front.usable, merit, -1).astype(jnp.float32)
        rows = jax.lax.top_k(merit, self.members.size)[1]
        return Merger(self._replace(members=take(front, rows)), front, warp, points, rows, extremes)

    def laid(self, population: Population, slack: float = 0.0) -> tuple["Elite", Population]:
        """Merge, and lay the centres evenly on the members; also return the point nearest to each.

        A point is returned once, and the best in each objective is among them. See `centers_of`
        for `slack`.
        """
        elite, front, warp, points, members, extremes = self.merged(population)
        held, (size, n_obj) = elite.members.usable, self.centers.shape
        if n_obj == 2:
            centers = along_curve(take(points, members), held, size)
            ends = jnp.array([0, size - 1])
        else:
            pins = (extremes[: min(max(size // 4, n_obj), size), None] == members).argmax(axis=1)
            earlier = jnp.where(jnp.isfinite(self.centers), warp.apply(self.centers), 1e9)
            centers = centers_of(take(points, members), held, pins, earlier, slack)
            ends = jnp.arange(min(n_obj, size))

        rows, index = nearest(centers, points, front.usable)[1][0], jnp.arange(size)
        # Rounding can hide the best point behind one next to it.
        best = extremes[: len(ends)]
        rows = rows.at[ends].set(jnp.where(repeats(best), rows[ends], best))
        is_first = take(scatter_min(jnp.full(front.size, size), rows, index), rows) == index
        return elite._replace(centers=warp.invert(centers)), take(front, rows).keep(is_first)


class Merger(NamedTuple):
    """An archive after a merge, and what the merge found out.

    Attributes:
        front: All non-dominated points, including those that found no room.
        warp: The coordinates that suit that front.
        points: The front in those coordinates.
        members: The row of the front that each member comes from.
        extremes: Its best row in each objective, then its worst.
    """

    elite: Elite
    front: Population
    warp: Warp
    points: Float[Array, "k m"]
    members: Int[Array, "E"]
    extremes: Int[Array, "2m"]


def records_of(points: Population) -> Population:
    """One row for each objective: the feasible point that is best in it, if there is any."""
    return take(points, points.best_rows(points.feasible))


def standing(points: Float[Array, "k m"], mask: Bool[Array, "k"]) -> Float[Array, "k"]:
    """The squared distance to the nearest point of smaller sum.

    Of two close points, the better thus stands high and the other low.
    """
    size, n_obj = points.shape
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
                distance = total(gap * gap for gap in gaps(rivals[offset]))
                merit = smaller(jnp.where(first + offset < places, distance, jnp.inf), merit)
            return merit

        groups = (start + width) // at_once
        merit = jax.lax.fori_loop(0, groups, visit, jnp.full(width, _ALONE, points.dtype))
        return jax.lax.dynamic_update_slice_in_dim(merits, merit, start, 0)

    strips = (mask.sum() + width - 1) // width
    merits = jax.lax.fori_loop(0, strips, rate_strip, jnp.zeros_like(ranked[:, 0]))
    return jnp.where(mask, merits.at[order].set(merits[:size], unique_indices=True)[:size], 0)


def _extremes(front: Population, points: Float[Array, "k m"]) -> Int[Array, "2m"]:
    """The best row in each objective, then the worst; among equally good ones, a corner."""
    is_best = front.f == column_min(front.f)
    best = jnp.where(is_best, -fold_max(points)[:, None], jnp.inf)
    return argmin(jnp.concatenate([best, choose(front.usable, -front.f, jnp.inf)], axis=1).T)
