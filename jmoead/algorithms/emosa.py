"""Adaptive-MOEA/D: the weight rule of EMOSA on the frame of MOEA/D-AWA."""

from dataclasses import dataclass
from typing import Unpack

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jmoead import weights
from jmoead._kernels.dominance import beats
from jmoead._kernels.neighbors import nearest, squared_distance, squared_distances
from jmoead._kernels.ordering import argsort
from jmoead._kernels.pairs import against, argmin_over_pairs
from jmoead._kernels.rows import choose, take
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

    On the frame and schedule of `moead_awa`, each direction moves away from that of the nearest
    solution that is incomparable with its own, as far as it can without leaving its cell.

    Args:
        pop_size: The number of subproblems, N.
        interval: Generations of N / 5 children between adjustments. By default 100 for two
            objectives and 10 for more.
        start: The share of the budget spent before the first.
        **options: See `Options`.

    Example:
        >>> adaptive_moead(100, start=0.5)
        adaptive_moead(pop_size=100, batch_size=20)
    """
    adaptation = Repulsion(LateSchedule(fifth_of(pop_size), interval, start))
    return with_utility("adaptive_moead", pop_size, AWA_FRAME | options, adaptation=adaptation)


@dataclass(frozen=True)
class Repulsion(LateAdaptation):
    """Move each direction, within its own cell, away from that of the nearest rival solution."""

    def adjust(
        self, key: PRNGKeyArray, search: Search, decomposition: Decomposition, context: Context
    ) -> Search:
        population = search.population
        f = choose(population.usable, decomposition.scaled(search, population.f), 0.0)
        rival = nearest_incomparable(f, population.feasible)

        candidates = jnp.asarray(weights.even(10 * population.size, context.n_obj), float_type())
        before = decomposition.directions(search)
        after = repel(before, rival, candidates)
        moved = (after != before).any(axis=1)
        return with_weights(search, choose(moved, decomposition.aim(search, after), search.weights))


def nearest_incomparable(f: Float[Array, "N m"], mask: Bool[Array, "N"]) -> Int[Array, "N"]:
    """For each row, the nearest other in `mask` that neither beats it nor is beaten; or -1."""

    def is_rival(own: tuple, other: tuple) -> Array:
        return other[2] & (own[0] != other[0]) & ~beats(own[1], other[1]) & ~beats(other[1], own[1])

    def distance(own: tuple, other: tuple) -> Array:
        return jnp.where(is_rival(own, other), squared_distance(own[1], other[1]), jnp.inf)

    rows = jnp.arange(len(f)), f, mask
    rival = argmin_over_pairs(distance, rows, rows)
    return jnp.where(jax.vmap(is_rival)(rows, take(rows, rival)), rival, -1)


def repel(
    directions: Float[Array, "N m"], rival: Int[Array, "N"], candidates: Float[Array, "C m"]
) -> Float[Array, "N m"]:
    """In turn, move each direction to the candidate of its cell that is furthest from its rival's.

    A cell is the set of candidates that no other direction is nearer to. A rival of -1 is none.
    """
    distances, index = against(squared_distance, candidates), jnp.arange(len(directions))
    # A cell lies among the candidates nearest to its direction, so only those are examined.
    examined = min(len(candidates), 64)

    def move(row: Array, directions: Array) -> Array:
        own, away_from = directions[row], directions[rival[row]]
        local = take(candidates, argsort(distances(own), examined))
        to_others = nearest(local, directions, where=index != row).squared_distance
        in_cell = squared_distances(local, own) <= to_others
        gain = jnp.where(in_cell, squared_distances(local, away_from), 0)
        moves = (rival[row] >= 0) & (gain.max() > squared_distances(own, away_from))
        return directions.at[row].set(jnp.where(moves, local[gain.argmax()], own))

    return jax.lax.fori_loop(0, len(directions), move, directions)
