"""Distances and nearest neighbours, within a set and between two."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jmoead._kernels.compiling import fence
from jmoead._kernels.reductions import column_min, fold_sum
from jmoead._kernels.rows import choose, map_rows, take
from jmoead._ranks import LAST, cheapest, ranked, unranked
from jmoead._sweeps import gaps_from, sweep, total

FAR = 1e18
"""A coordinate that puts a masked row out of reach, and whose square is still finite."""


def squared_distances(a: Float[Array, "... m"], b: Float[Array, "... m"]) -> Float[Array, "..."]:
    """Broadcast squared distances, by differences: a matrix product would lose digits."""
    return fold_sum((a - b) ** 2)


def off_ray_squares(
    points: Float[Array, "... m"], rays: Float[Array, "... m"]
) -> Float[Array, "..."]:
    """Broadcast squared distances of points from the lines along unit vectors."""
    return squared_distances(points, fold_sum(points * rays)[..., None] * rays)


def distances_from(points: Float[Array, "k m"]) -> Callable[[Float[Array, "m"]], Float[Array, "k"]]:
    """The function from a point to its squared distances from `points`, laid out to vectorise."""
    gaps = gaps_from(points)
    return lambda point: total(gap * gap for gap in gaps(point))


def nearest(
    points: Float[Array, "k m"], others: Float[Array, "l m"], mask: Bool[Array, "l"], count: int = 1
) -> tuple[Float[Array, "count k"], Int[Array, "count k"]]:
    """Squared distances to the `count` nearest `others` in `mask`, and their indices."""
    needed = jnp.where(mask, jnp.arange(len(mask)) + 1, count).max()
    return cheapest(distances_from(points), choose(mask, others, FAR), count, needed)


def nearest_on_each_side(points: Float[Array, "k m"], mask: Bool[Array, "k"]) -> Int[Array, "2m k"]:
    """The nearest row in `mask` below, then above, in each column; the row itself if none is."""
    gaps, index = gaps_from(points), jnp.arange(len(points))

    def visit(least: list[Array], numbered: tuple[Array, Array]) -> list[Array]:
        ranks = _ranked_by_side(gaps(numbered[1]), numbered[0], len(index))
        return list(map(jnp.minimum, least, ranks))

    start = [jnp.full(len(index), LAST, jnp.int32)] * (2 * points.shape[1])
    least = jnp.stack(sweep(visit, start, (index, choose(mask, points, jnp.nan))))
    return jnp.where(least < LAST, unranked(least, len(index))[1], index)


def sides_of_row(points: Float[Array, "k m"]) -> Callable[[Array, Array], Int[Array, "2m"]]:
    """The function from a row and a mask to that column of `nearest_on_each_side`."""
    padded = jnp.pad(points, ((0, -len(points) % 32), (0, 0)))
    gaps, index = gaps_from(padded), jnp.arange(len(padded))

    def sides(row: Int[Array, ""], mask: Bool[Array, "k"]) -> Int[Array, "2m"]:
        mask, point = fence((jnp.pad(mask, (0, len(index) - len(mask))), take(points, row)))
        beyond = [jnp.where(mask, -gap, 0) for gap in gaps(point)]
        least = jnp.stack(list(map(column_min, _ranked_by_side(beyond, index, len(points)))))
        return jnp.where(least < LAST, unranked(least, len(points))[1], row)

    return sides


def _ranked_by_side(gaps: list[Array], index: Int[Array, "#k"], size: int) -> list[Array]:
    ranks = ranked(total(gap * gap for gap in gaps), index, size)
    sides = [gap < 0 for gap in gaps] + [gap > 0 for gap in gaps]
    return [jnp.where(side, ranks, LAST) for side in sides]


def nearest_rows(
    points: Float[Array, "k m"], count: int, mask: Bool[Array, "k"] | None = None
) -> Int[Array, "k count"]:
    """The `count` rows nearest to each row, itself included, among those in `mask`."""
    size = len(points)
    if size * count <= 50_000:
        # One quick pass over the table for each place beats `top_k` several times over.
        rivals = points if mask is None else choose(mask, points, FAR)
        squares = jax.vmap(distances_from(points))(rivals)
        ranks = fence(ranked(squares, jnp.arange(size)[:, None], size))

        def following(last: Array, _: None) -> tuple[Array, Array]:
            found = column_min(jnp.where(ranks > last, ranks, 2**31 - 1))
            return found, found

        found = jax.lax.scan(following, jnp.full(size, -1, jnp.int32), length=count)[1]
        return unranked(found.T, size)[1]

    def nearest(point: Float[Array, "m"]) -> Int[Array, "count"]:
        distances = squared_distances(points, point).astype(jnp.float32)
        if mask is not None:
            distances = jnp.where(mask, distances, jnp.inf)
        return jax.lax.top_k(-distances, count)[1].astype(int)

    return map_rows(nearest, points, len(points))


def nearest_rows_on_host(points: np.ndarray, count: int) -> np.ndarray:
    """`nearest_rows` for points known before the run. Large sets need no k x k table."""
    if len(points) <= 1000:
        distances = sum((column[:, None] - column) ** 2 for column in points.T)
        return np.argsort(distances, axis=1, kind="stable")[:, :count]
    from scipy.spatial import KDTree

    return KDTree(points).query(points, count)[1]
