"""The non-dominated sorting genetic algorithm."""

from dataclasses import dataclass
from typing import Unpack

import jax.numpy as jnp
from jaxtyping import PRNGKeyArray

from jmoead.engine.algorithm import Algorithm
from jmoead.engine.factory import factory
from jmoead.engine.generational.fronts import crowding_distance, front_numbers
from jmoead.engine.generational.loop import (
    Generation,
    Selection,
    SharedOptions,
    first_in_order,
    generational,
)
from jmoead.parts import Context, Population


@factory
def nsga2(pop_size: int = 100, **options: Unpack[SharedOptions]) -> Algorithm:
    """NSGA-II (Deb et al., IEEE Transactions on Evolutionary Computation 6(2), 2002).

    Whole fronts survive, and the last is cut by crowding distance. Parents win binary tournaments
    on the same order.

    Args:
        pop_size: Survivors of each generation. A generation takes time quadratic in it.
        **options: `batch_size`, `crossover`, `mutation`, `repair` and `constraint_rule`; see
            `Options`. The defaults are N children, SBX, polynomial mutation and clipping.

    Example:
        >>> nsga2(100, batch_size=1)
        nsga2(pop_size=100, batch_size=1)
    """
    return generational("nsga2", pop_size, ByCrowding(), options)


@dataclass(frozen=True)
class ByCrowding(Selection):
    """Earlier fronts first, and within a front the larger crowding distance."""

    tournament = 2

    def start(self, key: PRNGKeyArray, population: Population, context: Context) -> Generation:
        return self(key, population, None, population.size, context)

    def __call__(
        self, key: PRNGKeyArray, union: Population, memory: None, size: int, context: Context
    ) -> Generation:
        front = front_numbers(union, size, context)
        distance = crowding_distance(jnp.where(union.usable[:, None], union.f, 0.0), front)
        return Generation(first_in_order(union, size, front, -distance))
