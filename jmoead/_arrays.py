"""Small array idioms, in the forms that XLA compiles well."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

Rows = TypeVar("Rows")
"""A pytree whose leaves share their leading axis."""

_LONGEST_UNROLL = 16
_LONGEST_REDUCTION = 32  # XLA turns longer ones into scalar window reductions.


def float_type() -> np.dtype:
    """float32, or float64 where the user has enabled it."""
    return np.dtype(jax.dtypes.canonicalize_dtype(np.float64))


def is_traced(tree: Any) -> bool:
    """Whether any leaf belongs to an enclosing `jit`, `vmap` or `grad`."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))


def _fold(pairwise: Callable, whole: Callable, values: Array) -> Array:
    # Unrolled, a reduction over the few objectives fuses into the surrounding loop.
    if values.shape[-1] > _LONGEST_UNROLL:
        return whole(values, axis=-1)
    return functools.reduce(pairwise, jnp.unstack(values, axis=-1))


fold_max = functools.partial(_fold, jnp.maximum, jnp.max)
fold_min = functools.partial(_fold, jnp.minimum, jnp.min)
fold_sum = functools.partial(_fold, jnp.add, jnp.sum)
fold_all = functools.partial(_fold, jnp.logical_and, jnp.all)


def take(rows: Rows, index: Int[Array, "..."]) -> Rows:
    """Rows of every leaf, at indices that the caller knows to be in range."""
    return jax.tree.map(
        lambda leaf: (
            jnp.asarray(leaf).at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)
        ),
        rows,
    )


def scatter_min(base: Array, index: Int[Array, "..."], values: Array) -> Array:
    """Lower `base[index]` to `values`. Unlike a plain write, repeats have one outcome anywhere."""
    places = base.at[index.ravel()]
    return places.min(values.ravel(), mode="promise_in_bounds", wrap_negative_indices=False)


def scatter_max(base: Array, index: Int[Array, "..."], values: Array) -> Array:
    """Raise `base[index]` to `values`."""
    places = base.at[index.ravel()]
    return places.max(values.ravel(), mode="promise_in_bounds", wrap_negative_indices=False)


def choose(mask: Bool[Array, "..."], chosen: Rows, other: Any) -> Rows:
    """Row by row, `chosen` where `mask` holds and `other` elsewhere."""

    def pick(first: Array, second: Array) -> Array:
        extra_axes = max(jnp.ndim(first), jnp.ndim(second)) - mask.ndim
        return jnp.where(mask.reshape(mask.shape + (1,) * extra_axes), first, second)

    return jax.tree.map(pick, chosen, other)


def join(*parts: Rows) -> Rows:
    """The rows of all parts, in order."""
    return jax.tree.map(lambda *leaves: jnp.concatenate(leaves), *parts)


def pack(mask: Bool[Array, "k"], size: int) -> tuple[Int[Array, "size"], Bool[Array, "size"]]:
    """Indices of the first `size` true entries, and which of the `size` places are used."""
    place = jnp.where(mask, jnp.cumsum(mask) - 1, size)
    index = jnp.full(size, -1).at[place].max(jnp.arange(len(mask)), mode="drop")
    return jnp.maximum(index, 0), index >= 0


def repeats(index: Int[Array, "k"]) -> Bool[Array, "k"]:
    """Which of a few indices equal an earlier one."""
    return jnp.tril(index[:, None] == index, -1).any(axis=1)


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


def map_rows(per_row: Callable, rows: Any, row_size: int) -> Any:
    """`vmap` in blocks, for a function that builds `row_size` numbers for each row."""
    block = max(1, 2**22 // row_size)
    if len(jax.tree.leaves(rows)[0]) <= block:
        return jax.vmap(per_row)(rows)
    return jax.lax.map(per_row, rows, batch_size=block)
