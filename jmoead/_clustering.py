"""Spreading a given number of centres evenly over a set of points."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jmoead._arrays import argmin, choose, pack, scatter_max, take
from jmoead._sparsity import distances_from, nearest

_ROUNDS = 6
_OVERSHOOT = 1.6
"""Lloyd's steps are stretched by this factor, which about halves the rounds needed."""
_WORST_GAP = 4.0
"""Earlier centres are given up if they leave a point this many mean distances away."""


def centers_of(
    points: Float[Array, "k m"],
    mask: Bool[Array, "k"],
    pins: Int[Array, "p"],
    earlier: Float[Array, "N m"],
) -> Float[Array, "N m"]:
    """k-means of the rows in `mask`, continued from `earlier` if those centres still fit.

    The first centres are the rows `pins`, and stay there. With too few points, centres repeat.
    """
    size, index = len(earlier), jnp.arange(len(earlier))
    is_first = ~jnp.tril(pins[:, None] == pins, -1).any(axis=1)
    pinned = jnp.pad(is_first, (0, size - len(pins)))
    centers = choose(pinned, take(points, jnp.pad(pins, (0, size - len(pins)))), earlier)

    (squares,), (owner,) = nearest(points, centers, jnp.ones(size, bool))
    gaps = jnp.where(mask, jnp.sqrt(squares), 0)
    fits = gaps.max() * mask.sum() < _WORST_GAP * gaps.sum()
    owns = scatter_max(jnp.zeros_like(index), owner, mask.astype(int)) > 0
    kept = pinned | (owns & fits & (earlier < 1e6).all())
    centers = _with_farthest(points, mask, centers, kept)

    counted = choose(mask, jnp.pad(points, ((0, 0), (0, 1)), constant_values=1), 0.0)

    def recenter(_: Array, centers: Array) -> Array:
        owner = nearest(points, centers, jnp.ones(size, bool))[1][0]
        sums = jax.ops.segment_sum(counted, owner, size, mode="promise_in_bounds")
        moved = centers + _OVERSHOOT * (sums[:, :-1] / sums[:, -1:] - centers)
        return choose((sums[:, -1] > 0) & ~pinned, moved, centers)

    return jax.lax.fori_loop(0, _ROUNDS, recenter, centers)


def _with_farthest(
    points: Float[Array, "k m"], mask: Bool[Array, "k"], centers: Array, kept: Bool[Array, "N"]
) -> Float[Array, "N m"]:
    """Replace each centre not kept, in turn, by the point farthest from those so far."""
    distances, (free, _) = distances_from(points), pack(~kept, len(kept))

    def add(turn: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        rows, squares = state
        row = argmin(-squares)
        squares = jnp.minimum(squares, distances(take(points, row)).astype(squares.dtype))
        return jnp.where(jnp.arange(len(rows)) == take(free, turn), row, rows), squares

    squares = jnp.where(mask, nearest(points, centers, kept)[0][0], -1)
    rows, _ = jax.lax.fori_loop(0, jnp.sum(~kept), add, (jnp.zeros_like(free), squares))
    return choose(kept, centers, take(points, rows))
