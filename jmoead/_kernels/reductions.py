"""Sums, extremes and their places."""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

_LONGEST_UNROLL = 16
_LONGEST_REDUCTION = 32  # XLA turns longer ones into scalar window reductions.


def _fold(pairwise: Callable, whole: Callable, values: Array) -> Array:
    # Unrolled, a reduction over the few objectives fuses into the surrounding loop.
    if values.shape[-1] > _LONGEST_UNROLL:
        return whole(values, axis=-1)
    return functools.reduce(pairwise, jnp.unstack(values, axis=-1))


fold_max = functools.partial(_fold, jnp.maximum, jnp.max)
fold_min = functools.partial(_fold, jnp.minimum, jnp.min)
fold_sum = functools.partial(_fold, jnp.add, jnp.sum)
fold_all = functools.partial(_fold, jnp.logical_and, jnp.all)


def masked_min(values: Float[Array, "k m"], mask: Bool[Array, "k"]) -> Float[Array, "m"]:
    """Least value of each column over the rows in `mask`; infinity if there are none."""
    return jnp.where(mask[:, None], values, jnp.inf).min(axis=0)


def masked_max(values: Float[Array, "k m"], mask: Bool[Array, "k"]) -> Float[Array, "m"]:
    """Greatest value of each column over the rows in `mask`; -infinity if there are none."""
    return jnp.where(mask[:, None], values, -jnp.inf).max(axis=0)


def column_min(table: Array) -> Array:
    """`table.min(axis=0)`, in the short stages that XLA vectorises on a CPU."""
    while len(table) > _LONGEST_REDUCTION:
        groups, rest = divmod(len(table), _LONGEST_REDUCTION)
        head = table[rest:].reshape(_LONGEST_REDUCTION, -1).min(axis=0)
        head = jax.lax.optimization_barrier(head).reshape(groups, *table.shape[1:])
        table = jnp.minimum(head, table[:rest].min(axis=0)) if rest else head
    return table.min(axis=0)


def argmin(values: Float[Array, "... k"]) -> Int[Array, "..."]:
    """The first least entry on the last axis; on a CPU, several times quicker than `jnp.argmin`."""
    values = jax.lax.optimization_barrier(jnp.moveaxis(values, -1, 0))
    places = jax.lax.broadcasted_iota(int, values.shape, 0)
    found = jnp.where(values == column_min(values), places, len(values) - 1)
    return column_min(jax.lax.optimization_barrier(found))


def ascending(values: Float[Array, "k"]) -> Int[Array, "k"]:
    """A stable `argsort` in float32. On a CPU, `top_k` of all but one is several times quicker."""
    padded = jnp.append(-values.astype(jnp.float32), -jnp.inf)
    return jax.lax.top_k(padded, len(values))[1].astype(int)


def unit(vectors: Float[Array, "... m"]) -> Float[Array, "... m"]:
    """Scale to Euclidean length 1; a zero vector stays zero."""
    length = jnp.sqrt(fold_sum(vectors * vectors))[..., None]
    return vectors / jnp.where(length > 0, length, 1)
