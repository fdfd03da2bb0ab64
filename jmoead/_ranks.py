"""Finding the least costs and their places with plain minima, which vectorise well.

A rank is an integer that holds a cost in its high bits and an index in its low bits.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from jmoead._kernels.compiling import fence
from jmoead._kernels.reductions import column_min
from jmoead._sweeps import sweep

LAST = 0x7F800000
"""The rank of an infinite cost."""
_LARGEST_NETWORK = 4096


def ranked(costs: Float[Array, "k"], index: Int[Array, "#k"], size: int) -> Int[Array, "k"]:
    """Integers that sort as non-negative costs do, with the index in place of the last digits."""
    bits = jax.lax.bitcast_convert_type(costs.astype(jnp.float32), jnp.int32)
    return bits & ~_index_mask(size) | index.astype(jnp.int32)


def _index_mask(size: int) -> int:
    return (1 << (size - 1).bit_length()) - 1


def unranked(ranks: Int[Array, "..."], size: int) -> tuple[Float[Array, "..."], Int[Array, "..."]]:
    """The costs and the indices."""
    costs = jax.lax.bitcast_convert_type(ranks & ~_index_mask(size), jnp.float32)
    return costs, (ranks & _index_mask(size)).astype(int)


def keep_least(least: list[Array], new: Array) -> list[Array]:
    """Insert `new` into sorted lists, given as one array for each place, and drop the last."""
    kept = []
    for old in least:
        kept.append(jnp.minimum(old, new))
        new = jnp.maximum(old, new)
    return kept


def least_few(ranks: Int[Array, "k"], count: int) -> list[Int[Array, ""]]:
    """The `count` least of distinct ranks, whose number is a multiple of 32."""
    if count**2 * len(ranks) > _LARGEST_NETWORK:
        found = [column_min(ranks)]
        while len(found) < count:
            found.append(column_min(jnp.where(ranks > found[-1], ranks, LAST)))
        return found
    # Launching kernels costs more than a short vector does, and this takes half as many.
    empty = [jnp.full(16, LAST, jnp.int32)] * count
    lanes = functools.reduce(keep_least, ranks.reshape(-1, 16), empty)
    candidates = (rank for lane in fence(lanes) for rank in lane)
    return functools.reduce(keep_least, candidates, [jnp.int32(LAST)] * count)


def cheapest(
    costs: Callable[[Any], Float[Array, "k"]],
    rows: Any,
    count: int = 1,
    needed: Int[Array, ""] | None = None,
) -> tuple[Float[Array, "count k"], Int[Array, "count k"]]:
    """For each of k entries, the `count` rows of least non-negative cost, with those costs.

    Costs are compared, and returned, to about `len(rows) / 1e7` of their size. See `sweep` for
    `needed`.
    """
    size = len(jax.tree.leaves(rows)[0])
    shape = jax.eval_shape(costs, jax.tree.map(lambda leaf: leaf[0], rows)).shape

    def following(last: Array | None, _: None = None) -> tuple[Array, Array]:
        def visit(least: Array, numbered: tuple[Array, Any]) -> Array:
            ranks = ranked(costs(numbered[1]), numbered[0], size)
            if last is not None:
                ranks = jnp.where(ranks > last, ranks, LAST)
            return jnp.minimum(least, ranks)

        found = sweep(visit, jnp.full(shape, LAST, jnp.int32), (jnp.arange(size), rows), needed)
        return found, found

    if count == 1:
        return unranked(following(None)[0][None], size)
    # XLA gives each output a loop of its own, so a pass for each place beats one that keeps all.
    return unranked(jax.lax.scan(following, jnp.full(shape, -1, jnp.int32), length=count)[1], size)
