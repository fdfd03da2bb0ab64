"""Sparsity, and cutting a set down by it."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jmoead._kernels.compiling import fence
from jmoead._kernels.reductions import column_min
from jmoead._kernels.rows import choose, take
from jmoead._neighbors import FAR, distances_from
from jmoead._ranks import LAST, cheapest, least_few, ranked, unranked
from jmoead._sweeps import total

_GONE = LAST + 1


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
    index, padding = jnp.arange(size), (0, size - len(mask))
    points = jnp.pad(choose(mask, points, FAR), (padding, (0, 0)), constant_values=FAR)
    distances = distances_from(points)

    def from_others(numbered: tuple[Array, Array]) -> Float[Array, "size"]:
        return jnp.where(index == numbered[0], jnp.inf, distances(numbered[1]))

    bounds = ranked(vicinity(cheapest(from_others, (index, points), n_obj)[0]), index, size)
    # One vector says it all: gone, kept for good, or waiting with its bound and index.
    queue = jnp.where(jnp.pad(removable, padding), bounds, LAST)
    queue = jnp.where(jnp.pad(mask, padding), queue, _GONE)

    def examine(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        queue, row, excess = state
        queue = jnp.where(index == row, _GONE, queue)
        rival = column_min(queue)
        ranks = jnp.where(queue < _GONE, ranked(distances(take(points, row)), index, size), LAST)
        sparsity = vicinity([unranked(rank, size)[0] for rank in least_few(fence(ranks), n_obj)])
        own = fence(ranked(sparsity, row, size))
        stays = own > rival
        queue = jnp.where(stays & (index == row), own, queue)
        return queue, unranked(rival, size)[1], excess - ~stays

    start = queue, unranked(column_min(queue), size)[1], excess
    return jax.lax.while_loop(lambda state: state[2] > 0, examine, start)[0][: len(mask)] < _GONE
