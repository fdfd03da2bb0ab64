"""Adaptive-MOEA/D: the weight rule of EMOSA on the frame of MOEA/D-AWA."""

from dataclasses import dataclass
from typing import Unpack

import jax.numpy as jnp
from jaxtyping import PRNGKeyArray

from jmoead import weights
from jmoead._kernels.repulsion import repel
from jmoead._kernels.rows import choose
from jmoead._kernels.tracing import float_type
from jmoead.engine.algorithm import Algorithm
from jmoead.engine.factory import factory
from jmoead.engine.moead.options import AWA_FRAME, fifth_of, with_utility
from jmoead.engine.moead.schedule import LateAdaptation, LateSchedule
from jmoead.parts import Context, Decomposition, Options, Search, with_weights


@factory
def adaptive_moead(
    pop_size: int = 100,
    *,
    interval: int | None = None,
    start: float = 0.8,
    **options: Unpack[Options],
) -> Algorithm:
    """Adaptive-MOEA/D, a reconstruction: EMOSA's weight rule (Li and Landa-Silva, 2011).

    On the frame of `moead_awa`, each direction moves away from that of the nearest solution that is
    incomparable with its own, within its cell. It stops where another solution would be as near:
    moving to the edge of the cell would turn an even spread into an uneven one.

    Args:
        pop_size: The number of subproblems, N.
        interval: Generations of N / 5 children between adjustments; by default 100, the least that
            Qi et al. print. The rule needs the solutions to have followed the last move.
        start: The share of the budget spent before the first.
        **options: See `Options`.

    Example:
        >>> adaptive_moead(100, start=0.5)
        adaptive_moead(pop_size=100, batch_size=20)
    """
    schedule = LateSchedule(fifth_of(pop_size), 100 if interval is None else interval, start)
    return with_utility(
        "adaptive_moead", pop_size, AWA_FRAME | options, adaptation=Repulsion(schedule)
    )


@dataclass(frozen=True)
class Repulsion(LateAdaptation):
    """Move each direction, within its own cell, away from that of the nearest rival solution."""

    def adjust(
        self, key: PRNGKeyArray, search: Search, decomposition: Decomposition, context: Context
    ) -> Search:
        population = search.population
        f = choose(population.usable, decomposition.scaled(search, population.f), 0.0)
        candidates = jnp.asarray(weights.even(10 * population.size, context.n_obj), float_type())
        before = decomposition.directions(search)
        after = repel(before, f, population.feasible, candidates)
        moved = (after != before).any(axis=1)
        return with_weights(search, choose(moved, decomposition.aim(search, after), search.weights))
