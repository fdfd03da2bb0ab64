"""Pareto-adaptive scalarising (Wang, Zhang and Zhang, 2016): each subproblem picks its own p."""

from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from jmoead import _random, scalarizing
from jmoead._arrays import choose, fold_max, fold_sum, take, unit
from jmoead._compile import fence
from jmoead._sparsity import FAR, cheapest, off_ray_squares
from jmoead.engine.adaptation.base import Adaptation
from jmoead.engine.context import Context
from jmoead.engine.decomposition import Decomposition
from jmoead.engine.search import Search

_FINITE_POWERS = range(1, 11)


def lp_with_own_power(f: Array, weight_and_power: Array, ideal: Array) -> Array:
    """`scalarizing.lp`, with p as the last entry of the weight."""
    return scalarizing.lp(f, weight_and_power[:-1], ideal, p=weight_and_power[-1])


@dataclass(frozen=True)
class PowerChoice(Adaptation):
    """After a generation, with the share of the budget left as probability, choose p anew.

    Attributes:
        generation: Children in a generation.
    """

    generation: int

    def init(self, search: Search, decomposition: Decomposition, context: Context) -> Search:
        return search._replace(weights=jnp.pad(search.weights, ((0, 0), (0, 1)), constant_values=1))

    def due(self, context: Context) -> Bool[Array, ""]:
        return context.every(self.generation)

    def adjust(
        self, key: PRNGKeyArray, search: Search, decomposition: Decomposition, context: Context
    ) -> Search:
        population, weights = search.population, search.weights[:, :-1]
        scaled = jnp.maximum(decomposition.scaled(search, population.f), 0)
        powers = best_powers(choose(context.violation(population) == 0, scaled, FAR), weights)
        chooses = _random.uniform(key, powers.shape) >= context.progress
        powers = jnp.where(chooses, powers, search.weights[:, -1])
        return search._replace(weights=jnp.column_stack([weights, powers]))


def best_powers(points: Float[Array, "k m"], weights: Float[Array, "N m"]) -> Float[Array, "N"]:
    """The least p in 1..10 and infinity whose best point lies nearest to each weight's ray."""
    inverse = fence(1 / jnp.maximum(weights, 1e-6).T)
    least, best = cheapest(lambda point: fold_max(point * inverse.T), points)
    # In units of its least maximum, a subproblem's best sum of powers lies between 1 and m.
    inverse = fence(inverse / jnp.maximum(least, 1e-30))

    def sums_of_powers(point: Float[Array, "m"]) -> Float[Array, "10 N"]:
        terms = jnp.minimum(point * inverse.T, 1e3)
        exponents = np.array(_FINITE_POWERS)[:, None, None]
        product = jnp.ones_like(terms)
        for bit in range(4):
            product, terms = (
                jnp.where(exponents >> bit & 1, product * terms, product),
                terms * terms,
            )
        return fold_sum(product)

    best = jnp.concatenate([cheapest(sums_of_powers, points)[1][0], best])
    across = off_ray_squares(take(points, best), unit(weights))
    return jnp.array([*_FINITE_POWERS, jnp.inf], points.dtype)[across.argmin(axis=0)]
