"""The priority-queue update of Chen, Chen and Zhang (2009): an allocation and its replacement."""

from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Int, PRNGKeyArray

from jmoead._kernels.rows import scatter_max, take
from jmoead.engine.allocation import Allocation
from jmoead.engine.context import Context
from jmoead.engine.decomposition import Decomposition
from jmoead.engine.replacement import NOBODY, CappedReplacement, Contest, Proposals, first_places
from jmoead.engine.search import Search


class Queue(NamedTuple):
    """The subproblems from head to tail, and the parent of each row of the batch."""

    order: Int[Array, "N"]
    parents: Int[Array, "B"]


@dataclass(frozen=True)
class FromQueueTail(Allocation):
    """The subproblem that a child last sent to the tail breeds next, until it has a success.

    Each row of a batch follows its own line of descent. Breeding a whole batch from the one tail
    would fill the population with that parent's children.
    """

    def init(self, search: Search, decomposition: Decomposition) -> Queue:
        # The solutions are random, so any order will do that keeps neighbours apart.
        order = jnp.argsort(jnp.arange(len(search.weights)) * 0.6180339887 % 1)
        return Queue(order, order[-len(search.brood.parents) :])

    def choose(self, key: PRNGKeyArray, search: Search, context: Context) -> Int[Array, "B"]:
        return search.allocation.parents

    def learn(
        self,
        search: Search,
        winners: Int[Array, "N"],
        decomposition: Decomposition,
        context: Context,
    ) -> Queue:
        """Move the improved subproblems to the tail, keeping their order."""
        order, parents = search.allocation
        winners, index = take(winners, order), jnp.arange(len(order))
        moves = winners != NOBODY
        moved = jnp.cumsum(moves)
        place = jnp.where(moves, len(order) - moved[-1] + moved - 1, index - moved)
        last_won = scatter_max(
            jnp.full_like(parents, -1), jnp.maximum(winners, 0), jnp.where(moves, index, -1)
        )
        return Queue(
            order.at[place].set(order, unique_indices=True, mode="promise_in_bounds"),
            jnp.where(last_won < 0, parents, take(order, jnp.maximum(last_won, 0))),
        )


@dataclass(frozen=True)
class QueueReplacement(CappedReplacement):
    """Propose to the first `cap` subproblems improved, scanning the whole queue from its head."""

    def propose(self, key: PRNGKeyArray, contest: Contest) -> Proposals:
        queue = contest.search.allocation.order
        improves = contest.improves(None, queue[:, None], strict=self.strict)
        places, made = first_places(improves, min(self.cap or len(queue), len(queue)))
        return Proposals(take(queue, places), made)
