"""Comparing every row with every other, in place of sorts and `argmin`.

The work loops over blocks of rivals and updates a small table whose long last axis runs over
the rows. On a CPU that is several times faster than reducing the whole table, and smaller.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, UInt32

from jmoead._kernels.compiling import fence
from jmoead._kernels.rows import choose
from jmoead._neighbors import distances_from
from jmoead._ranks import cheapest

Relation = UInt32[Array, "words k"]
"""A k x k table of booleans, with 32 rivals to a word."""

_WORD = 32


def _blocks(column: Array, n_blocks: int) -> Array:
    """Cut a column into equal blocks, filling up with copies of its last entry."""
    padded = jnp.pad(column, (0, -len(column) % n_blocks), mode="edge")
    return padded.reshape(n_blocks, -1, 1)


def _fold(update: Callable, initial: Any, rivals: Any, n_rows: int, n_blocks: int) -> Array:
    blocks = jax.tree.map(lambda column: _blocks(column, n_blocks), rivals)
    table = jnp.full((jax.tree.leaves(blocks)[0].shape[1], n_rows), initial)
    return jax.lax.scan(lambda table, block: (update(table, block), None), table, blocks)[0]


def _n_blocks(n_rivals: int) -> int:
    return math.ceil(n_rivals / 8)


def precedes(rival: Sequence[Array], row: Sequence[Array]) -> Bool[Array, "..."]:
    """Whether the rival's keys come strictly first in lexicographic order."""
    first = rival[-1] < row[-1]
    for theirs, mine in zip(rival[-2::-1], row[-2::-1], strict=True):
        first = (theirs < mine) | ((theirs == mine) & first)
    return first


def places(*keys: Array) -> Int[Array, "k"]:
    """Each row's place when sorted by the first key, then the next, and at last by its index."""
    size = len(keys[0])
    index = jnp.arange(size, dtype=jnp.int32)
    row = fence([*map(jnp.nan_to_num, keys), index])
    n_blocks = _n_blocks(size)
    counts = _fold(
        lambda count, rival: count + precedes(rival, row), np.int32(0), row, size, n_blocks
    )
    from_padding = -size % n_blocks * precedes([key[-1] for key in row], row)
    return fence(counts.sum(axis=0) - from_padding).astype(int)


def sorted_rows(*keys: Array) -> Int[Array, "k"]:
    """The row at each of the `places`."""
    index = jnp.arange(len(keys[0]))
    return index.at[places(*keys)].set(index, unique_indices=True, mode="promise_in_bounds")


def nearest(
    points: Float[Array, "k m"],
    targets: Float[Array, "t m"],
    mask: Bool[Array, "t"] | None = None,
    excluded: Sequence[Int[Array, "k"]] = (),
) -> Int[Array, "k"]:
    """For each finite point, the nearest target in `mask` that is not among its `excluded`."""
    targets = targets if mask is None else choose(mask, targets, jnp.inf)
    distances, barred = distances_from(points), fence(list(excluded))

    def cost(numbered: tuple[Array, Array]) -> Float[Array, "k"]:
        squares = distances(numbered[1])
        for other in barred:
            squares = jnp.where(numbered[0] == other, jnp.inf, squares)
        return squares

    return fence(cheapest(cost, (jnp.arange(len(targets)), targets))[1][0])


def relation(holds: Callable[[Any, Any], Array], rivals: Any, rows: Any) -> Relation:
    """Tabulate `holds(rival, row)`, where both arguments are pytrees of columns."""
    rows = fence(rows)

    def update(words: Array, rival: Any) -> Array:
        return words << 1 | holds(rival, rows).astype(jnp.uint32)

    return _fold(update, np.uint32(0), rivals, len(jax.tree.leaves(rows)[0]), _WORD)


def any_rival(table: Relation, mask: Bool[Array, "k"]) -> Bool[Array, "k"]:
    """For each row, whether the relation holds for some rival in `mask`."""
    bit = np.uint32(1) << np.arange(_WORD, dtype=np.uint32)[::-1, None, None]
    words = jnp.where(_blocks(mask, _WORD), bit, 0).sum(axis=0, dtype=jnp.uint32)
    return (table & words).max(axis=0) > 0
