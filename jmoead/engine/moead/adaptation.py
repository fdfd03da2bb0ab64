"""The interface of an adaptation, and the steps that several of them share."""

from dataclasses import dataclass

from jaxtyping import Array, Bool, Float, PRNGKeyArray

from jmoead._kernels.neighbors import neighborhoods
from jmoead._kernels.rows import take
from jmoead.engine.algorithm import Outcome
from jmoead.engine.context import Context
from jmoead.engine.moead.decomposition import Decomposition
from jmoead.engine.moead.search import Search
from jmoead.engine.population import Population


@dataclass(frozen=True)
class Adaptation:
    """The part that moves the subproblems. This one leaves them fixed; override what you need.

    A result has `g` only if the class sets `moves_whole_rows = True`, which says that it never
    builds or changes a `Population` field by field.

    Example:
        >>> @dataclass(frozen=True)
        ... class HalfWay(Adaptation):
        ...     def due(self, context):
        ...         return context.children == context.share(0.5)
        ...
        ...     def adjust(self, key, search, decomposition, context):
        ...         return with_weights(search, search.weights**2)
        >>> jmoead.parts.compose("mine", 20, {}, adaptation=HalfWay())
        mine(pop_size=20, batch_size=20)
    """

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

    def outcome(self, search: Search, decomposition: Decomposition, context: Context) -> Outcome:
        """The rows of the result, and this part's `details`."""
        return search.population, {}


def with_weights(search: Search, weights: Float[Array, "N m"]) -> Search:
    """Replace the weights and rebuild the neighbourhoods.

    Args:
        search: The state that `Adaptation.adjust` was given.
        weights: A new row for each subproblem.

    Example:
        >>> search = Search(None, None, jnp.zeros((3, 2), int), None, None, None)
        >>> with_weights(search, jnp.array([[0, 1], [1, 0], [0.2, 0.8]])).neighbors.tolist()
        [[0, 2], [1, 2], [2, 0]]
    """
    neighbors = neighborhoods(weights, search.neighbors.shape[1], into=search.neighbors)
    return search._replace(weights=weights, neighbors=neighbors)


def with_best_solutions(
    search: Search, pool: Population, decomposition: Decomposition, context: Context
) -> Search:
    """Give each subproblem its best among the least violating members of `pool`.

    Args:
        search: The state, with the weights to score by.
        pool: The points to choose from, such as `search.population`. One may be chosen twice.
        decomposition: As given to `Adaptation.adjust`.
        context: Likewise.

    Example:
        >>> from unittest.mock import Mock
        >>> f, origin = jnp.array([[1.0, 0], [0, 1]]), jnp.zeros(2)
        >>> pool, search = Population(f, f, origin), Search(None, f, None, origin, origin, None)
        >>> context = Mock(violation=lambda points: points.violation)
        >>> with_best_solutions(search, pool, Decomposition(), context).population.f.tolist()
        [[0.0, 1.0], [1.0, 0.0]]
    """
    violation = context.violation(pool)
    rows = decomposition.best_rows(search, pool.f, violation == violation.min())
    return search._replace(population=take(pool, rows))
