"""Which subproblems of IMOEA/DA breed."""

from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jmoead._kernels.rows import choose
from jmoead.engine.moead.allocation import relative_fall, tournament
from jmoead.parts import Allocation, Context, Decomposition, Search


class Gains(NamedTuple):
    """How far each score fell in the last generation, and the objectives at its end."""

    fall: Float[Array, "N"]
    earlier_f: Float[Array, "N m"]


@dataclass(frozen=True)
class ByRecentGain(Allocation):
    """10-tournaments on the relative fall of each score in the last generation (Dai and Lei, 2018).

    Attributes:
        generation: Children in a generation.
    """

    generation: int

    def init(self, search: Search, decomposition: Decomposition) -> Gains:
        return Gains(jnp.full_like(search.population.violation, 0.01), search.population.f)

    def choose(self, key: PRNGKeyArray, search: Search, context: Context) -> Int[Array, "B"]:
        return tournament(key, search.allocation.fall, search.n_subproblems, context.batch_size)

    def learn(
        self, search: Search, winners: Array, decomposition: Decomposition, context: Context
    ) -> Gains:
        fall = relative_fall(search, search.allocation.earlier_f, decomposition)
        due = context.every(self.generation)
        return choose(due, Gains(fall, search.population.f), search.allocation)

    def renew(self, search: Search, new: Bool[Array, "N"], decomposition: Decomposition) -> Gains:
        return choose(new, self.init(search, decomposition), search.allocation)
