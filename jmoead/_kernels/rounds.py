"""Greedy rules in a fixed number of rounds, for an accelerator.

A rule that removes or adds one point at a time is a long loop of tiny launches. Here each round
takes a batch, from which it leaves out points that are near one another. The batches shrink, and
the last rounds take one point each. So the result is the rule's own if there are enough rounds.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jmoead._kernels import random
from jmoead._kernels.fences import stored
from jmoead._kernels.ordering import sorted_places
from jmoead._kernels.platforms import on_accelerator
from jmoead._kernels.rows import take

_CANDIDATES_PER_REMOVAL = 4
"""Two thirds of the candidates for removal may have to wait for a neighbour."""


def works_in_rounds(exact: bool) -> bool:
    """Whether to use this module, and not the rule itself."""
    return on_accelerator() and not exact


def count_rounds(size: int) -> int:
    """The rounds for a set of this size. No batch is then over 30% of what is still to do."""
    return 2 * size.bit_length()


def batch_size(remaining: Int[Array, ""], rounds_left: Int[Array, ""]) -> Int[Array, ""]:
    """The share of what remains that, if every round took it, would leave just one point."""
    count, left = remaining.astype(float), rounds_left.astype(float)
    batch = jnp.ceil(count - count ** (1 - 1 / left)).astype(int)
    batch = jnp.where(remaining <= rounds_left, jnp.minimum(remaining, 1), batch)
    return jnp.where(rounds_left == 1, remaining, batch)


class Crowding(NamedTuple):
    """What a rule of thinning sees in the rows that are left.

    Attributes:
        room: The row with the least is the next to go. It is infinite for one that may not.
        neighbor: The row nearest to each.
        excess: How many are still to go.
    """

    room: Float[Array, "k"]
    neighbor: Int[Array, "k"]
    excess: Int[Array, ""]


Measure = Callable[[Bool[Array, "k"]], Crowding]


def thin_in_rounds(measure: Measure, mask: Bool[Array, "k"]) -> Bool[Array, "k"]:
    """What is left of `mask` when the most crowded rows go, until there is no excess."""
    rounds = count_rounds(len(mask))
    return _remove_batches(measure, mask, rounds, lambda excess, _, left: batch_size(excess, left))


def thin_coarsely(measure: Measure, mask: Bool[Array, "k"], keep: int) -> Bool[Array, "k"]:
    """`thin_in_rounds` down to `keep`, by a quarter in each round. It is a quick first pass."""

    def quarter(excess: Array, count: Array, _: Array) -> Array:
        return jnp.minimum(excess, (count + 3) // 4)

    return _remove_batches(measure, mask, math.ceil(math.log(keep / len(mask), 0.75)), quarter)


def _remove_batches(measure: Measure, mask: Array, rounds: int, size_of: Callable) -> Array:
    """`size_of` gives a batch from the excess, the count of rows and the rounds that are left."""
    index, key = jnp.arange(len(mask)), random.as_key(jnp.zeros(2, jnp.uint32))

    def remove_batch(done: Array, mask: Array) -> Array:
        room, neighbor, excess = stored(measure(mask))
        removable = mask & (room < jnp.inf)
        batch = size_of(jnp.clip(excess, 0, removable.sum()), mask.sum(), rounds - done)
        place = sorted_places(jnp.where(removable, room, jnp.inf))
        is_candidate = removable & (place <= _CANDIDATES_PER_REMOVAL * (batch - 1))
        # Of two rows nearest to each other, the more crowded goes first. Elsewhere a lot decides:
        # along a smooth slope of density, every row but one has a more crowded neighbour.
        lot = random.bits(random.fold_in(key, done), mask.shape)
        is_mutual = take(neighbor, neighbor) == index
        yields = jnp.where(is_mutual, take(place, neighbor) < place, take(lot, neighbor) < lot)
        is_first = is_candidate & ~(take(is_candidate, neighbor) & yields)
        waits = ~is_first | take(is_first, neighbor)
        turn = jnp.where(removable, place + jnp.where(waits, len(mask), 0), 2 * len(mask))
        return mask & (sorted_places(turn) >= batch)

    return jax.lax.fori_loop(0, rounds, remove_batch, mask)
