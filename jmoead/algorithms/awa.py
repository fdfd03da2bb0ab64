"""MOEA/D with adaptive weight adjustment."""

from dataclasses import dataclass
from typing import NamedTuple, Unpack

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jmoead import _checks
from jmoead._kernels.neighbors import nearest, squared_distance
from jmoead._kernels.ordering import insert_sorted
from jmoead._kernels.pairs import against
from jmoead._kernels.reductions import argmin
from jmoead._kernels.rows import choose, join, take
from jmoead._kernels.thinning import sparsity, thin_by_sparsity
from jmoead.dominance import dominates
from jmoead.engine.algorithm import Algorithm
from jmoead.engine.buffer import Buffer
from jmoead.engine.factory import factory
from jmoead.engine.moead.options import AWA_FRAME, Options, fifth_of, with_utility
from jmoead.engine.moead.schedule import LateAdaptation, LateSchedule
from jmoead.parts import (
    Context,
    Decomposition,
    Population,
    Search,
    with_best_solutions,
    with_weights,
)


@factory
def moead_awa(
    pop_size: int = 100,
    *,
    interval: int | None = None,
    start: float = 0.8,
    moved_share: float = 0.05,
    archive_share: float = 1.5,
    **options: Unpack[Options],
) -> Algorithm:
    """MOEA/D-AWA (Qi, Ma, Liu, Jiao, Sun and Wu, Evolutionary Computation 22(2), 2014).

    It is `moead_dra` with SBX and WS-transformed weights. Late in the run it deletes the
    subproblems of the most crowded solutions, and adds `w = WS(f - ideal)` for the sparsest members
    of an elite archive. Sparsity is the product of the distances to the m nearest points.

    Reconstructed: the mate of SBX, n_r = N / 100, the utility of a new subproblem and the default
    `interval`. The archive takes in every child, N at a time. Children are clipped to the box: the
    printed `repair=variation.reset` cannot converge to an optimum on a bound, as those of ZDT are.

    Args:
        pop_size: The number of subproblems, N.
        interval: Generations of N / 5 children between adjustments, the paper's wag. By default
            100 for two objectives and 10 for more.
        start: The share of the budget spent before the archive and the adjustments begin.
        moved_share: The share of the subproblems moved by each adjustment.
        archive_share: The size of the archive, as a multiple of N.
        **options: See `Options`.

    Example:
        >>> moead_awa(300, interval=50, moved_share=0.1)
        moead_awa(pop_size=300, batch_size=60)
    """
    schedule = LateSchedule(fifth_of(pop_size), interval, start)
    adaptation = SparsityAdjustment(schedule, moved_share, archive_share)
    return with_utility("moead_awa", pop_size, AWA_FRAME | options, adaptation=adaptation)


class ExternalPopulation(NamedTuple):
    """The paper's archive, and the children that wait to be merged into it."""

    members: Population
    waiting: Buffer


@dataclass(frozen=True)
class SparsityAdjustment(LateAdaptation):
    """Move subproblems from the most crowded solutions to the sparsest members of an archive.

    These are Algorithms 2 and 3 of the paper.

    Attributes:
        moved_share: The share of the subproblems moved each time, nus / N.
        archive_share: The size of the archive, as a multiple of N.
    """

    moved_share: float = 0.05
    archive_share: float = 1.5

    def __post_init__(self) -> None:
        _checks.within("moved_share", self.moved_share, 0, 0.5)
        _checks.within("archive_share", self.archive_share, 1, 100)

    def init(self, search: Search, decomposition: Decomposition, context: Context) -> Search:
        population = search.population
        members = population.vacant(int(self.archive_share * population.size))
        waiting = Buffer.empty(population, population.size, context.batch_size)
        return search._replace(adaptation=ExternalPopulation(members, waiting))

    def observe(
        self, search: Search, children: Population, decomposition: Decomposition, context: Context
    ) -> Search:
        members, waiting = search.adaptation.members, search.adaptation.waiting.add(children)

        def merge(members: Population) -> Population:
            first = search.population.packed(search.population.usable, members.size)
            pool = join(choose(members.usable.any(), members, first), waiting.points)
            front = pool.front_mask(distinct=True)
            kept = thin_by_sparsity(decomposition.scaled(search, pool.f), front, members.size)
            return pool.packed(kept, members.size)

        due = context.every(waiting.points.size) & ~self.schedule.over(context)
        due &= context.children >= context.share(self.schedule.start)
        members = jax.lax.cond(due, merge, lambda same: same, members)
        return search._replace(adaptation=ExternalPopulation(members, waiting))

    def adjust(
        self, key: PRNGKeyArray, search: Search, decomposition: Decomposition, context: Context
    ) -> Search:
        search = with_best_solutions(search, search.population, decomposition, context)
        population, archive = search.population, search.adaptation.members
        beaten = dominates(population.f[:, None], archive.f) & population.feasible[:, None]
        on_offer = archive.usable & ~beaten.any(axis=0)
        count = jnp.minimum(max(round(self.moved_share * population.size), 1), on_offer.sum())

        held, offered = (decomposition.scaled(search, p.f) for p in (population, archive))
        kept = thin_by_sparsity(held, population.usable, population.size - count)
        source = fill_sparsest(held, kept, choose(on_offer, offered, 0.0), on_offer, count)
        moved, source = source >= 0, jnp.maximum(source, 0)
        search = search._replace(population=choose(moved, take(archive, source), population))
        aimed = decomposition.aim(search, take(offered, source))
        return with_weights(search, choose(moved, aimed, search.weights))


def fill_sparsest(
    held: Float[Array, "N m"],
    kept: Bool[Array, "N"],
    offered: Float[Array, "E m"],
    on_offer: Bool[Array, "E"],
    count: Int[Array, ""],
) -> Int[Array, "N"]:
    """For `count` rows not kept, one by one, the offered point sparsest among the held; else -1."""
    distances = against(squared_distance, offered)

    def fill(_: Array, state: tuple) -> tuple:
        source, squares, on_offer = state
        best = argmin(jnp.where(on_offer, -sparsity(squares), jnp.inf))
        place = jnp.argmax(~kept & (source < 0))
        squares = insert_sorted(squares, distances(offered[best]))
        return source.at[place].set(best), squares, on_offer.at[best].set(False)

    squares = list(nearest(offered, held, where=kept, count=held.shape[1]).squared_distance)
    return jax.lax.fori_loop(0, count, fill, (jnp.full(len(held), -1), squares, on_offer))[0]
