"""Choosing the mates of each parent."""

import math
from dataclasses import dataclass

import jax.numpy as jnp
from jaxtyping import Array, Float, Int, PRNGKeyArray

from jmoead import _checks
from jmoead._kernels import random
from jmoead._kernels.compiling import fence
from jmoead._kernels.rows import scatter_max, take
from jmoead.engine.search import AT_HOME, Brood, Search


@dataclass(frozen=True)
class Mating:
    """Two distinct mates from the neighbourhood, or at times from everyone (Li and Zhang, 2009).

    A fixed few rows of the batch, evenly spaced from a random start, may roam. Each child thus
    roams with probability `1 - neighbor_rate`, and replacement knows how many can.
    """

    neighbor_rate: float = 0.9

    def __post_init__(self) -> None:
        _checks.within("neighbor_rate", self.neighbor_rate, 0, 1)

    def n_roamers(self, batch_size: int) -> int:
        count = math.ceil(round((1 - self.neighbor_rate) * batch_size, 9))
        # Whole vectors are quicker than fewer rows with a scalar remainder.
        return count if count <= 4 else min(math.ceil(count / 8) * 8, batch_size)

    def __call__(
        self, key: PRNGKeyArray, parents: Int[Array, "B"], search: Search
    ) -> tuple[Int[Array, "2 B"], Brood]:
        batch, count = len(parents), self.n_roamers(len(parents))
        n_neighbors = search.neighbors.shape[1]
        draws = fence(random.uniform(key, (2 * batch + count + 1,)))
        pairs, chances, turn = (
            draws[: 2 * batch].reshape(2, batch),
            draws[2 * batch : -1],
            draws[-1],
        )
        places = parents * n_neighbors + _distinct(pairs, n_neighbors)
        mates = take(search.neighbors.ravel(), places)
        if count == 0:
            return mates, Brood(parents, parents[:0], jnp.full(batch, AT_HOME))

        roamers = (random.scale(turn, batch) + batch // count * jnp.arange(count)) % batch
        roaming = chances < (1 - self.neighbor_rate) * batch / count
        slots = jnp.where(roaming, jnp.arange(count), AT_HOME)
        slot = scatter_max(jnp.full(batch, AT_HOME), roamers, slots)
        mates = jnp.where(slot == AT_HOME, mates, _distinct(pairs, search.n_subproblems))
        return fence(mates), Brood(parents, roamers, slot)


def _distinct(draws: Float[Array, "2 B"], size: Int[Array, ""] | int) -> Int[Array, "2 B"]:
    first, second = random.scale(draws[0], size), random.scale(draws[1], size - 1)
    return jnp.where(jnp.arange(2)[:, None] == 0, first, second + (second >= first))
