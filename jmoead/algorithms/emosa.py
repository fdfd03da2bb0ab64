"""Adaptive-MOEA/D: the weight rule of EMOSA on the frame of MOEA/D-AWA."""

from dataclasses import dataclass
from typing import Unpack

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from jmoead import weights
from jmoead._kernels.dominance import beats
from jmoead._kernels.neighbors import squared_distance, squared_distances
from jmoead._kernels.ordering import argsort
from jmoead._kernels.pairs import against
from jmoead._kernels.reductions import column_min
from jmoead._kernels.rows import choose, join, take
from jmoead._kernels.tracing import float_type
from jmoead.engine.algorithm import Algorithm
from jmoead.engine.factory import factory
from jmoead.engine.moead.options import AWA_FRAME, fifth_of, with_utility
from jmoead.engine.moead.schedule import LateAdaptation, LateSchedule
from jmoead.parts import Context, Decomposition, Options, Search, with_weights

_LEAST_GAIN = 1.25
"""The factor by which a move must widen a distance. A smaller gain may be mere noise."""
_TINY = 1e-20
"""With it, subproblems that share a solution still move apart."""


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


def repel(
    directions: Float[Array, "N m"],
    f: Float[Array, "N m"],
    mask: Bool[Array, "N"],
    candidates: Float[Array, "C m"],
) -> Float[Array, "N m"]:
    """In turn, move each direction to the candidate of its cell that is furthest from its rivals.

    A cell is the set of candidates that no other direction is nearer to. The rivals of a solution
    are those in `mask` that neither beat it nor are beaten. The distance to each is taken to grow
    in proportion to that between the two directions.
    """
    distances, index = against(squared_distance, candidates), jnp.arange(len(directions))
    # A cell lies among the candidates nearest to its direction, so only those are examined.
    examined = min(len(candidates), 64)

    def move(row: Array, moved: Array) -> Array:
        own, others = directions[row], index != row
        is_rival = mask & others & jax.vmap(_incomparable, (None, 0))(f[row], f)
        apart = squared_distances(f, f[row][None]) + _TINY
        stretch = apart / (squared_distances(directions, own[None]) + _TINY)

        local = join(own[None], take(candidates, argsort(distances(own), examined)))
        squares = squared_distances(moved[:, None], local[None])
        in_cell = squares[row] <= column_min(choose(others, squares, jnp.inf))
        room = column_min(choose(is_rival, stretch[:, None] * squares, jnp.inf))
        gains = in_cell & (room > _LEAST_GAIN**2 * room[0])
        return moved.at[row].set(local[jnp.where(gains, room, 0).argmax()])

    return jax.lax.fori_loop(0, len(directions), move, directions)


def _incomparable(point: Float[Array, "m"], rival: Float[Array, "m"]) -> Bool[Array, ""]:
    return ~beats(point, rival) & ~beats(rival, point)
