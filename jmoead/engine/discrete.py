"""Variation of integers, bits, choices and permutations, and one small move for any kind."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jmoead._kernels import random
from jmoead._kernels.powers import exp10
from jmoead._kernels.reductions import argmin
from jmoead.problem.signature import Signature

Points = Float[Array, "B n"]
Orders = Float[Array, "B k"]

STYLES = CYCLES, SWAPS, SEQUENCES, REVERSALS = range(4)
"""Ways to breed a child. They are named for what they do to a permutation.

`CYCLES` and `SWAPS` respect the places of the items, which matter in an assignment. `SEQUENCES`,
with its order crossover and its shifts, respects their order, as in a schedule, and `REVERSALS`
their neighbours, as in a tour. `CYCLES` and `SEQUENCES` also cross bits and choices.
"""
_GUIDED_SHARE = 0.5
_MOST_MUTATED = 0.2


def rounded(key: PRNGKeyArray, x: Points, columns: Bool[np.ndarray, "n"]) -> Points:
    """Round at random, which keeps small steps alive that rounding to nearest would undo."""
    up = random.uniform(key, x.shape) < x % 1
    return jnp.where(columns[None], jnp.floor(x) + up.astype(x.dtype), x)


class Space(NamedTuple):
    """The box, the kinds of its variables, and the columns that are to be changed."""

    lower: Float[Array, "n"]
    upper: Float[Array, "n"]
    signature: Signature
    columns: Bool[np.ndarray, "n"]

    @property
    def bits(self) -> Bool[Array, "n"]:
        """The integers among the columns that have just two values."""
        special = self.signature.columns("choice", "permutation")
        is_plain = self.columns & np.array(self.signature.integer) & ~special
        return is_plain & (self.upper - self.lower == 1)


def varied(
    key: PRNGKeyArray,
    child: Points,
    parent: Points,
    mate: Points,
    style: Int[Array, "B"],
    space: Space,
) -> Points:
    """`child`, with its discrete columns bred in the way that suits each.

    An integer with more than two values keeps what the real operators made of it, since near values
    are alike. Bits and choices are crossed uniformly. A child that is still a copy makes one move.
    Any child may then make another: with a chance of 1 / n for each column, but 1 / 5 at most.
    """
    round_key, lot_key, mask_key, order_key, first_key, second_key = random.split(key, 6)
    by_cycles, by_sequence = (style == CYCLES)[:, None], (style == SEQUENCES)[:, None]
    from_mate = (by_cycles | by_sequence) & (random.uniform(mask_key, child.shape) < 0.5)
    is_unordered = (space.bits | space.signature.columns("choice"))[None]
    child = rounded(round_key, child, space.columns)
    child = jnp.where(is_unordered, jnp.where(from_mate, mate, parent), child)
    for block in space.signature.blocks_of("permutation"):
        block_key = random.fold_in(order_key, block.start)
        own, other = parent[:, block.columns], mate[:, block.columns]
        crossed = jnp.where(by_sequence, order_crossover(block_key, own, other), own)
        crossed = jnp.where(by_cycles, cycle_crossover(block_key, own, other), crossed)
        child = block.written(child, crossed)

    is_copy = (child == parent).all(axis=1) | (child == mate).all(axis=1)
    rate = min(float(space.columns.mean()), _MOST_MUTATED)
    mutates = random.uniform(lot_key, is_copy.shape) < rate
    for move_key, moves in ((first_key, is_copy), (second_key, mutates)):
        child = jnp.where(moves[:, None], one_move(move_key, child, mate, style, space), child)
    return child


def order_crossover(key: PRNGKeyArray, parent: Orders, mate: Orders) -> Orders:
    """Keep a stretch of the parent, and fill the other places in the mate's order (Davis, 1985).

    Items that both have in one place stay there too, which matters where places do.
    """
    size, places = parent.shape[1], jnp.arange(parent.shape[1])[None]
    start, length = random.below(key, size, (2, len(parent), 1))
    stays = ((places - start) % size <= length) | (parent == mate)
    is_placed = _at(_at(stays, jnp.argsort(parent, axis=1)), mate.astype(int))
    waiting = _at(mate, jnp.argsort(is_placed, axis=1, stable=True))
    return jnp.where(stays, parent, _at(waiting, jnp.maximum(jnp.cumsum(~stays, axis=1) - 1, 0)))


def cycle_crossover(key: PRNGKeyArray, parent: Orders, mate: Orders) -> Orders:
    """Every place gets the item that one of the two has there (Oliver, Smith and Holland, 1987).

    Places that must come from the same one form a cycle, and each cycle tosses a coin.
    """
    following = _at(jnp.argsort(parent, axis=1), mate.astype(int))
    coins = random.uniform(key, parent.shape)
    first = jnp.broadcast_to(jnp.arange(parent.shape[1])[None], parent.shape)
    for _ in range((parent.shape[1] - 1).bit_length()):  # Each round looks twice as far along.
        first, following = jnp.minimum(first, _at(first, following)), _at(following, following)
    return jnp.where(_at(coins, first) < 0.5, mate, parent)


def one_move(
    key: PRNGKeyArray, x: Points, guide: Points, style: Int[Array, "B"], space: Space
) -> Points:
    """Change one of the space's columns in each row, and only such others as its kind requires.

    A bit flips, an integer steps by 1, a choice takes another option, and a real takes a step of
    0.1 % to 10 % of its range. For a permutation see `_reordered`.
    """
    column_key, value_key, order_key = random.split(key, 3)
    low, high, signature = space.lower[None], space.upper[None], space.signature
    is_whole, column = np.array([signature.integer]), _column_to_move(column_key, x, space)
    side, size = random.uniforms(value_key, *[(len(x), 1)] * 2)
    sign = jnp.where((x >= high) | ((x > low) & (side < 0.5)), -1.0, 1.0)
    share = sign * exp10(-1 - 2 * size)
    new = x + jnp.where(is_whole, sign, share * (high - low))
    if signature.blocks_of("log"):
        new = jnp.where(signature.columns("log")[None], x * (high / low) ** share, new)
    if signature.blocks_of("choice"):
        other = (x + 1 + jnp.floor(size * high)) % (high + 1)
        new = jnp.where(signature.columns("choice")[None], other, new)
    is_chosen = jnp.arange(x.shape[1])[None] == column[:, None]
    moved = jnp.where(is_chosen, jnp.clip(new, low, high), x)

    for block in signature.blocks_of("permutation", "simplex"):
        before, is_inside = x[:, block.columns], is_chosen[:, block.columns].any(1, keepdims=True)
        if block.kind == "simplex":
            after = as_shares(moved[:, block.columns], before)
        else:
            place = jnp.clip(column - block.start, 0, before.shape[1] - 1)[:, None]
            after = _reordered(order_key, before, guide[:, block.columns], place, style[:, None])
        moved = block.written(moved, jnp.where(is_inside, after, before))
    return moved


def as_shares(values: Float[Array, "B k"], fallback: Float[Array, "B k"]) -> Float[Array, "B k"]:
    """Rows scaled to sum to 1, so that a share of 0 stays 0."""
    total = values.sum(axis=1, keepdims=True)
    return jnp.where(total > 1e-30, jnp.minimum(values / total, 1), fallback)


def _column_to_move(key: PRNGKeyArray, x: Points, space: Space) -> Int[Array, "B"]:
    """A random free column. A bit is as likely to be set as cleared (Jansen and Sudholt, 2010).

    Otherwise nearly every move would add to a small selection, and hardly any take from it.
    """
    is_bit, is_set = space.bits[None], x == space.upper[None]
    bits, ones = is_bit.sum(), (is_bit & is_set).sum(axis=1, keepdims=True)
    alike = jnp.where(is_set, ones, bits - ones).astype(x.dtype)
    rarity = jnp.where(is_bit, 2 * alike / bits.astype(x.dtype), 1)
    waits = -jnp.log(random.uniform(key, x.shape)) * rarity
    return argmin(jnp.where((space.columns & (space.lower < space.upper))[None], waits, jnp.inf))


def _reordered(
    key: PRNGKeyArray,
    order: Orders,
    guide: Orders,
    first: Int[Array, "B 1"],
    style: Int[Array, "B 1"],
) -> Orders:
    """Bring another item to the place `first`: by a swap, by a reversal or by shifting the others.

    These suit assignments, tours and schedules. The item is a random one, or the one that the
    guide has there: in that place for a swap, and otherwise after the same item, as in the
    inver-over operator (Tao and Michalewicz, 1998).
    """
    size, places = order.shape[1], jnp.arange(order.shape[1])[None]
    lot, offset = random.uniforms(key, *[first.shape] * 2)
    swaps, reverses = (style == CYCLES) | (style == SWAPS), style == REVERSALS

    def place_of(item: Array, within: Orders) -> Array:
        return (within == item).argmax(axis=1, keepdims=True)

    follower = _at(guide, (place_of(_at(order, (first - 1) % size), guide) + 1) % size)
    second = place_of(jnp.where(swaps, _at(guide, first), follower), order)
    at_random = (first + 1 + random.scale(offset, max(size - 1, 1))) % size
    is_guided = (lot < _GUIDED_SHARE) & (second != first)
    second = jnp.where(is_guided, second, at_random)
    # An item from further back meets its new predecessor at the end of the stretch between them.
    looks_back = is_guided & ~swaps & (second < first - 1)
    first = jnp.where(looks_back, first - 1, first)
    second = jnp.where(looks_back & reverses & (second < first - 1), second + 1, second)

    start, end = jnp.minimum(first, second), jnp.maximum(first, second)
    shifted = jnp.where(places == first, second, places + jnp.sign(first - second))
    swapped = jnp.where((places == start) | (places == end), start + end - places, places)
    source = jnp.where(swaps, swapped, jnp.where(reverses, start + end - places, shifted))
    return _at(order, jnp.where((start <= places) & (places <= end), source, places))


def _at(rows: Array, places: Int[Array, "B j"]) -> Array:
    return jnp.take_along_axis(rows, places, axis=1, mode="promise_in_bounds")
