"""Sums, extremes and their places."""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jmoead._kernels.fences import fence
from jmoead._kernels.platforms import on_accelerator, per_platform

_LONGEST_UNROLL = 16
_LONGEST_REDUCTION = 32  # XLA turns longer ones into scalar window reductions.


def _over_last_axis(pairwise: Callable, whole: Callable, values: Array) -> Array:
    """`whole(values, axis=-1)`. Unrolled over a few objectives, it fuses with its surroundings."""
    if values.shape[-1] > _LONGEST_UNROLL:
        return whole(values, axis=-1)
    return functools.reduce(pairwise, jnp.unstack(values, axis=-1))


row_max = functools.partial(_over_last_axis, jnp.maximum, jnp.max)
row_min = functools.partial(_over_last_axis, jnp.minimum, jnp.min)
row_sum = functools.partial(_over_last_axis, jnp.add, jnp.sum)
row_all = functools.partial(_over_last_axis, jnp.logical_and, jnp.all)


def reduce_first_axis(reduction: Callable, table: Array) -> Array:
    """`reduction(table, axis=0)` on an accelerator. Whole numbers must not be negative.

    XLA hands reductions of int32 to Triton, whose code for long rows takes minutes to assemble.
    """
    if table.dtype != jnp.int32:
        return reduction(table, axis=0)
    reduced = reduction(table.astype(jnp.uint32), axis=0)
    return reduced.astype(jnp.int32) if reduced.dtype == jnp.uint32 else reduced


@per_platform
def column_min(table: Array) -> Array:
    """`table.min(axis=0)`, in the short stages that XLA vectorises on a CPU."""
    while len(table) > _LONGEST_REDUCTION and not on_accelerator():
        groups, rest = divmod(len(table), _LONGEST_REDUCTION)
        head = fence(table[rest:].reshape(_LONGEST_REDUCTION, -1).min(axis=0))
        head = head.reshape(groups, *table.shape[1:])
        table = jnp.minimum(head, table[:rest].min(axis=0, keepdims=True)) if rest else head
    return table.min(axis=0)


def masked_min(values: Float[Array, "k m"], mask: Bool[Array, "k"]) -> Float[Array, "m"]:
    """`values[mask].min(axis=0)`; infinity if the mask is empty."""
    return jnp.where(mask[:, None], values, jnp.inf).min(axis=0)


def masked_max(values: Float[Array, "k m"], mask: Bool[Array, "k"]) -> Float[Array, "m"]:
    """`values[mask].max(axis=0)`; -infinity if the mask is empty."""
    return jnp.where(mask[:, None], values, -jnp.inf).max(axis=0)


@per_platform
def argmin(values: Float[Array, "... k"]) -> Int[Array, "..."]:
    """`values.argmin(axis=-1)` for values without NaN, and several times quicker on a CPU."""
    if on_accelerator():
        return values.argmin(axis=-1)
    values = fence(jnp.moveaxis(values, -1, 0))
    places = jax.lax.broadcasted_iota(int, values.shape, 0)
    return column_min(fence(jnp.where(values == column_min(values)[None], places, len(values) - 1)))


def unit(vectors: Float[Array, "... m"]) -> Float[Array, "... m"]:
    """`vectors / norm(vectors, axis=-1, keepdims=True)`; a zero vector stays zero."""
    length = jnp.sqrt(row_sum(vectors * vectors))[..., None]
    return vectors / jnp.where(length > 0, length, 1)
