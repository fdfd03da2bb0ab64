"""MOEA/D with adaptive weight adjustment."""

from dataclasses import dataclass
from typing import NamedTuple, Unpack

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Int, PRNGKeyArray

from jmoead import _checks, variation
from jmoead._kernels.dominance import beats
from jmoead._kernels.filling import fill_sparsest
from jmoead._kernels.pairs import any_over_pairs
from jmoead._kernels.rows import choose, join, take
from jmoead._kernels.thinning import thin_by_sparsity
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
    exact: bool = False,
    as_printed: bool = False,
    **options: Unpack[Options],
) -> Algorithm:
    """MOEA/D-AWA (Qi, Ma, Liu, Jiao, Sun and Wu, Evolutionary Computation 22(2), 2014).

    It is `moead_dra` with SBX and WS-transformed weights. Late in the run it deletes the
    subproblems of the most crowded solutions, and adds `w = WS(f - ideal)` for the sparsest members
    of an elite archive. A point's sparsity is its vicinity distance: the product of the distances
    to the m nearest others. `examples/plain_awa.py` is the same method without the tuning.

    Reconstructed: the mate of SBX, n_r = N / 100, the utility of a new subproblem, and that the
    archive takes in every child, N at a time. Departures: `interval` is shorter for over two
    objectives. Children are clipped to the box: redrawing them, as printed, cannot converge to an
    optimum on a bound, as those of ZDT are.

    Args:
        pop_size: The number of subproblems, N.
        interval: Generations of N / 5 children between adjustments, the paper's wag. By default
            100 for two objectives and 10 for more.
        start: The share of the budget spent before the archive and the adjustments begin.
        moved_share: The share of the subproblems moved by each adjustment.
        archive_share: The size of the archive, as a multiple of N.
        exact: Whether a GPU too deletes and adds points one by one, and not in rounds.
        as_printed: Whether to repair by `variation.reset`, with a default `interval` of 100. The
            paper has one from 100 to 250 for each of its problems.
        **options: See `Options`.

    Example:
        >>> moead_awa(300, interval=50, moved_share=0.1)
        moead_awa(pop_size=300, batch_size=60)
    """
    if as_printed:
        options = Options(repair=variation.reset) | options
        interval = 100 if interval is None else interval
    schedule = LateSchedule(fifth_of(pop_size), interval, start)
    adaptation = SparsityAdjustment(schedule, pop_size, moved_share, archive_share, exact)
    return with_utility("moead_awa", pop_size, AWA_FRAME | options, adaptation=adaptation)


class ExternalPopulation(NamedTuple):
    """The paper's archive, and the children that wait to be merged into it."""

    members: Population
    waiting: Buffer


@dataclass(frozen=True)
class SparsityAdjustment(LateAdaptation):
    """Move subproblems from the most crowded solutions to the sparsest members of an archive.

    Attributes:
        moved_share: The share of the subproblems moved each time, nus / N.
        archive_share: The size of the archive, as a multiple of N.
    """

    pop_size: int
    moved_share: float = 0.05
    archive_share: float = 1.5
    exact: bool = False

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
        waiting = search.adaptation.waiting.add(children)
        return search._replace(adaptation=search.adaptation._replace(waiting=waiting))

    def due(self, context: Context) -> Bool[Array, ""]:
        return self._merges(context) | self.schedule.due(context)

    def adjust(
        self, key: PRNGKeyArray, search: Search, decomposition: Decomposition, context: Context
    ) -> Search:
        members = jax.lax.cond(
            self._merges(context),
            lambda: self._merged(search, decomposition),
            lambda: search.adaptation.members,
        )
        search = search._replace(adaptation=search.adaptation._replace(members=members))
        return jax.lax.cond(
            self.schedule.due(context),
            lambda search: self.moved(search, decomposition, context),
            lambda same: same,
            search,
        )

    def _merges(self, context: Context) -> Bool[Array, ""]:
        """Whether the children fill their buffer, while the archive is in use."""
        due = context.every(self.pop_size + -self.pop_size % context.batch_size)
        started = context.children >= context.share(self.schedule.start)
        return due & started & ~self.schedule.over(context)

    def _merged(self, search: Search, decomposition: Decomposition) -> Population:
        members, waiting = search.adaptation
        first = search.population.packed(search.population.usable, members.size)
        members = choose(members.usable.any(), members, first)
        return updated_external_population(
            members, waiting.points, search, decomposition, self.exact
        )

    def moved(self, search: Search, decomposition: Decomposition, context: Context) -> Search:
        """Steps 4.2 to 4.4 of the paper's Algorithm 4."""
        search = with_best_solutions(search, search.population, decomposition, context)
        population, archive = search.population, search.adaptation.members
        rivals = population.keep(population.feasible).f
        beaten = any_over_pairs(lambda member, rival: beats(rival, member), archive.f, rivals)
        on_offer = archive.usable & ~beaten
        nus = jnp.minimum(max(round(self.moved_share * population.size), 1), on_offer.sum())
        kept = delete_overcrowded(search, decomposition, nus, self.exact)
        return add_to_sparse_regions(search, decomposition, kept, on_offer, nus, self.exact)


def updated_external_population(
    members: Population,
    children: Population,
    search: Search,
    decomposition: Decomposition,
    exact: bool,
) -> Population:
    """Step 4.1: the front of both, less its points of least vicinity distance until it fits."""
    pool = join(members, children)
    points, front = decomposition.scaled(search, pool.f), pool.front_mask(distinct=True)
    return pool.packed(thin_by_sparsity(points, front, members.size, exact=exact), members.size)


def delete_overcrowded(
    search: Search, decomposition: Decomposition, nus: Int[Array, ""], exact: bool
) -> Bool[Array, "N"]:
    """Algorithm 2: the subproblems that stay when, `nus` times, the least sparse one goes."""
    population = search.population
    held = decomposition.scaled(search, population.f)
    return thin_by_sparsity(held, population.usable, population.size - nus, exact=exact)


def add_to_sparse_regions(
    search: Search,
    decomposition: Decomposition,
    kept: Bool[Array, "N"],
    on_offer: Bool[Array, "k"],
    nus: Int[Array, ""],
    exact: bool,
) -> Search:
    """Algorithm 3: `nus` times, the archive's sparsest member gets a row and its optimal weight."""
    population, archive = search.population, search.adaptation.members
    held, offered = (decomposition.scaled(search, p.f) for p in (population, archive))
    finite = choose(on_offer, offered, 0.0)
    source = fill_sparsest(held, kept, finite, on_offer, nus, held.shape[1], exact=exact)
    moved, source = source >= 0, jnp.maximum(source, 0)
    search = search._replace(population=choose(moved, take(archive, source), population))
    aimed = decomposition.aim(search, take(offered, source))
    return with_weights(search, choose(moved, aimed, search.weights))
