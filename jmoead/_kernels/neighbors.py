"""Distances and nearest neighbours, within a set and between two."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jmoead._kernels.fences import fence
from jmoead._kernels.ordering import LAST, argsort, cheapest, ranked, smallest, unranked
from jmoead._kernels.pairs import against, columns, fold_rivals, min_over_pairs, smaller
from jmoead._kernels.platforms import on_accelerator, per_platform
from jmoead._kernels.reductions import column_min, row_sum
from jmoead._kernels.rows import choose, map_rows, take

FAR = 1e18
"""A coordinate that puts a masked row out of reach, and whose square is still finite."""
_STRIP = 512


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

    return Nearest(*cheapest(unless_same, (index, points), (index, rivals), count, needed))


@per_platform
def nearest_earlier(points: Float[Array, "k m"], count: Int[Array, ""]) -> Float[Array, "k"]:
    """`squared_distances(points[i], points[:i]).min()` for the first `count` rows i."""

    def if_earlier(point: tuple, rival: tuple) -> Array:
        return jnp.where(rival[0] < point[0], squared_distance(point[1], rival[1]), jnp.inf)

    if on_accelerator():
        return min_over_pairs(if_earlier, *[(jnp.arange(len(points)), points)] * 2)
    width = min(_STRIP, len(points))
    padded = jnp.pad(points, ((0, -len(points) % width), (0, 0)))
    rows = jnp.arange(len(padded)), padded

    # A strip of rows needs only the rivals up to its end, which halves the work.
    def fill_strip(strip: Array, found: Array) -> Array:
        start = strip * width
        own = jax.tree.map(lambda leaf: jax.lax.dynamic_slice_in_dim(leaf, start, width), rows)
        column, none = against(if_earlier, own), jnp.full(width, jnp.inf, points.dtype)
        least = fold_rivals(lambda now, one: smaller(column(one), now), none, rows, start + width)
        return jax.lax.dynamic_update_slice_in_dim(found, least, start, 0)

    strips = (count + width - 1) // width
    return jax.lax.fori_loop(0, strips, fill_strip, jnp.zeros_like(padded[:, 0]))[: len(points)]


@per_platform
def nearest_on_each_side(points: Float[Array, "k m"], mask: Bool[Array, "k"]) -> Int[Array, "2m k"]:
    """The nearest row in `mask` below, then above, in each column; the row itself if none is."""
    size, n_obj = points.shape
    index, column = jnp.arange(size), against(lambda point, rival: rival - point, points)

    def ranks_of(numbered: tuple[Array, Array]) -> list[Array]:
        return _ranked_by_side(column(numbered[1]), numbered[0], size)

    def visit(least: list[Array], numbered: tuple[Array, Array]) -> list[Array]:
        return list(map(jnp.minimum, least, ranks_of(numbered)))

    rivals, start = (index, choose(mask, points, jnp.nan)), jnp.full(size, LAST, jnp.int32)
    if on_accelerator():
        least = jnp.stack([side.min(axis=0) for side in jax.vmap(ranks_of)(rivals)])
    else:
        least = jnp.stack(fold_rivals(visit, [start] * (2 * n_obj), rivals))
    return jnp.where(least < LAST, unranked(least, size).rival, index[None])


def sides_of_row(points: Float[Array, "k m"]) -> Callable[[Array, Array], Int[Array, "2m"]]:
    """The function from a row and a mask to that column of `nearest_on_each_side`."""
    size, padding = len(points), (0, -len(points) % 32)
    column = against(lambda other, point: other - point, jnp.pad(points, (padding, (0, 0))))

    def sides(row: Int[Array, ""], mask: Bool[Array, "k"]) -> Int[Array, "2m"]:
        mask = fence(jnp.pad(mask, padding))
        gaps = [jnp.where(mask, gap, 0) for gap in column(take(points, row))]
        least = jnp.stack(list(map(column_min, _ranked_by_side(gaps, jnp.arange(len(mask)), size))))
        return jnp.where(least < LAST, unranked(least, size).rival, row)

    return sides


def _ranked_by_side(gaps: Array | list[Array], index: Int[Array, "#k"], size: int) -> list[Array]:
    ranks = ranked(jnp.asarray(sum(gap * gap for gap in gaps)), index, size)
    sides = [gap < 0 for gap in gaps] + [gap > 0 for gap in gaps]
    return [jnp.where(side, ranks, LAST) for side in sides]


def neighborhoods(
    points: Float[Array, "k m"], count: int, mask: Bool[Array, "k"] | None = None
) -> Int[Array, "k count"]:
    """The `count` rows in `mask` that are nearest to each finite row, itself included."""
    size, rivals = len(points), points if mask is None else choose(mask, points, FAR)
    if size * count > 50_000:
        return map_rows(lambda row: argsort(squared_distances(rivals, row), count), points, size)
    # One quick pass over a stored table for each place beats `top_k` several times over.
    squares = columns(squared_distance, points, rivals)
    return unranked(smallest(ranked(squares, jnp.arange(size)[:, None], size), count).T, size).rival


def neighborhoods_on_host(points: np.ndarray, count: int) -> np.ndarray:
    """`neighborhoods` of points known before the run. Large sets need no k x k table."""
    if len(points) <= 1000:
        distances = sum((column[:, None] - column) ** 2 for column in points.T)
        return np.argsort(distances, axis=1, kind="stable")[:, :count]
    from scipy.spatial import KDTree

    return KDTree(points).query(points, count)[1]
