"""Choosing a well-spread subset: by removing crowded points, or by adding remote ones."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jmoead._kernels.fences import fence
from jmoead._kernels.neighbors import FAR, nearest, squared_distance
from jmoead._kernels.ordering import LAST, ranked, smallest_of_vector, unranked
from jmoead._kernels.pairs import against
from jmoead._kernels.reductions import argmin, column_min
from jmoead._kernels.rows import choose

_GONE = LAST + 1


def sparsity(squares: Float[Array, "count ..."] | Sequence[Array]) -> Float[Array, "..."]:
    """The geometric mean of squared distances: it ranks as their product, without underflow."""
    return jnp.exp(sum(jnp.log(jnp.clip(square, 1e-36, 1e36)) for square in squares) / len(squares))


def thin_by_sparsity(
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
    index, padding = jnp.arange(size), (0, size - len(mask))
    points = jnp.pad(choose(mask, points, FAR), (padding, (0, 0)), constant_values=FAR)
    distances = against(squared_distance, points)

    bounds = sparsity(nearest(points, count=n_obj).squared_distance)
    # One vector says it all: gone, kept for good, or waiting with its bound and index.
    queue = jnp.where(jnp.pad(removable, padding), ranked(bounds, index, size), LAST)
    queue = jnp.where(jnp.pad(mask, padding), queue, _GONE)

    def examine(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        queue, row, excess = state
        queue = jnp.where(index == row, _GONE, queue)
        runner_up = column_min(queue)
        ranks = jnp.where(queue < _GONE, ranked(distances(points[row]), index, size), LAST)
        squares = [unranked(rank, size).cost for rank in smallest_of_vector(ranks, n_obj)]
        own = fence(ranked(sparsity(squares), row, size))
        stays = own > runner_up
        queue = jnp.where(stays & (index == row), own, queue)
        return queue, unranked(runner_up, size).rival, jnp.where(stays, excess, excess - 1)

    start = queue, unranked(column_min(queue), size).rival, excess
    return jax.lax.while_loop(lambda state: state[2] > 0, examine, start)[0][: len(mask)] < _GONE


def farthest_first(
    points: Float[Array, "k m"],
    squares: Float[Array, "k"],
    size: int,
    *,
    count: Int[Array, ""] | None = None,
    tier: Float[Array, "k"] | None = None,
) -> Int[Array, "size"]:
    """Rows chosen in turn, each the farthest from those before it (Gonzalez, 1985).

    Args:
        points: Finite points.
        squares: Their squared distances from any that were chosen earlier; -1 bars a row.
        size: The length of the result.
        count: How many of its places to fill; all by default.
        tier: If given, each tier is used up before a higher one, and no row is chosen twice.
    """
    distances = against(squared_distance, points)

    def add(turn: Array, state: tuple) -> tuple:
        rows, squares, tier = state
        row = argmin(-squares if tier is None else jnp.where(tier == tier.min(), -squares, jnp.inf))
        squares = jnp.minimum(squares, distances(points[row]).astype(squares.dtype))
        tier = None if tier is None else tier.at[row].set(jnp.inf)
        return jnp.where(jnp.arange(size) == turn, row, rows), squares, tier

    start = jnp.zeros(size, int), squares, None if tier is None else jnp.nan_to_num(tier)
    return jax.lax.fori_loop(0, size if count is None else count, add, start)[0]
