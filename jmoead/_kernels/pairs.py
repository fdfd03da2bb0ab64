"""Comparing every row with every rival, without storing the table.

Each kernel reduces `table[i, j] = pair(rows[i], rivals[j])` over the rivals. `pair` is written for
one row and one rival, which are pytrees of numbers and vectors. On vectors it may use `-`, `*`,
`**`, `abs`, `<=`, `sum()`, `max()`, `all()` and iteration. No value may be NaN.

An accelerator fuses the table into its reduction. On a CPU the rows are held as one long vector for
each of their entries and the rivals pass by, in about a tenth of the time of a stored table.
"""

import functools
import itertools
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, PyTree, UInt32

from jmoead._kernels.blocks import n_rows, reduced_in_blocks
from jmoead._kernels.fences import fence, stored
from jmoead._kernels.platforms import on_accelerator, per_platform
from jmoead._kernels.reductions import column_min, reduce_first_axis

Pair = Callable[[Any, Any], Array]

_WORD = 32
_STRIP = 512
_MOST_STORED = 2**15
"""The rivals of the largest relation that is stored. It takes 134 MB."""


def smaller(a: Array, b: Array) -> Array:
    """`minimum(a, b)` without the care for NaN, which doubles its time."""
    return jnp.where(a < b, a, b)


@dataclass
class _Vector:
    """What `pair` sees as a vector. Its entries stay separate arrays, so XLA never transposes."""

    entries: list[Array]

    def __iter__(self) -> Any:
        return iter(self.entries)

    def _each(self, operation: Callable, other: Any) -> "_Vector":
        others = other if isinstance(other, _Vector) else itertools.repeat(other)
        return _Vector(list(map(operation, self, others)))

    def _reduce(self, operation: Callable) -> Array:
        return functools.reduce(operation, self)

    __sub__ = functools.partialmethod(_each, operator.sub)
    __mul__ = functools.partialmethod(_each, operator.mul)
    __pow__ = functools.partialmethod(_each, operator.pow)
    __le__ = functools.partialmethod(_each, operator.le)
    __abs__ = functools.partialmethod(_each, lambda entry, _: abs(entry), None)
    sum = functools.partialmethod(_reduce, operator.add)
    max = functools.partialmethod(_reduce, lambda a, b: jnp.where(a > b, a, b))
    all = functools.partialmethod(_reduce, operator.and_)


def against(pair: Pair, rows: PyTree) -> Callable[[PyTree], Array]:
    """The function from one rival to its column of the table."""

    def split(tree: PyTree, rank: int, hold: Callable = lambda same: same) -> PyTree:
        def entries(leaf: Array) -> Array | _Vector:
            return _Vector(hold(jnp.unstack(leaf, axis=-1))) if leaf.ndim > rank else hold(leaf)

        return jax.tree.map(entries, tree)

    held = split(rows, 1, fence)
    return lambda rival: pair(held, split(rival, 0))


def columns(pair: Pair, rows: PyTree, rivals: PyTree) -> Array:
    """`table.T`."""
    return jax.vmap(against(pair, rows))(rivals)


def row_numbers(points: Float[Array, "k m"]) -> Int[Array, "k"]:
    """`arange(k)`, for points that hold no NaN.

    A GPU would store a table of their comparisons, if it could tell that all seeds share it.
    """
    numbers = jnp.arange(len(points), dtype=jnp.int32)
    return jnp.where(jnp.isnan(points[:, 0]), -1, numbers) if on_accelerator() else numbers


def is_small(rows: PyTree, rivals: PyTree) -> bool:
    """Whether the table fits a CPU's cache. It then beats a loop, and compiles sooner."""
    return n_rows(rows) * n_rows(rivals) <= 2**14


def reduce_columns(reduction: Callable, pair: Pair, rows: PyTree, rivals: PyTree) -> Array:
    """`reduction(table.T, axis=0)`, the heart of the forms for an accelerator."""

    def of_block(block: PyTree) -> Array:
        return reduce_first_axis(reduction, columns(pair, block, rivals))

    return reduced_in_blocks(of_block, rows, n_rows(rivals))


def fold_rivals(
    visit: Callable, state: PyTree, rivals: PyTree, needed: Int[Array, ""] | None = None
) -> PyTree:
    """`functools.reduce(visit, rivals, state)`, the heart of the CPU forms.

    With `needed`, the rivals after so many may be skipped, and some may be visited twice.
    """
    # Enough rivals pass in one kernel to outweigh its launch, and no more need compiling.
    width = max(leaf.size // len(leaf) for leaf in jax.tree.leaves(rivals))
    count = 8 if width <= 3 else 4 if width <= 6 else 2

    def fold(state: PyTree, group: PyTree) -> PyTree:
        return jax.lax.scan(lambda now, one: (visit(now, one), ()), state, group, unroll=count)[0]

    def visit_group(group: Array, state: PyTree) -> PyTree:
        def part(leaf: Array) -> Array:
            return jax.lax.dynamic_slice_in_dim(leaf, group * count, min(count, len(leaf)))

        return fold(state, jax.tree.map(part, rivals))

    rivals = fence(rivals)
    if needed is None:
        return fold(state, rivals)
    return jax.lax.fori_loop(0, (needed + count - 1) // count, visit_group, state)


def full_column(column: Callable[[PyTree], Array], rivals: PyTree, value: float) -> Array:
    """`value` in the shape and type of a column of the table."""
    like = jax.eval_shape(column, jax.tree.map(lambda leaf: leaf[0], rivals))
    return jnp.full(like.shape, value, like.dtype)


@per_platform
def min_over_pairs(pair: Pair, rows: PyTree, rivals: PyTree) -> Float[Array, "k"]:
    """`table.min(axis=1)`."""
    if on_accelerator():
        return reduce_columns(jnp.min, pair, rows, rivals)
    if is_small(rows, rivals):
        return column_min(columns(pair, rows, fence(rivals)))
    column = against(pair, rows)
    start = full_column(column, rivals, jnp.inf)
    return fold_rivals(lambda least, rival: smaller(column(rival), least), start, rivals)


@per_platform
def min_over_earlier(pair: Pair, rows: Array, count: Int[Array, ""]) -> Float[Array, "k"]:
    """`table[i, :i].min()` for the first `count` rows i, which are their own rivals.

    A CPU leaves most later entries at 0.
    """

    def if_earlier(row: tuple, rival: tuple) -> Array:
        return jnp.where(rival[0] < row[0], pair(row[1], rival[1]), jnp.inf)

    if on_accelerator():
        return min_over_pairs(if_earlier, *[(row_numbers(rows), rows)] * 2)
    width = min(_STRIP, len(rows))
    padded = jnp.pad(rows, ((0, -len(rows) % width), (0, 0)))
    numbered = jnp.arange(len(padded)), padded

    # A strip of rows needs only the rivals up to its end, which halves the work.
    def fill_strip(strip: Array, found: Array) -> Array:
        start = strip * width
        own = jax.tree.map(lambda leaf: jax.lax.dynamic_slice_in_dim(leaf, start, width), numbered)
        column, none = against(if_earlier, own), jnp.full(width, jnp.inf, rows.dtype)
        least = fold_rivals(lambda now, r: smaller(column(r), now), none, numbered, start + width)
        return jax.lax.dynamic_update_slice_in_dim(found, least, start, 0)

    strips = (count + width - 1) // width
    return jax.lax.fori_loop(0, strips, fill_strip, jnp.zeros_like(padded[:, 0]))[: len(rows)]


@per_platform
def argmin_over_pairs(pair: Pair, rows: PyTree, rivals: PyTree) -> Int[Array, "k"]:
    """`table.argmin(axis=1)`, exactly. `ordering.cheapest` is quicker, but rounds."""
    if on_accelerator():
        return reduce_columns(jnp.argmin, pair, rows, rivals)
    column, index = against(pair, rows), jnp.arange(n_rows(rivals))

    def visit(best: tuple[Array, Array], numbered: tuple[Array, PyTree]) -> tuple[Array, Array]:
        cost = column(numbered[1])
        return smaller(cost, best[0]), jnp.where(cost < best[0], numbered[0], best[1])

    least = full_column(column, rivals, jnp.inf)
    return fold_rivals(visit, (least, jnp.zeros_like(least, int)), (index, rivals))[1]


@per_platform
def sum_over_pairs(pair: Pair, rows: PyTree) -> Array:
    """`table.sum(axis=1)`, with the rows as their own rivals."""
    rows = stored(rows)  # Computed twice, with different rounding, a row could beat itself.
    if on_accelerator():
        return reduce_columns(functools.partial(jnp.sum, promote_integers=False), pair, rows, rows)
    column = against(pair, rows)
    return fold_rivals(lambda total, one: total + column(one), full_column(column, rows, 0), rows)


def any_over_pairs(holds: Pair, rows: PyTree, rivals: PyTree) -> Bool[Array, "k"]:
    """`table.any(axis=1)`."""
    return min_over_pairs(lambda *pair: jnp.where(holds(*pair), 0.0, 1.0), rows, rivals) == 0


def any_rival(holds: Pair, rows: PyTree) -> Callable[[Bool[Array, "k"]], Bool[Array, "k"]]:
    """The function from a mask to `(table & mask).any(axis=1)`; the rows are their own rivals.

    It is meant for many calls, so a CPU stores a table of moderate size, with 32 rivals to a word.
    """
    rows = stored(rows)  # As in `sum_over_pairs`.
    if on_accelerator() or n_rows(rows) > _MOST_STORED:
        return lambda mask: any_over_pairs(
            lambda row, rival: holds(row, rival[0]) & rival[1], rows, (rows, mask)
        )
    column = against(holds, rows)
    start = full_column(column, rows, 0).astype(jnp.uint32)

    def word(rivals: PyTree) -> UInt32[Array, "k"]:
        return fold_rivals(lambda bits, one: bits << 1 | jnp.uint32(column(one)), start, rivals)

    table = jax.vmap(word, 1)(jax.tree.map(_by_bit, rows))

    def among(mask: Bool[Array, "k"]) -> Bool[Array, "k"]:
        bit = np.uint32(1) << np.arange(_WORD, dtype=np.uint32)[::-1, None]
        words = jnp.where(_by_bit(mask), bit, 0).sum(axis=0, dtype=jnp.uint32)
        return (table & words[:, None]).max(axis=0) > 0

    return among


def _by_bit(leaf: Array) -> Array:
    """Rivals by bit and word, filled up with copies of the last."""
    padding = [(0, -len(leaf) % _WORD)] + [(0, 0)] * (leaf.ndim - 1)
    return jnp.pad(leaf, padding, mode="edge").reshape(_WORD, -1, *leaf.shape[1:])
