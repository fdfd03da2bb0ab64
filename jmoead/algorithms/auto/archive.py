"""A large archive of good points, and an even choice of N among them."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jmoead._kernels.dominance import outclassed
from jmoead._kernels.neighbors import nearest_earlier, nearest_on_front
from jmoead._kernels.ordering import argsort
from jmoead._kernels.reductions import argmin, column_min, row_max, row_sum
from jmoead._kernels.rows import choose, join, least_in_group, scatter_max, take
from jmoead.algorithms.auto.clustering import along_curve, centers_of, repeats
from jmoead.algorithms.auto.warping import Warp
from jmoead.engine.buffer import Buffer
from jmoead.parts import Population

_ALONE = 1e30


class Archive(NamedTuple):
    """Only dominance and crowding remove a point from it.

    Attributes:
        members: Feasible, non-dominated and well spread.
        waiting: Recent children that the population did not dominate.
        centers: N even targets on the front, in objective units; infinite until first placed.
        records: For each objective, the best feasible point ever seen.
    """

    members: Population
    waiting: Buffer
    centers: Float[Array, "N m"]
    records: Population

    @classmethod
    def empty(
        cls, population: Population, members_per_point: int = 8, waiting_per_point: int = 6
    ) -> "Archive":
        members = population.vacant(members_per_point * population.size)
        waiting = Buffer.empty(population, waiting_per_point * population.size)
        records = population.best_points(population.feasible)
        return cls(members, waiting, jnp.full_like(population.f, jnp.inf), records)

    def add(self, children: Population, population: Population) -> "Archive":
        """Let the children wait that no member of the population beats in every objective."""
        rivals = choose(population.feasible, population.f, jnp.inf)
        promising = children.feasible & ~outclassed(children.f, rivals)
        best = children.best_points(children.feasible)
        breaks = best.feasible & (~self.records.feasible | jnp.diagonal(best.f < self.records.f))
        records = choose(breaks, best, self.records)
        return self._replace(waiting=self.waiting.add(children, promising), records=records)

    def pooled_with(self, population: Population) -> Population:
        """The population, followed by every point that the archive holds."""
        return join(population, self.members, self.waiting.points, self.records)

    def merge(self, population: Population) -> "Merge":
        """Choose the members anew from all that it holds or is given.

        They are the extremes of the front, then the points of greatest `nearest_better_distance`.
        """
        pool = self.pooled_with(population)
        front = pool.keep(pool.front_mask(distinct=True))
        warp = Warp.of(front.f, front.usable)
        points = choose(front.usable, warp.apply(front.f), 0.0)
        extremes = _extremes(front, points)
        merit = nearest_better_distance(points, front.usable)
        merit = scatter_max(merit, extremes, jnp.full(len(extremes), 2 * _ALONE))
        rows = argsort(-jnp.where(front.usable, merit, -1), self.members.size)
        return Merge(self._replace(members=take(front, rows)), front, warp, points, rows, extremes)

    def even_choice(self, population: Population, slack: float = 0.0) -> "Choice":
        """Merge, spread the centres evenly over the members, and choose the point nearest to each.

        See `centers_of` for `slack`.
        """
        archive, front, warp, points, members, extremes = self.merge(population)
        held, (size, n_obj) = archive.members.usable, self.centers.shape
        if n_obj == 2:
            centers = along_curve(take(points, members), held, size)
            ends = jnp.array([0, size - 1])
        else:
            pinned = extremes[: min(max(size // 4, n_obj), size)]
            pins = (pinned[:, None] == members[None]).argmax(axis=1)
            earlier = jnp.where(jnp.isfinite(self.centers), warp.apply(self.centers), 1e9)
            centers = centers_of(take(points, members), held, pins, earlier, slack)
            ends = jnp.arange(min(n_obj, size))

        rows = nearest_on_front(centers, points, front.usable).row
        # These centres lie on the best points, but rounding can hide one behind its neighbour.
        best = extremes[: len(ends)]
        rows = rows.at[ends].set(jnp.where(repeats(best), rows[ends], best))
        index = jnp.arange(size, dtype=float)
        chosen = take(front, rows).keep(least_in_group(index, rows, index >= 0, front.size))
        return Choice(archive._replace(centers=warp.invert(centers)), chosen)

    def outcome(self, population: Population, slack: float = 0.0) -> Population:
        """The even choice or, if no point is feasible, the population in as many rows."""
        chosen = self.even_choice(population, slack).chosen
        padded = join(population, population.vacant(chosen.size - population.size))
        return choose(chosen.usable.any(), chosen, padded)


class Merge(NamedTuple):
    """An archive after a merge, and what the merge found out.

    Attributes:
        front: All non-dominated points, including those that found no room.
        warp: The coordinates that suit that front.
        points: The front in those coordinates.
        members: The row of the front that each member comes from.
        extremes: Its best row in each objective, then its worst.
    """

    archive: Archive
    front: Population
    warp: Warp
    points: Float[Array, "k m"]
    members: Int[Array, "E"]
    extremes: Int[Array, "2m"]


class Choice(NamedTuple):
    """An archive with new centres, and a point for each. A point that repeats is left empty."""

    archive: Archive
    chosen: Population


def nearest_better_distance(points: Float[Array, "k m"], mask: Bool[Array, "k"]) -> Array:
    """The squared distance to the nearest point in `mask` whose objectives have a smaller sum.

    Of two close points only the worse gets a small value, so crowding never removes both.
    """
    order = argsort(jnp.where(mask, row_sum(points), jnp.inf))
    squares = jnp.minimum(nearest_earlier(take(points, order), mask.sum()), _ALONE)
    return jnp.where(mask, squares.at[order].set(squares, unique_indices=True), 0)


def _extremes(front: Population, points: Float[Array, "k m"]) -> Int[Array, "2m"]:
    """The best row in each objective, then the worst; among equally good ones, a corner."""
    is_best = front.f == column_min(front.f)[None]
    best = jnp.where(is_best, -row_max(points)[:, None], jnp.inf)
    return join(argmin(best.T), argmin(choose(front.usable, -front.f, jnp.inf).T))
