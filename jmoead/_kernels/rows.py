"""Small array idioms, in the forms that XLA compiles well."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Int

Rows = TypeVar("Rows")
"""A pytree whose leaves share their leading axis."""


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


def map_rows(per_row: Callable, rows: Any, row_size: int) -> Any:
    """`vmap` in blocks, for a function that builds `row_size` numbers for each row."""
    block = max(1, 2**22 // row_size)
    if len(jax.tree.leaves(rows)[0]) <= block:
        return jax.vmap(per_row)(rows)
    return jax.lax.map(per_row, rows, batch_size=block)
