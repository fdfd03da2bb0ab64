"""Working through a large table in blocks of rows, so that memory stays linear."""

import functools
import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array, PyTree

from jmoead._kernels.fences import stored
from jmoead._kernels.platforms import on_accelerator, per_platform

_MOST_STORED = 2**21
_MOST_PARTIAL = 2**23
"""An accelerator reduces a row of k entries in two stages, and stores √k partial results."""


def n_rows(rows: PyTree) -> int:
    """The length of the leading axis that the leaves share."""
    return len(jax.tree.leaves(rows)[0])


def in_blocks(function: Callable, rows: PyTree, row_size: int, into: PyTree = None) -> PyTree:
    """`function(rows)`, if it treats each row alone and builds `row_size` numbers for it.

    A large result can take the memory of the arrays `into`, which it replaces.
    """
    return _in_blocks(function, rows, _MOST_STORED // row_size, into)


@per_platform
def reduced_in_blocks(function: Callable, rows: PyTree, row_size: int) -> PyTree:
    """`in_blocks`, for a table that goes into one reduction. An accelerator does not store that."""
    if on_accelerator():
        return _in_blocks(function, rows, _MOST_PARTIAL // math.isqrt(row_size))
    return in_blocks(function, rows, row_size)


def map_rows(per_row: Callable, rows: PyTree, row_size: int, into: PyTree = None) -> PyTree:
    """`vmap(per_row)(rows)`, as `in_blocks` does it."""
    return in_blocks(jax.vmap(per_row), rows, row_size, into)


def tabulated(make: Callable, rows: PyTree, row_size: int) -> Callable[[Callable], PyTree]:
    """The function from `read` to `read(rows, make(rows))` in blocks, for many passes over a table.

    A table that fits into one block is made only once.
    """
    if n_rows(rows) * row_size > _MOST_STORED:
        return lambda read: in_blocks(
            lambda block: read(block, stored(make(block))), rows, row_size
        )
    table = stored(make(rows))
    return lambda read: read(rows, table)


@per_platform
def narrowed(function: Callable[[int], PyTree], size: int) -> PyTree:
    """`function(size)`, where that is the width of a `tabulated` square.

    An accelerator pays launches for each block in each pass, so it gets the width of one block.
    """
    return function(min(size, max(_MOST_STORED // size, 1)) if on_accelerator() else size)


def _in_blocks(function: Callable, rows: PyTree, longest: int, into: PyTree = None) -> PyTree:
    size = n_rows(rows)
    count = math.ceil(size / max(longest, 1))
    if count <= 1:
        return function(rows)
    length = math.ceil(size / count)

    @jax.jit
    def of_block(start: Array) -> PyTree:
        return function(
            jax.tree.map(lambda a: jax.lax.dynamic_slice_in_dim(a, start, length), rows)
        )

    def fill(block: Array, results: PyTree) -> PyTree:
        start = jnp.minimum(block * length, size - length)
        write = functools.partial(jax.lax.dynamic_update_slice_in_dim, start_index=start, axis=0)
        return jax.tree.map(write, results, of_block(start))

    if into is None:
        block = jax.eval_shape(of_block, jnp.zeros((), int))
        into = jax.tree.map(lambda leaf: jnp.zeros((size, *leaf.shape[1:]), leaf.dtype), block)
    return jax.lax.fori_loop(0, count, fill, into)
