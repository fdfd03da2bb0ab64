"""Choosing the subproblems that breed in a step."""

from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray, PyTree

from jmoead._kernels import random
from jmoead._kernels.control import update_if
from jmoead._kernels.rows import choose, take
from jmoead.engine.context import Context
from jmoead.engine.moead.decomposition import Decomposition
from jmoead.engine.moead.search import Search

TOURNAMENT_SIZE = 10


@dataclass(frozen=True)
class Allocation:
    """The part that chooses the parents. This one takes every subproblem in turn."""

    def init(self, search: Search, decomposition: Decomposition) -> PyTree:
        """This part's memory, kept as `search.allocation`."""
        return None

    def choose(self, key: PRNGKeyArray, search: Search, context: Context) -> Int[Array, "B"]:
        """The parents of this step."""
        batch, size = context.batch_size, len(search.weights)
        if batch == size:
            return jnp.arange(size)
        return (context.children - batch + jnp.arange(batch)) % size

    def learn(
        self, search: Search, winners: Array, decomposition: Decomposition, context: Context
    ) -> PyTree:
        """The memory after a replacement, in which subproblem i took child `winners[i]`, or -1."""
        return search.allocation

    def renew(self, search: Search, new: Bool[Array, "N"], decomposition: Decomposition) -> PyTree:
        """The memory after an adaptation that made the subproblems in `new`."""
        return search.allocation


class Utilities(NamedTuple):
    """Each subproblem's utility, its objectives at the last update, and the axis subproblems."""

    utility: Float[Array, "N"]
    earlier_f: Float[Array, "N m"]
    axes: Int[Array, "m"]


@dataclass(frozen=True)
class ByUtility(Allocation):
    """Dynamic resource allocation (Zhang, Liu and Li, 2009).

    A generation visits the m axis subproblems, then the winners of 10-tournaments on utility. Every
    `period` generations a utility becomes 1 if its score fell by a share d > 0.001, and is
    otherwise multiplied by `0.95 + 50 d`.

    Attributes:
        generation: Children in a generation.
    """

    generation: int
    period: int = 50

    def init(self, search: Search, decomposition: Decomposition) -> Utilities:
        axes = decomposition.directions(search).argmax(axis=0)
        return Utilities(jnp.ones_like(search.population.violation), search.population.f, axes)

    def choose(self, key: PRNGKeyArray, search: Search, context: Context) -> Int[Array, "B"]:
        batch, memory = context.batch_size, search.allocation
        winners = tournament(key, memory.utility, search.n_subproblems, batch)
        # In a small population the axes would otherwise take every turn.
        generation = max(self.generation, 2 * context.n_obj)
        turn = (context.children - batch + jnp.arange(batch)) % generation
        axis = take(memory.axes, jnp.minimum(turn, context.n_obj - 1))
        return jnp.where(turn < context.n_obj, axis, winners)

    def learn(
        self, search: Search, winners: Array, decomposition: Decomposition, context: Context
    ) -> Utilities:
        def update(memory: Utilities) -> Utilities:
            fall = relative_fall(search, memory.earlier_f, decomposition)
            utility = jnp.where(fall > 0.001, 1, memory.utility * (0.95 + 50 * fall))
            return Utilities(utility, search.population.f, memory.axes)

        due = context.every(self.period * self.generation)
        return update_if(due, update, search.allocation)

    def renew(
        self, search: Search, new: Bool[Array, "N"], decomposition: Decomposition
    ) -> Utilities:
        fresh = self.init(search, decomposition)
        utility, earlier_f = choose(new, fresh[:2], search.allocation[:2])
        return Utilities(utility, earlier_f, fresh.axes)


def relative_fall(
    search: Search, earlier_f: Float[Array, "N m"], decomposition: Decomposition
) -> Float[Array, "N"]:
    """The share by which each score has fallen, both scores taken on today's scale."""
    earlier = decomposition.score(search, earlier_f, search.weights)
    fall = (earlier - decomposition.current(search)) / jnp.abs(earlier)
    return jnp.where(fall > 0, jnp.minimum(fall, 1), 0)


def tournament(
    key: PRNGKeyArray, merit: Float[Array, "N"], size: Int[Array, ""] | int, count: int
) -> Int[Array, "count"]:
    """The winners of `count` tournaments among the first `size` rows."""
    entrants = random.below(key, size, (TOURNAMENT_SIZE, count))
    merits = take(merit, entrants)
    winner, best = entrants[0], merits[0]
    for entrant, rival in zip(entrants[1:], merits[1:], strict=True):
        winner, best = jnp.where(rival > best, entrant, winner), jnp.maximum(rival, best)
    return winner
