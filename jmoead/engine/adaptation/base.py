"""The interface of an adaptation, and the steps that several of them share."""

from dataclasses import dataclass

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from jmoead._kernels.compiling import fence
from jmoead._kernels.reductions import argmin
from jmoead._kernels.rows import choose, take
from jmoead._neighbors import nearest_rows
from jmoead.engine.context import Context
from jmoead.engine.decomposition import Decomposition
from jmoead.engine.population import Population
from jmoead.engine.search import Search


@dataclass(frozen=True)
class Adaptation:
    """Fixed subproblems. Other adaptations override what they need."""

    def init(self, search: Search, decomposition: Decomposition, context: Context) -> Search:
        """Add this part's memory, as `search.adaptation`."""
        return search

    def observe(
        self, search: Search, children: Population, decomposition: Decomposition, context: Context
    ) -> Search:
        """Take note of a step's children, after replacement."""
        return search

    def due(self, context: Context) -> Bool[Array, ""] | bool:
        """Whether to adjust after this step. It depends on the clock alone, which seeds share."""
        return False

    def adjust(
        self, key: PRNGKeyArray, search: Search, decomposition: Decomposition, context: Context
    ) -> Search:
        """Move the subproblems."""
        return search

    def outcome(
        self, search: Search, decomposition: Decomposition, context: Context
    ) -> tuple[Population, dict[str, Array]]:
        """The rows of the result, and this part's `details`."""
        return search.population, {}


def with_weights(search: Search, weights: Float[Array, "N m"]) -> Search:
    """Replace the weights and rebuild the neighbourhoods."""
    return search._replace(
        weights=weights, neighbors=nearest_rows(weights, search.neighbors.shape[1])
    )


def with_best_solutions(
    search: Search, pool: Population, decomposition: Decomposition, context: Context
) -> Search:
    """Give each subproblem its best among the least violating members of `pool`."""
    violation = context.violation(pool)
    # The subproblems lie along the last axis, which is the one that vectorises.
    scores = decomposition.score(search, pool.f[:, None], fence(search.weights.T).T[None])
    scores = jnp.minimum(scores, jnp.finfo(pool.f.dtype).max)
    scores = choose(fence(violation == violation.min()), scores, jnp.inf)
    return search._replace(population=take(pool, argmin(scores.T)))
