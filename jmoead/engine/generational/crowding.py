"""The selection of NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002)."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int, PRNGKeyArray

from jmoead._kernels.rows import take
from jmoead.engine.context import Context
from jmoead.engine.generational.fronts import front_numbers, front_range
from jmoead.engine.generational.loop import Generation, Selection, best_rows
from jmoead.engine.generational.pairwise import sorted_rows
from jmoead.engine.population import Population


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
        return Generation(best_rows(union, size, front, -distance))


def crowding_distance(f: Float[Array, "k m"], front: Int[Array, "k"]) -> Float[Array, "k"]:
    """The sum over objectives of `(next - previous) / range` within a front; infinite at its ends.

    An objective that is constant in a front has no ends and adds nothing.
    """

    def add_objective(total: Array, values: Array) -> tuple[Array, None]:
        order = sorted_rows(front, values)
        lined_up, fronts, span = take((values, front, front_range(values, front)), order)
        is_end = (jnp.diff(fronts, prepend=-1) != 0) | (jnp.diff(fronts, append=-1) != 0)
        gap = jnp.where(is_end, jnp.inf, (jnp.roll(lined_up, -1) - jnp.roll(lined_up, 1)) / span)
        return total.at[order].add(jnp.where(span > 0, gap, 0), unique_indices=True), None

    return jax.lax.scan(add_objective, jnp.zeros_like(f[:, 0]), f.T)[0]
