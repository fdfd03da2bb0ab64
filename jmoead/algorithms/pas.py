"""MOEA/D with Pareto-adaptive scalarising functions."""

from dataclasses import dataclass
from typing import Unpack

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from jmoead import scalarizing, variation
from jmoead._kernels import random
from jmoead._kernels.neighbors import FAR, squared_distances_to_rays
from jmoead._kernels.ordering import cheapest
from jmoead._kernels.powers import integer_power
from jmoead._kernels.reductions import unit
from jmoead._kernels.rows import choose, take
from jmoead.engine.algorithm import Algorithm, check_pop_size
from jmoead.engine.factory import factory
from jmoead.parts import Adaptation, Context, Decomposition, Options, Search, compose

_FINITE_POWERS = range(1, 11)


@factory
def moead_pas(pop_size: int = 100, **options: Unpack[Options]) -> Algorithm:
    """MOEA/D-PaS (Wang, Zhang and Zhang, 2016).

    It is `moead_de` with `scalarizing.lp` on normalised objectives. Each subproblem keeps choosing
    the p in 1..10 and infinity whose best solution lies nearest to its direction.

    Args:
        pop_size: The number of subproblems, N.
        **options: See `Options`.

    Raises:
        TypeError: If given `scalarizing`, which this method chooses itself.

    Example:
        >>> moead_pas(100, n_neighbors=10)
        moead_pas(pop_size=100, batch_size=100)
    """
    if "scalarizing" in options:
        raise TypeError("moead_pas chooses its own scalarising functions; leave out scalarizing.")
    paper = Options(scalarizing=lp_with_own_power, normalize=True, crossover=variation.differential)
    adaptation = PowerChoice(check_pop_size(pop_size))
    return compose("moead_pas", pop_size, paper | options, strict=True, adaptation=adaptation)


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
    least, best = cheapest(lambda factors, f: (f * factors).max(), inverse, points)
    # In units of its least maximum, a subproblem's best sum of powers lies between 1 and m.
    inverse /= jnp.maximum(least[:, None], 1e-30)
    powers = jnp.repeat(jnp.array(_FINITE_POWERS, jnp.int32), len(weights))

    def sum_of_powers(subproblem: tuple[Array, Array], f: Array) -> Array:
        factors, power = subproblem
        return jnp.asarray(sum(integer_power(term, power) for term in f * factors))

    subproblems = jnp.tile(inverse, (len(_FINITE_POWERS), 1)), powers
    best = jnp.append(cheapest(sum_of_powers, subproblems, points).rival, best)
    winners = take(points, best.reshape(-1, len(weights)))
    across = squared_distances_to_rays(winners, unit(weights)[None])
    return jnp.array([*_FINITE_POWERS, jnp.inf], points.dtype)[across.argmin(axis=0)]
