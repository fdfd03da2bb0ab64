"""Pareto-adaptive scalarising (Wang, Zhang and Zhang, 2016): each subproblem picks its own p."""

from dataclasses import dataclass

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from jmoead import scalarizing
from jmoead._kernels import random
from jmoead._kernels.compiling import fence
from jmoead._kernels.reductions import unit
from jmoead._kernels.rows import choose, take
from jmoead._neighbors import FAR, off_ray_squares
from jmoead._ranks import cheapest
from jmoead._sweeps import greatest, products_with, total
from jmoead.engine.adaptation.base import Adaptation
from jmoead.engine.context import Context
from jmoead.engine.decomposition import Decomposition
from jmoead.engine.search import Search

_FINITE_POWERS = range(1, 11)


def lp_with_own_power(f: Array, weight_and_power: Array, ideal: Array) -> Array:
    """`scalarizing.lp`, with p after the weight. A weight without one has an infinite p."""
    weight, power = jnp.split(weight_and_power, [len(f)])
    return scalarizing.lp(f, weight, ideal, p=power[0] if len(power) else jnp.inf)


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
        chooses = random.uniform(key, powers.shape) >= context.progress
        powers = jnp.where(chooses, powers, search.weights[:, -1])
        return search._replace(weights=jnp.column_stack([weights, powers]))


def best_powers(points: Float[Array, "k m"], weights: Float[Array, "N m"]) -> Float[Array, "N"]:
    """The least p in 1..10 and infinity whose best point lies nearest to each weight's ray."""
    inverse = 1 / jnp.maximum(weights, 1e-6)
    terms = products_with(inverse)
    least, best = cheapest(lambda point: greatest(terms(point)), points)
    # In units of its least maximum, a subproblem's best sum of powers lies between 1 and m.
    inverse /= jnp.maximum(least.T, 1e-30)
    scaled_terms = products_with(jnp.tile(inverse, (len(_FINITE_POWERS), 1)))
    exponents = fence(jnp.repeat(jnp.array(_FINITE_POWERS, jnp.int32), len(weights)))

    def raised(term: Array) -> Array:
        product = jnp.where(exponents & 1 > 0, term, 1)
        for bit in (2, 4, 8):
            term *= term
            product *= jnp.where(exponents & bit > 0, term, 1)
        return product

    by_power = cheapest(lambda point: total(map(raised, scaled_terms(point))), points)[1]
    best = jnp.concatenate([by_power.reshape(-1, len(weights)), best])
    across = off_ray_squares(take(points, best), unit(weights))
    return jnp.array([*_FINITE_POWERS, jnp.inf], points.dtype)[across.argmin(axis=0)]
