"""Searches in the plane, where sorting takes the place of comparing all pairs.

On a falling curve, such as a front of two objectives, both coordinates move away from a point as
one moves along. So the points near it are those beside it in the order of `x - y`.
"""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jmoead._kernels.ordering import argsort
from jmoead._kernels.platforms import on_accelerator
from jmoead._kernels.rows import join, take

Order = tuple[Float[Array, "k"], Float[Array, "l"]]
"""A key for each row and one for each rival. That of a rival is infinite if it takes no part."""

MOST_IN_PAIRS = 2048
_MOST_PAIRS_ON_ACCELERATOR = 2**27


def sorting_pays(points: Float[Array, "k m"], rivals: Array) -> bool:
    """Whether the points lie in the plane, and both sets are so large that sorting is quicker."""
    if on_accelerator() and len(points) * len(rivals) <= _MOST_PAIRS_ON_ACCELERATOR:
        return False
    return points.shape[1] == 2 and min(len(points), len(rivals)) > MOST_IN_PAIRS


def position(points: Float[Array, "k 2"], mask: Bool[Array, "k"] | None = None) -> Array:
    """`x - y`, which grows along a falling curve. Rows outside `mask` get infinity."""
    along = points[:, 0] - points[:, 1]
    return along if mask is None else jnp.where(mask, along, jnp.inf)


def adjacent(orders: Sequence[Order], width: int) -> Int[Array, "count k"]:
    """For each row, the `width` rivals next to it in each order: half below it and half above.

    At an end more lie on one side. They repeat if too few take part, and are arbitrary if none do.
    """

    def in_order(values: Array, keys: Array) -> Array:
        order, size = argsort(keys), jnp.sum(keys < jnp.inf)
        first = jnp.minimum(jnp.searchsorted(take(keys, order), values) - width // 2, size - width)
        places = jnp.maximum(first, 0)[None] + jnp.arange(width)[:, None]
        return take(order, jnp.minimum(places, jnp.maximum(size - 1, 0)))

    return join(*(in_order(*order) for order in orders))


def nearest_earlier_on_curve(points: Float[Array, "k 2"], count: Int[Array, ""]) -> Array:
    """`neighbors.nearest_earlier`. On each side, the first earlier point is the nearest one."""
    rows = argsort(position(points, jnp.arange(len(points)) < count))

    def on_one_side(rows: Array) -> Array:
        place = _last_less(rows)
        gaps = take(points, rows) - take(points, take(rows, jnp.maximum(place, 0)))
        return jnp.where(place < 0, jnp.inf, gaps[:, 0] ** 2 + gaps[:, 1] ** 2)

    squares = jnp.minimum(on_one_side(rows), on_one_side(rows[::-1])[::-1])
    return squares.at[rows].set(squares, unique_indices=True)


def _last_less(values: Int[Array, "k"]) -> Int[Array, "k"]:
    """For each entry, the place of the last lesser one before it; negative if there is none."""
    index, lengths = jnp.arange(len(values)), 2 ** jnp.arange(len(values).bit_length())

    def widen(least: Array, length: Array) -> tuple[Array, Array]:
        return jnp.minimum(least, take(least, jnp.maximum(index - length, 0))), least

    def skip(place: Array, level: tuple[Array, Array]) -> tuple[Array, None]:
        least, length = level
        return jnp.where(take(least, jnp.maximum(place, 0)) >= values, place - length, place), None

    # Row j holds the least of the 2**j entries that end at each place.
    minima = jax.lax.scan(widen, values, lengths)[1]
    return jax.lax.scan(skip, index - 1, (minima, lengths), reverse=True)[0]
