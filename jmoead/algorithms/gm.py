"""Guided mutation and the priority-queue update (Chen, Chen and Zhang, CEC 2009)."""

from dataclasses import dataclass
from functools import partial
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

_PRINTED_GUIDED = Options(
    crossover=partial(variation.guided, least_step=0.005), mutation=variation.no_mutation
)


@factory
def moead_gm(
    pop_size: int = 100, *, as_printed: bool = False, **options: Unpack[Options]
) -> Algorithm:
    """MOEA/D-GM (Chen, Chen and Zhang, CEC 2009): `moead_de` with `variation.guided` for DE.

    T is N / 10. Departures: the polynomial mutation and the `between` repair of `moead_de` stay,
    and the least step is a share of a variable's range.

    Args:
        pop_size: The number of subproblems, N.
        as_printed: Whether to do without the departures: guided mutation alone, with a least step
            of 0.005, and `variation.reset`.
        **options: See `Options`.

    Example:
        >>> moead_gm(200, max_replacements=1)
        moead_gm(pop_size=200, batch_size=200)
    """
    return compose("moead_gm", pop_size, _with_guided(pop_size, as_printed) | options)


@factory
def moead_qde(
    pop_size: int = 100, *, as_printed: bool = False, **options: Unpack[Options]
) -> Algorithm:
    """MOEA/D-QDE (Chen, Chen and Zhang, CEC 2009): `moead_de` with the priority-queue update.

    The subproblem at the tail of a queue breeds. Its child takes the first two subproblems that it
    improves, counting from the head, and these move to the tail. That is exact at `batch_size=1`.
    The default batch of N / 5 follows that many lines of descent at once.

    Departures: after a child that takes no place, the next subproblem in turn breeds. Variables
    are repaired by `variation.between`.

    Args:
        pop_size: The number of subproblems, N.
        as_printed: Whether the tail breeds until it has a success, with `variation.reset`.
        **options: See `Options`.

    Example:
        >>> moead_qde(100, batch_size=1)
        moead_qde(pop_size=100, batch_size=1)
    """
    return _queued("moead_qde", pop_size, _with_de(pop_size, as_printed) | options, as_printed)


@factory
def moead_qgm(
    pop_size: int = 100, *, as_printed: bool = False, **options: Unpack[Options]
) -> Algorithm:
    """MOEA/D-QGM (Chen, Chen and Zhang, CEC 2009): `moead_gm` with the queue of `moead_qde`.

    Args:
        pop_size: The number of subproblems, N.
        as_printed: Whether to do without the departures of both.
        **options: See `Options`.

    Example:
        >>> moead_qgm(100)
        moead_qgm(pop_size=100, batch_size=20)
    """
    return _queued("moead_qgm", pop_size, _with_guided(pop_size, as_printed) | options, as_printed)


def _with_de(pop_size: int, as_printed: bool) -> Options:
    repair = variation.reset if as_printed else variation.between
    return Options(n_neighbors=tenth_of(pop_size), crossover=variation.differential, repair=repair)


def _with_guided(pop_size: int, as_printed: bool) -> Options:
    guided = _PRINTED_GUIDED if as_printed else Options(crossover=variation.guided)
    return _with_de(pop_size, as_printed) | guided


def _queued(name: str, pop_size: int, options: Options, as_printed: bool) -> Algorithm:
    return compose(
        name,
        pop_size,
        Options(batch_size=fifth_of(pop_size)) | options,
        allocation=FromQueueTail(persists=as_printed),
        replacement=QueueReplacement(options.get("max_replacements", 2)),
    )


class Queue(NamedTuple):
    """The subproblems from head to tail, and the parent of each row of the batch."""

    order: Int[Array, "N"]
    parents: Int[Array, "B"]


@dataclass(frozen=True)
class FromQueueTail(Allocation):
    """The subproblem that a child last sent to the tail breeds next.

    Each row of a batch follows its own line of descent. Breeding a whole batch from the one tail
    would fill the population with that parent's children.

    Attributes:
        persists: Whether a parent breeds until it has a success. Otherwise the next subproblem in
            turn takes over: a child that beats only stale solutions is itself poor, and if only
            such children breed, the best solutions never do.
    """

    persists: bool = False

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
        if not self.persists:
            parents = (context.children + jnp.arange(len(parents))) % len(order)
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
