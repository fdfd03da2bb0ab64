"""Adaptive weight adjustment (Qi et al., 2014, Algorithms 2 and 3)."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jmoead import _checks
from jmoead._kernels.reductions import argmin
from jmoead._kernels.rows import choose, take
from jmoead._neighbors import distances_from, nearest
from jmoead._ranks import keep_least
from jmoead._thinning import thin, vicinity
from jmoead.dominance import dominates
from jmoead.engine.adaptation.base import Adaptation, with_best_solutions, with_weights
from jmoead.engine.archive import Archive
from jmoead.engine.context import Context
from jmoead.engine.decomposition import Decomposition
from jmoead.engine.population import Population
from jmoead.engine.search import Search


@dataclass(frozen=True)
class LateSchedule:
    """Every `interval` generations, once the share `start` of the run is over.

    Attributes:
        generation: Children in a generation.
        interval: None for 100 generations with two objectives and 10 with more.
    """

    generation: int
    interval: int | None = None
    start: float = 0.8

    def __post_init__(self) -> None:
        _checks.within("start", self.start, 0, 1)
        if self.interval is not None:
            object.__setattr__(self, "interval", _checks.whole_number("interval", self.interval))

    def due(self, context: Context) -> Bool[Array, ""]:
        started = context.children >= context.share(self.start)
        return started & context.every(self._period(context)) & ~context.last

    def over(self, context: Context) -> Bool[Array, ""]:
        """Whether nothing is due at this step or later."""
        period, batch = self._period(context), context.batch_size
        return (context.children - batch) // period >= (context.clock.steps - 1) * batch // period

    def _period(self, context: Context) -> int:
        return (self.interval or (100 if context.n_obj == 2 else 10)) * self.generation


@dataclass(frozen=True)
class SparsityAdjustment(Adaptation):
    """Move subproblems from the most crowded solutions to the sparsest members of an archive.

    Attributes:
        moved_share: The share of the subproblems moved each time, nus / N.
        archive_share: The size of the archive, as a multiple of N.
    """

    schedule: LateSchedule
    moved_share: float = 0.05
    archive_share: float = 1.5

    def __post_init__(self) -> None:
        _checks.within("moved_share", self.moved_share, 0, 0.5)
        _checks.within("archive_share", self.archive_share, 1, 100)

    def init(self, search: Search, decomposition: Decomposition, context: Context) -> Search:
        size = search.population.size
        archive = Archive.empty(search.population, int(self.archive_share * size), size, context)
        return search._replace(adaptation=archive)

    def observe(
        self, search: Search, children: Population, decomposition: Decomposition, context: Context
    ) -> Search:
        archive: Archive = search.adaptation.note(children, context)
        since_start = context.children - context.share(self.schedule.start)

        def prune(pool: Population, mask: Array, size: int) -> Array:
            return thin(decomposition.scaled(search, pool.f), mask, size)

        def merge(archive: Archive) -> Archive:
            members = jax.lax.cond(
                archive.members.usable.any(),
                lambda: archive.members,
                lambda: search.population.packed(search.population.usable, archive.members.size),
            )
            return archive._replace(members=members).merged(prune)

        due = (since_start >= 0) & archive.full(context) & ~self.schedule.over(context)
        return search._replace(adaptation=jax.lax.cond(due, merge, lambda same: same, archive))

    def due(self, context: Context) -> Bool[Array, ""]:
        return self.schedule.due(context)

    def adjust(
        self, key: PRNGKeyArray, search: Search, decomposition: Decomposition, context: Context
    ) -> Search:
        search = with_best_solutions(search, search.population, decomposition, context)
        population, elite = search.population, search.adaptation.members
        beaten = dominates(population.f[:, None], elite.f) & population.feasible[:, None]
        on_offer = elite.usable & ~beaten.any(axis=0)
        count = jnp.minimum(max(round(self.moved_share * population.size), 1), on_offer.sum())

        held, offered = (decomposition.scaled(search, p.f) for p in (population, elite))
        kept = thin(held, population.usable, population.size - count)
        source = fill_sparsest(held, kept, choose(on_offer, offered, 0.0), on_offer, count)
        moved, source = source >= 0, jnp.maximum(source, 0)
        search = search._replace(population=choose(moved, take(elite, source), population))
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
    distances = distances_from(offered)

    def fill(_: Array, state: tuple) -> tuple:
        source, squares, on_offer = state
        best = argmin(jnp.where(on_offer, -vicinity(squares), jnp.inf))
        place = jnp.argmax(~kept & (source < 0))
        squares = keep_least(squares, distances(offered[best]).astype(jnp.float32))
        return source.at[place].set(best), squares, on_offer.at[best].set(False)

    squares = list(nearest(offered, held, kept, held.shape[1])[0])
    return jax.lax.fori_loop(0, count, fill, (jnp.full(len(held), -1), squares, on_offer))[0]
