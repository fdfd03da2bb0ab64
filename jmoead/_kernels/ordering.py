"""Sorting, and finding the least few.

On a CPU, XLA's `sort` calls its comparison for every pair and its `argmin` is scalar, but plain
minima vectorise. So the search is among ranks: integers with a cost in their high bits and an index
in their low bits, whose minimum tells both.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray, PyTree

from jmoead._kernels import random
from jmoead._kernels.blocks import n_rows
from jmoead._kernels.fences import fence, stored
from jmoead._kernels.pairs import (
    Pair,
    against,
    fold_rivals,
    full_column,
    is_small,
    reduce_columns,
    sum_over_pairs,
)
from jmoead._kernels.platforms import on_accelerator, per_platform
from jmoead._kernels.reductions import argmin, column_min, reduce_first_axis
from jmoead._kernels.rows import Packed, take

LAST = 0x7F800000
"""The rank of an infinite cost."""
_MOST_COUNTED = 4096
_MOST_IN_ONE_PASS = 8
"""Each result of a reduction takes 4 kB of the 48 that the threads of a GPU share."""


class Cheapest(NamedTuple):
    """Costs, to about `size / 1e7` of their value, and where among `size` they were found."""

    cost: Float[Array, "..."]
    rival: Int[Array, "..."]


def ranked(costs: Float[Array, "..."], index: Int[Array, "..."], size: int) -> Int[Array, "..."]:
    """Integers that sort as non-negative costs do, with the index in place of the last digits."""
    bits = jax.lax.bitcast_convert_type(costs.astype(jnp.float32), jnp.int32)
    return bits & ~_index_bits(size) | index.astype(jnp.int32)


def unranked(ranks: Int[Array, "..."], size: int) -> Cheapest:
    """The inverse of `ranked`."""
    costs = jax.lax.bitcast_convert_type(ranks & ~_index_bits(size), jnp.float32)
    return Cheapest(costs, (ranks & _index_bits(size)).astype(int))


def _index_bits(size: int) -> int:
    return (1 << (size - 1).bit_length()) - 1


def _in_turn(
    least_above: Callable[[Array | None], Array], count: int, floor: Array, most_unrolled: int
) -> Array:
    """The least value, then the least above that one, and so on."""
    # On an accelerator, two readers would store their table.
    if count > (1 if on_accelerator() else most_unrolled):
        return jax.lax.scan(lambda last, _: (least_above(last),) * 2, floor, length=count)[1]
    found = [least_above(None)]
    while len(found) < count:
        found.append(least_above(found[-1]))
    return jnp.stack(found)


def _least_ranks(ranks: Int[Array, "l ..."], count: int) -> Int[Array, "count ..."]:
    """`sort(ranks, axis=0)[:count]`. For a few it is one reduction, which merges sorted lists."""
    if count == 1:
        return reduce_first_axis(jnp.min, ranks)[None]
    if count > _MOST_IN_ONE_PASS:
        padding = [(0, max(count - len(ranks), 0))] + [(0, 0)] * (ranks.ndim - 1)
        return jnp.sort(jnp.pad(ranks, padding, constant_values=LAST), axis=0, stable=False)[:count]
    lists = [jnp.minimum(ranks, LAST)] + [jnp.full_like(ranks, LAST)] * (count - 1)
    empty = [np.int32(LAST)] * count
    return jnp.stack(jax.lax.reduce(lists, empty, lambda a, b: reduce(insert_sorted, b, a), [0]))


@per_platform
def smallest(table: Array, count: int) -> Array:
    """`unique(column)[:count]` for each column of floats or ranks, filled with infinity or LAST."""
    if table.dtype == jnp.int32 and on_accelerator():
        return _least_ranks(table, count)
    none, floor = (LAST, -1) if table.dtype == jnp.int32 else (jnp.inf, -jnp.inf)
    table = stored(table)

    def least_above(last: Array | None) -> Array:
        return column_min(table if last is None else jnp.where(table > last[None], table, none))

    return _in_turn(least_above, count, jnp.full(table.shape[1:], floor, table.dtype), 3)


@per_platform
def cheapest(
    cost: Pair, rows: PyTree, rivals: PyTree, count: int | None = None, needed: Array | None = None
) -> Cheapest:
    """`table.min(axis=1)` and `table.argmin(axis=1)` of non-negative costs; see `pairs`.

    With `count`, the least so many lie along a new first axis. See `fold_rivals` for `needed`.
    """
    index, column = jnp.arange(n_rows(rivals)), against(cost, rows)
    like = full_column(column, rivals, 0)
    nothing = jnp.full_like(like, LAST, jnp.int32)

    def ranked_above(last: Array | None, costs: Array, rival: Array) -> Array:
        ranks = ranked(costs, rival, len(index))
        if last is None:
            return ranks
        return jnp.where(ranks > jnp.broadcast_to(last, ranks.shape), ranks, LAST)

    # XLA gives each output a loop of its own, so a pass for each place beats one that keeps all.
    def least_above(last: Array | None) -> Array:
        def pair(row: tuple, rival: tuple) -> Array:
            return ranked_above(row[0], cost(row[1], rival[1]), rival[0])

        def visit(least: Array, rival: tuple) -> Array:
            return jnp.minimum(least, ranked_above(last, column(rival[1]), rival[0]))

        if on_accelerator():
            return reduce_columns(jnp.min, pair, (last, rows), (index, rivals))
        if is_small(rows, rivals):
            return column_min(stored(ranked_above(last, jax.vmap(column)(rivals), index[:, None])))
        return fold_rivals(visit, nothing, (index, rivals), needed)

    ranks = least_above(None) if count is None else _in_turn(least_above, count, -nothing, 2)
    least, rival = unranked(ranks, len(index))
    return Cheapest(least.astype(like.dtype), rival)


def cheapest_of(cost: Pair, rows: PyTree, rivals: PyTree, tried: Int[Array, "count k"]) -> Cheapest:
    """`cheapest`, where each row tries only the rivals in its column of `tried`."""
    costs = stored(jax.vmap(jax.vmap(cost), (None, 0))(rows, take(rivals, tried)))
    return Cheapest(column_min(costs), jnp.take_along_axis(tried, argmin(costs.T)[None], 0)[0])


def first_true(wanted: Bool[Array, "l k"], count: int, key: PRNGKeyArray | None = None) -> Packed:
    """The first `count` true rows of each column. With a key, each column is shuffled first."""
    size = len(wanted)
    ranks = jnp.arange(size, dtype=jnp.int32)[:, None]
    if key is not None:
        # An odd factor maps uniform words to uniform words, so each column gets its own shuffle.
        shuffle, factors = random.parts(random.bits_at, key, (size, 1), (1, wanted.shape[1]))
        order = shuffle * (factors | 1)
        ranks |= (order >> 2).astype(jnp.int32) & ~_index_bits(size)
    firsts = smallest(jnp.where(wanted, ranks, LAST), count)
    return Packed((firsts & _index_bits(size)).astype(int), firsts < LAST)


def insert_sorted(table: Sequence[Array], new: Array) -> list[Array]:
    """`sort(vstack([table, new]), axis=0)[:-1]`, for a list of rows whose columns are sorted."""
    kept = []
    for old in table:
        kept.append(jnp.minimum(old, new))
        new = jnp.maximum(old, new)
    return kept


@per_platform
def argsort(values: Float[Array, "k"], count: int | None = None) -> Int[Array, "count"]:
    """`argsort(values.astype(float32), stable=True)[:count]`."""
    if on_accelerator():
        return jnp.argsort(values.astype(jnp.float32), stable=True)[:count]
    keys = fence(-values.astype(jnp.float32))
    if count is None or count == len(keys):  # `top_k` is quick only if it leaves something out.
        keys, count = jnp.append(keys, -jnp.inf), len(keys)
    # Fenced, since a slice of the result would turn it back into a sort.
    return fence(jax.lax.top_k(keys, count)[1]).astype(int)


def searchsorted(edges: Float[Array, "l"], values: Float[Array, "k"]) -> Int[Array, "k"]:
    """`searchsorted(edges, values)`, for a few edges."""
    return (values[None] > fence(edges)[:, None]).sum(axis=0)


def precedes(first: Sequence[Array], second: Sequence[Array]) -> Bool[Array, "..."]:
    """`tuple(first) < tuple(second)`, element by element."""
    earlier = first[-1] < second[-1]
    for a, b in zip(first[-2::-1], second[-2::-1], strict=True):
        earlier = (a < b) | ((a == b) & earlier)
    return earlier


def sorted_places(*keys: Array) -> Int[Array, "k"]:
    """`argsort(sorted_rows(*keys))`. In a small set each row counts those that come before it."""
    if len(keys[0]) > _MOST_COUNTED:
        return _inverse(sorted_rows(*keys))
    rows = [*map(jnp.nan_to_num, keys), jnp.arange(len(keys[0]), dtype=jnp.int32)]
    counts = sum_over_pairs(lambda row, rival: precedes(rival, row).astype(jnp.int32), rows)
    return counts.astype(int)


def sorted_rows(*keys: Array) -> Int[Array, "k"]:
    """`lexsort(keys[::-1])`: the rows in order of the first key, then of the next."""
    if len(keys[0]) > _MOST_COUNTED:
        return jnp.lexsort([*map(jnp.nan_to_num, keys[::-1])])
    return _inverse(sorted_places(*keys))


def _inverse(permutation: Int[Array, "k"]) -> Int[Array, "k"]:
    index = jnp.arange(len(permutation))
    return index.at[permutation].set(index, unique_indices=True, mode="promise_in_bounds")
