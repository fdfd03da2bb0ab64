"""Guided mutation and the priority-queue update (Chen, Chen and Zhang, CEC 2009)."""

from dataclasses import dataclass
from typing import NamedTuple, Unpack

import jax.numpy as jnp
from jaxtyping import Array, Int, PRNGKeyArray

from jmoead import variation
from jmoead._kernels.blocks import reduced_in_blocks
from jmoead._kernels.ordering import first_true
from jmoead._kernels.rows import scatter_max, take
from jmoead.engine.algorithm import Algorithm
from jmoead.engine.factory import factory
from jmoead.engine.moead.options import Options, compose, fifth_of, tenth_of
from jmoead.engine.moead.replacement import NOBODY, CappedReplacement, in_groups
from jmoead.parts import Allocation, Context, Decomposition, Offspring, Proposals, Search

_GUIDED = Options(crossover=variation.guided, mutation=variation.no_mutation)


@factory
def moead_gm(pop_size: int = 100, **options: Unpack[Options]) -> Algorithm:
    """MOEA/D-GM (Chen, Chen and Zhang, CEC 2009): `moead_de` with `variation.guided` for DE.

    T is N / 10. The exact form of the mutation and the `between` repair are reconstructions.

    Args:
        pop_size: The number of subproblems, N.
        **options: See `Options`.

    Example:
        >>> moead_gm(200, max_replacements=1)
        moead_gm(pop_size=200, batch_size=200)
    """
    return compose("moead_gm", pop_size, _paper(pop_size) | _GUIDED | options)


@factory
def moead_qde(pop_size: int = 100, **options: Unpack[Options]) -> Algorithm:
    """MOEA/D-QDE (Chen, Chen and Zhang, CEC 2009): `moead_de` with the priority-queue update.

    The subproblem at the tail of a queue breeds. Its child takes the first two subproblems that it
    improves, counting from the head, and these move to the tail. That is exact at `batch_size=1`.
    The default batch of N / 5 follows that many lines of descent at once.

    Args:
        pop_size: The number of subproblems, N.
        **options: See `Options`.

    Example:
        >>> moead_qde(100, batch_size=1)
        moead_qde(pop_size=100, batch_size=1)
    """
    return _queued("moead_qde", pop_size, Options(crossover=variation.differential) | options)


@factory
def moead_qgm(pop_size: int = 100, **options: Unpack[Options]) -> Algorithm:
    """MOEA/D-QGM (Chen, Chen and Zhang, CEC 2009): `moead_gm` with the queue of `moead_qde`.

    Args:
        pop_size: The number of subproblems, N.
        **options: See `Options`.

    Example:
        >>> moead_qgm(100)
        moead_qgm(pop_size=100, batch_size=20)
    """
    return _queued("moead_qgm", pop_size, _GUIDED | options)


def _paper(pop_size: int) -> Options:
    return Options(n_neighbors=tenth_of(pop_size), repair=variation.between)


def _queued(name: str, pop_size: int, options: Options) -> Algorithm:
    batch = Options(batch_size=fifth_of(pop_size))
    return compose(
        name,
        pop_size,
        _paper(pop_size) | batch | options,
        allocation=FromQueueTail(),
        replacement=QueueReplacement(options.get("max_replacements", 2)),
    )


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
        order = jnp.argsort(jnp.arange(len(search.weights), dtype=float) * 0.6180339887 % 1)
        return Queue(order, order[-len(search.mating.parents) :])

    def choose(self, key: PRNGKeyArray, search: Search, context: Context) -> Int[Array, "B"]:
        return search.allocation.parents

    def learn(
        self, search: Search, winners: Array, decomposition: Decomposition, context: Context
    ) -> Queue:
        """Move the improved subproblems to the tail, keeping their order."""
        order, parents = search.allocation
        winners, index = take(winners, order), jnp.arange(len(order))
        moves = winners != NOBODY
        moved = jnp.cumsum(moves)
        place = jnp.where(moves, len(order) - moved[-1] + moved - 1, index - moved)
        won = jnp.where(moves, index, -1)
        last_won = scatter_max(jnp.full_like(parents, -1), jnp.maximum(winners, 0), won)
        return Queue(
            order.at[place].set(order, unique_indices=True, mode="promise_in_bounds"),
            jnp.where(last_won < 0, parents, take(order, jnp.maximum(last_won, 0))),
        )


@dataclass(frozen=True)
class QueueReplacement(CappedReplacement):
    """Propose to the first `cap` subproblems improved, scanning the whole queue from its head."""

    def propose(self, key: PRNGKeyArray, offspring: Offspring) -> Proposals:
        queue = offspring.search.allocation.order

        def first_improved(some: Offspring, _: None) -> Proposals:
            improves = some.improves(queue[:, None], strict=self.strict)
            return Proposals(*first_true(improves, min(self.cap or len(queue), len(queue))))

        places, made = in_groups(first_improved, offspring, None, len(queue), reduced_in_blocks)
        return Proposals(take(queue, places), made)
