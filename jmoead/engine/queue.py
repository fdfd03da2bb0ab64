"""The priority-queue update of Chen, Chen and Zhang (2009): an allocation and its replacement."""

from dataclasses import dataclass

import jax.numpy as jnp
from jaxtyping import Array, Int, PRNGKeyArray

from jmoead._arrays import take
from jmoead.engine.allocation import Allocation
from jmoead.engine.context import Context
from jmoead.engine.decomposition import Decomposition
from jmoead.engine.replacement import NOBODY, CappedReplacement, Contest, Proposals, first_places
from jmoead.engine.search import Search


@dataclass(frozen=True)
class FromQueueTail(Allocation):
    """The subproblem last improved breeds. The memory is the queue, from head to tail.

    In a batch, every child has that parent: most children fail, and then the paper keeps it too.
    """

    def init(self, search: Search, decomposition: Decomposition) -> Int[Array, "N"]:
        # Any order is a random one, since the solutions are; a stride parts the neighbours.
        size = len(search.weights)
        return jnp.argsort(jnp.arange(size) * 0.6180339887 % 1)

    def choose(self, key: PRNGKeyArray, search: Search, context: Context) -> Int[Array, "B"]:
        return jnp.full(context.batch_size, search.allocation[-1])

    def learn(
        self,
        search: Search,
        winners: Int[Array, "N"],
        decomposition: Decomposition,
        context: Context,
    ) -> Int[Array, "N"]:
        """Move the improved subproblems to the tail, keeping their order."""
        queue = search.allocation
        moves = take(winners, queue) != NOBODY
        moved = jnp.cumsum(moves)
        place = jnp.where(moves, len(queue) - moved[-1] + moved - 1, jnp.arange(len(queue)) - moved)
        return queue.at[place].set(queue, unique_indices=True, mode="promise_in_bounds")


@dataclass(frozen=True)
class QueueReplacement(CappedReplacement):
    """Propose to the first `cap` subproblems improved, scanning the whole queue from its head."""

    def propose(self, key: PRNGKeyArray, contest: Contest) -> Proposals:
        queue = contest.search.allocation
        improves = contest.improves(None, queue[:, None], strict=self.strict)
        places, made = first_places(improves, min(self.cap or len(queue), len(queue)))
        return Proposals(take(queue, places), made)
