"""Distances within and between sets: neighbours, sparsity and thinning."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jmoead._arrays import choose, column_min, fold_sum, map_rows, take
from jmoead._compile import fence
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


def _ranked(costs: Float[Array, "k"], index: Int[Array, "#k"], size: int) -> Int[Array, "k"]:
    """Integers that sort as non-negative costs do, with the index in place of the last digits."""
    bits = jax.lax.bitcast_convert_type(costs.astype(jnp.float32), jnp.int32)
    return bits & ~_index_mask(size) | index.astype(jnp.int32)


def _index_mask(size: int) -> int:
    return (1 << (size - 1).bit_length()) - 1


def _unranked(ranks: Int[Array, "..."], size: int) -> tuple[Float[Array, "..."], Int[Array, "..."]]:
    costs = jax.lax.bitcast_convert_type(ranks & ~_index_mask(size), jnp.float32)
    return costs, (ranks & _index_mask(size)).astype(int)


_LAST = 0x7F800000  # the bits of infinity
_GONE = _LAST + 1


def keep_least(least: list[Array], new: Array) -> list[Array]:
    """Insert `new` into sorted lists, given as one array for each place, and drop the last."""
    kept = []
    for old in least:
        kept.append(jnp.minimum(old, new))
        new = jnp.maximum(old, new)
    return kept


def cheapest(
    costs: Callable[[Any], Float[Array, "k"]], rows: Any, count: int = 1
) -> tuple[Float[Array, "count k"], Int[Array, "count k"]]:
    """For each of k entries, the `count` rows of least non-negative cost, with those costs.

    Costs are compared, and returned, to about `len(rows) / 1e7` of their size.
    """
    size = len(jax.tree.leaves(rows)[0])
    shape = jax.eval_shape(costs, jax.tree.map(lambda leaf: leaf[0], rows)).shape

    def visit(least: list[Array], numbered: tuple[Array, Any]) -> list[Array]:
        index, row = numbered
        return keep_least(least, _ranked(costs(row), index, size))

    start = [jnp.full(shape, _LAST, jnp.int32)] * count
    return _unranked(jnp.stack(sweep(visit, start, (jnp.arange(size), rows))), size)


def nearest(
    points: Float[Array, "k m"], others: Float[Array, "l m"], mask: Bool[Array, "l"], count: int = 1
) -> tuple[Float[Array, "count k"], Int[Array, "count k"]]:
    """Squared distances to the `count` nearest `others` in `mask`, and their indices."""
    return cheapest(distances_from(points), choose(mask, others, FAR), count)


def vicinity(squares: Float[Array, "count ..."] | list[Array]) -> Float[Array, "..."]:
    """The geometric mean of squared distances: it ranks as their product, without underflow."""
    return jnp.exp(
        total(jnp.log(jnp.clip(square, 1e-36, 1e36)) for square in squares) / len(squares)
    )


def thin(
    points: Float[Array, "k m"],
    mask: Bool[Array, "k"],
    keep: Array | int,
    spare: Bool[Array, "k"] | None = None,
) -> Bool[Array, "k"]:
    """Remove the least sparse row, again and again, until `keep` remain (Qi et al., 2014).

    Sparsity is the product of the distances to the m nearest other rows. A removal can only raise
    it, so stored values are lower bounds and only the row about to go needs recomputing. Rows in
    `spare` are never removed.
    """
    size, n_obj = len(points) + -len(points) % 32, points.shape[1]
    removable = mask if spare is None else mask & ~spare
    excess = jnp.minimum(mask.sum() - keep, removable.sum())
    points = choose(mask, points, 0.0)
    bounds = vicinity(nearest(points, points, mask, n_obj + 1)[0][1:])
    queue = jnp.where(removable, _ranked(bounds, jnp.arange(len(mask)), size), _LAST)
    # One vector says it all: gone, kept for good, or waiting with its bound and index.
    queue = jnp.pad(jnp.where(mask, queue, _GONE), (0, size - len(mask)), constant_values=_GONE)
    points, index = jnp.pad(points, ((0, size - len(mask)), (0, 0))), jnp.arange(size)
    distances = distances_from(points)

    def examine(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        queue, row, excess = state
        queue = jnp.where(index == row, _GONE, queue)
        rival = column_min(queue)
        ranks = fence(
            jnp.where(queue < _GONE, _ranked(distances(take(points, row)), index, size), _LAST)
        )
        closest = [column_min(ranks)]
        while len(closest) < n_obj:
            closest.append(column_min(jnp.where(ranks > closest[-1], ranks, _LAST)))
        sparsity = vicinity([_unranked(rank, size)[0] for rank in closest])
        own = fence(_ranked(sparsity, row, size))
        stays = own > rival
        queue = jnp.where(stays & (index == row), own, queue)
        return queue, _unranked(rival, size)[1], excess - ~stays

    start = queue, _unranked(column_min(queue), size)[1], excess
    return jax.lax.while_loop(lambda state: state[2] > 0, examine, start)[0][: len(mask)] < _GONE


def nearest_rows(
    points: Float[Array, "k m"], count: int, mask: Bool[Array, "k"] | None = None
) -> Int[Array, "k count"]:
    """The `count` rows nearest to each row, itself included, among those in `mask`."""
    size = len(points)
    if size * count <= 50_000:
        # One quick pass over the table for each place beats `top_k` several times over.
        rivals = points if mask is None else choose(mask, points, FAR)
        squares = jax.vmap(distances_from(points))(rivals)
        ranks = fence(_ranked(squares, jnp.arange(size)[:, None], size))

        def following(last: Array, _: None) -> tuple[Array, Array]:
            found = column_min(jnp.where(ranks > last, ranks, 2**31 - 1))
            return found, found

        found = jax.lax.scan(following, jnp.full(size, -1, jnp.int32), length=count)[1]
        return _unranked(found.T, size)[1]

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
