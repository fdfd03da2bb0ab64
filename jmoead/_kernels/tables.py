"""Element-wise work on a table with short rows, such as one for each child.

A broadcast makes a CPU loop over each short row, whose scalar remainder costs more than its
vectors. With these at both ends, the work in between becomes one flat loop, five times as quick.
"""

import math

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, PyTree

from jmoead._kernels.fences import fence, stored
from jmoead._kernels.platforms import on_accelerator, per_platform
from jmoead._kernels.rows import Rows, take

_LONG_ROW = 1000
"""From here on the remainder is nothing, and the stored tables would only cost memory."""


@per_platform
def repeat_row(row: Rows, shape: tuple[int, ...]) -> Rows:
    """`broadcast_to(row, shape)` of each leaf. As a gather, XLA moves it out of the run's loop."""
    if on_accelerator() or shape[1] >= _LONG_ROW:
        return jax.tree.map(lambda leaf: jnp.broadcast_to(leaf, shape), row)
    flat = take(row, jnp.arange(math.prod(shape)) % shape[1])
    return jax.tree.map(lambda leaf: leaf.reshape(shape), flat)


@per_platform
def repeat_column(column: PyTree, shape: tuple[int, ...]) -> PyTree:
    """`broadcast_to(column[:, None], shape)` of each leaf. Its bools share one table of bits."""
    if on_accelerator() or shape[1] >= _LONG_ROW:
        return jax.tree.map(lambda leaf: jnp.broadcast_to(leaf[:, None], shape), column)

    def repeat(leaf: Array) -> Array:
        return fence(jnp.repeat(fence(leaf), shape[1])).reshape(shape)

    leaves, structure = jax.tree.flatten(column)
    flags = {bit: leaf for bit, leaf in enumerate(leaves) if leaf.dtype == bool}
    bits = repeat(jnp.asarray(sum(flag.astype(jnp.int32) << bit for bit, flag in flags.items())))
    tables = (bits & 1 << i > 0 if i in flags else repeat(leaf) for i, leaf in enumerate(leaves))
    return jax.tree.unflatten(structure, tables)


def clip_table(
    table: Float[Array, "B n"], lower: ArrayLike, upper: ArrayLike
) -> Float[Array, "B n"]:
    """`clip(table, lower, upper)`, stored, with numbers or tables from `repeat_row` as bounds."""
    arguments = table, lower, upper
    flat, low, high = map(jnp.asarray if table.shape[-1] >= _LONG_ROW else jnp.ravel, arguments)
    flat = jnp.where(flat < low, low, flat)  # Twice as quick as `maximum`, and NaN still stays.
    return stored(jnp.where(flat > high, high, flat)).reshape(table.shape)


def whole_vectors(count: int) -> int:
    """`count` rounded up to fill a CPU's vector registers, which is quicker than a remainder."""
    return count if count <= 4 else math.ceil(count / 8) * 8
