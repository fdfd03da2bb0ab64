"""The weight rule of EMOSA (Li and Landa-Silva, 2011), reconstructed for Adaptive-MOEA/D."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jmoead._kernels.reductions import argmin
from jmoead._kernels.rows import choose
from jmoead._kernels.tracing import float_type
from jmoead._neighbors import distances_from, nearest, squared_distances
from jmoead.dominance import dominates
from jmoead.engine.adaptation.awa import LateSchedule
from jmoead.engine.adaptation.base import Adaptation, with_weights
from jmoead.engine.context import Context
from jmoead.engine.decomposition import Decomposition
from jmoead.engine.search import Search
from jmoead.weights import even


@dataclass(frozen=True)
class Repulsion(Adaptation):
    """Move each direction, within its own cell, away from that of the nearest rival solution."""

    schedule: LateSchedule

    def due(self, context: Context) -> Bool[Array, ""]:
        return self.schedule.due(context)

    def adjust(
        self, key: PRNGKeyArray, search: Search, decomposition: Decomposition, context: Context
    ) -> Search:
        population = search.population
        f = choose(population.usable, decomposition.scaled(search, population.f), 0.0)
        rivals = ~dominates(f[:, None], f) & ~dominates(f, f[:, None]) & population.feasible
        rivals &= ~jnp.eye(population.size, dtype=bool)
        rival = argmin(jnp.where(rivals, squared_distances(f[:, None], f), jnp.inf))
        rival = jnp.where(rivals.any(axis=1), rival, -1)

        candidates = jnp.asarray(even(10 * population.size, context.n_obj), float_type())
        before = decomposition.directions(search)
        after = repel(before, rival, candidates)
        moved = (after != before).any(axis=1)
        return with_weights(search, choose(moved, decomposition.aim(search, after), search.weights))


def repel(
    directions: Float[Array, "N m"], rival: Int[Array, "N"], candidates: Float[Array, "C m"]
) -> Float[Array, "N m"]:
    """In turn, move each direction to the candidate of its cell that is furthest from its rival's.

    A cell is the set of candidates that no other direction is nearer to. A rival of -1 is none.
    """
    distances, index = distances_from(candidates), jnp.arange(len(directions))
    # A cell lies among the candidates nearest to its direction, so only those are examined.
    examined = min(len(candidates), 64)

    def move(row: Array, directions: Array) -> Array:
        own, away_from = directions[row], directions[rival[row]]
        local = candidates[jax.lax.top_k(-distances(own).astype(jnp.float32), examined)[1]]
        in_cell = squared_distances(local, own) <= nearest(local, directions, index != row)[0][0]
        gain = jnp.where(in_cell, squared_distances(local, away_from), 0)
        moves = (rival[row] >= 0) & (gain.max() > squared_distances(own, away_from))
        return directions.at[row].set(jnp.where(moves, local[gain.argmax()], own))

    return jax.lax.fori_loop(0, len(directions), move, directions)
