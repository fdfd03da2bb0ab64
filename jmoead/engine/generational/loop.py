"""The generational loop: breed from the population, then let parents and children compete."""

import abc
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jmoead._kernels import random
from jmoead._kernels.compiling import fence
from jmoead._kernels.rows import join, take
from jmoead.engine.algorithm import Algorithm
from jmoead.engine.breeding import Breeding
from jmoead.engine.context import Context
from jmoead.engine.generational.pairwise import sorted_rows
from jmoead.engine.population import Population


class Generation(NamedTuple):
    """The survivors, usable rows first, and whatever their selection remembers."""

    population: Population
    memory: Any = None


class Selection(abc.ABC):
    """A way to choose survivors.

    Attributes:
        tournament: The entrants for each choice of a parent; 1 is random mating. The earliest row
            wins, so a selection with tournaments returns its survivors best first.
    """

    tournament: ClassVar[int] = 1

    @abc.abstractmethod
    def start(self, key: PRNGKeyArray, population: Population, context: Context) -> Generation:
        """The first generation, from the initial population."""

    @abc.abstractmethod
    def __call__(
        self, key: PRNGKeyArray, union: Population, memory: Any, size: int, context: Context
    ) -> Generation:
        """The survivors among children and parents, for a population of `size`."""

    def outcome(
        self, generation: Generation, size: int, context: Context
    ) -> tuple[Population, dict[str, Array]]:
        """The `size` rows of the result, and its details."""
        return generation.population, {}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Generational(Algorithm):
    """A (mu + lambda) evolutionary algorithm, with mu = `pop_size` and lambda = `batch_size`."""

    selection: Selection
    breeding: Breeding

    def start(self, key: PRNGKeyArray, population: Population, context: Context) -> Generation:
        return self.selection.start(key, population, context)

    def breed(
        self, key: PRNGKeyArray, search: Generation, context: Context
    ) -> tuple[Float[Array, "B n"], Generation]:
        mate_key, child_key = random.split(key)
        population = search.population
        pool = jnp.where(population.usable.any(), population.usable.sum(), self.pop_size)
        entrants = random.below(mate_key, pool, (self.selection.tournament, 3, self.batch_size))
        winners = fence(entrants.min(axis=0))
        return self.breeding(child_key, population.x, winners[0], winners[1:], context), search

    def select(
        self, key: PRNGKeyArray, search: Generation, children: Population, context: Context
    ) -> Generation:
        # Ties go to earlier rows. With the children first, the search drifts across plateaus.
        union = fence(join(children, search.population))
        return self.selection(key, union, search.memory, self.pop_size, context)

    def outcome(self, search: Generation, context: Context) -> tuple[Population, dict[str, Array]]:
        return self.selection.outcome(search, self.pop_size, context)


def best_rows(population: Population, size: int, *keys: Array) -> Population:
    """The first `size` rows in the lexicographic order of `keys`."""
    return take(population, fence(sorted_rows(*keys)[:size]))
