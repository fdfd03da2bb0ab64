"""Distances and nearest neighbours, within a set and between two."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jmoead._kernels.blocks import in_blocks, map_rows
from jmoead._kernels.curves import adjacent, nearest_earlier_on_curve, position, sorting_pays
from jmoead._kernels.fences import constant
from jmoead._kernels.ordering import (
    LAST,
    argsort,
    cheapest,
    cheapest_of,
    ranked,
    smallest,
    unranked,
)
from jmoead._kernels.pairs import against, columns, fold_rivals, min_over_earlier
from jmoead._kernels.platforms import on_accelerator, per_platform
from jmoead._kernels.reductions import reduce_first_axis, row_sum
from jmoead._kernels.rows import choose, take

FAR = 1e18
"""A coordinate that puts a masked row out of reach, and whose square is still finite."""
_TRIED_ON_CURVE = 8


def squared_distances(a: Float[Array, "... m"], b: Float[Array, "... m"]) -> Float[Array, "..."]:
    """`((a - b) ** 2).sum(axis=-1)`, broadcast. A matrix product would lose digits."""
    return row_sum(jnp.subtract(*jnp.broadcast_arrays(a, b)) ** 2)


def squared_distances_to_rays(points: Array, rays: Array) -> Float[Array, "..."]:
    """`squared_distances` of points from the lines along unit vectors of the same rank."""
    return squared_distances(points, row_sum(points * rays)[..., None] * rays)


def squared_distance(point: Float[Array, "m"], rival: Float[Array, "m"]) -> Float[Array, ""]:
    """The pair function of most kernels here."""
    return ((rival - point) ** 2).sum()


class Nearest(NamedTuple):
    """The rows found, and how far away they are. Where none is left, row 0 at infinity."""

    squared_distance: Float[Array, "... k"]
    row: Int[Array, "... k"]


def nearest(
    points: Float[Array, "k m"],
    others: Float[Array, "l m"] | None = None,
    *,
    where: Bool[Array, "l"] | None = None,
    count: int | None = None,
) -> Nearest:
    """For each finite point, the nearest of `others[where]`; by default, of the other points.

    With `count`, the nearest so many lie along a new first axis. See `Cheapest` for the precision.
    """
    rivals, needed = points if others is None else others, None
    index = jnp.arange(len(rivals))
    if where is not None:
        rivals, needed = choose(where, rivals, jnp.inf), jnp.where(where, index + 1, 0).max()
    if others is not None:
        return Nearest(*cheapest(squared_distance, points, rivals, count, needed))

    def unless_same(point: tuple, rival: tuple) -> Array:
        return jnp.where(point[0] == rival[0], jnp.inf, squared_distance(point[1], rival[1]))

    # A GPU would store a table of comparisons that is the same for all seeds.
    names = index if where is None else jnp.where(where, index, -1)
    return Nearest(*cheapest(unless_same, (index, points), (names, rivals), count, needed))


def nearest_on_front(
    points: Float[Array, "k m"], front: Float[Array, "l m"], where: Bool[Array, "l"] | None = None
) -> Nearest:
    """`nearest`, for points on or close to a set in which no row dominates another.

    In a large set of two objectives, only the eight rows beside each point are tried.
    """
    if not sorting_pays(points, front):
        return nearest(points, front, where=where)
    tried = adjacent([(position(points), position(front, where))], _TRIED_ON_CURVE)
    return Nearest(*cheapest_of(squared_distance, points, front, tried))


@per_platform
def nearest_earlier(points: Float[Array, "k m"], count: Int[Array, ""]) -> Float[Array, "k"]:
    """`squared_distances(points[i], points[:i]).min()` for the first `count` rows i.

    If there are thousands of them in the plane, none may dominate another.
    """
    if sorting_pays(points, points):
        return nearest_earlier_on_curve(points, count)
    return min_over_earlier(squared_distance, points, count)


@per_platform
def nearest_on_each_side(points: Float[Array, "k m"], mask: Bool[Array, "k"]) -> Int[Array, "2m k"]:
    """The nearest row in `mask` below, then above, in each column; the row itself if none is."""
    size, n_obj = points.shape
    index = jnp.arange(size)
    rivals = index, choose(mask, points, jnp.nan)

    def ranks_from(rows: Array) -> Callable[[tuple], list[Array]]:
        column = against(lambda point, rival: rival - point, rows)
        return lambda rival: _ranked_by_side(column(rival[1]), rival[0], size)

    def of_block(rows: Array) -> list[Array]:
        return [reduce_first_axis(jnp.min, side) for side in jax.vmap(ranks_from(rows))(rivals)]

    def visit(least: list[Array], rival: tuple) -> list[Array]:
        return list(map(jnp.minimum, least, ranks_of(rival)))

    if on_accelerator():
        least = jnp.stack(in_blocks(of_block, points, size))
    else:
        ranks_of, start = ranks_from(points), jnp.full(size, LAST, jnp.int32)
        least = jnp.stack(fold_rivals(visit, [start] * (2 * n_obj), rivals))
    return jnp.where(least < LAST, unranked(least, size).rival, index[None])


def _ranked_by_side(gaps: Array | list[Array], index: Int[Array, "#k"], size: int) -> list[Array]:
    ranks = ranked(jnp.asarray(sum(gap * gap for gap in gaps)), index, size)
    sides = [gap < 0 for gap in gaps] + [gap > 0 for gap in gaps]
    return [jnp.where(side, ranks, LAST) for side in sides]


def neighborhoods(
    points: Float[Array, "k m"],
    count: int,
    mask: Bool[Array, "k"] | None = None,
    into: Int[Array, "k count"] | None = None,
) -> Int[Array, "k count"]:
    """The `count` rows in `mask` that are nearest to each finite row, itself included.

    See `in_blocks` for `into`.
    """
    size, rivals = len(points), points if mask is None else choose(mask, points, FAR)

    def nearest_first(point: Array) -> Array:
        rows = argsort(squared_distances(rivals, point), count)
        return rows if into is None else rows.astype(into.dtype)

    if size * count > 50_000:
        return map_rows(nearest_first, points, size, into)
    return _least_rows(columns(squared_distance, points, rivals), count)


def _least_rows(squares: Float[Array, "l k"], count: int) -> Int[Array, "k count"]:
    """One quick pass over a stored table for each place beats `top_k` several times over."""
    size = len(squares)
    return unranked(smallest(ranked(squares, jnp.arange(size)[:, None], size), count).T, size).rival


def neighborhoods_on_front(points: Float[Array, "k m"], count: int) -> Int[Array, "k count"]:
    """`neighborhoods` of a set in which no row dominates another."""
    if not sorting_pays(points, points):
        return neighborhoods(points, count)
    tried = adjacent([(position(points),) * 2], 2 * count)
    squares = squared_distances(take(points, tried), points[None])
    return jnp.take_along_axis(tried.T, _least_rows(squares, count), axis=1)


def neighborhoods_on_host(points: np.ndarray, count: int) -> Int[Array, "k count"]:
    """`neighborhoods` of points known before the run.

    A table of millions, as T = N / 10 makes, is most of a run's memory, so it gets 16-bit entries.
    """
    if len(points) <= 1000:
        distances = sum((column[:, None] - column) ** 2 for column in points.T)
        return jnp.asarray(np.argsort(distances, axis=1, kind="stable")[:, :count], int)
    from scipy.spatial import KDTree

    rows = KDTree(points).query(points, count)[1]
    is_narrow = rows.size > 2**22 and len(rows) <= 2**15
    return constant(rows, jnp.uint16 if is_narrow else int)
