"""Adaptive weight generation from a Gaussian process (Wu et al., 2017, section 3)."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from jmoead import _checks, gaussian_process
from jmoead._kernels.dominance import best_lead
from jmoead._kernels.neighbors import FAR, squared_distance, squared_distances_to_rays
from jmoead._kernels.pairs import against, sum_over_pairs
from jmoead._kernels.reductions import argmin, unit
from jmoead._kernels.rows import choose, pack, take
from jmoead.algorithms.awg.matching import two_level_matching
from jmoead.engine.moead.geometry import FromIdeal
from jmoead.parts import Adaptation, Context, Decomposition, Search, with_weights

_SAMPLES_PER_WEIGHT_AND_OBJECTIVE = 10
_LARGEST_DEVIATION = 0.15


@dataclass(frozen=True)
class GaussianProcessWeights(Adaptation):
    """Fit the front, sample it evenly, and aim the subproblems at the samples.

    Attributes:
        generation: Children in a generation.
        interval: Generations between two regenerations.
        start: The share of the run before which there are none.
        stop: The share after which there are none.
        epsilon: The margin by which a sample must be dominated to be dropped.
    """

    generation: int
    interval: int = 20
    start: float = 0.3
    stop: float = 0.7
    epsilon: float = 0.01

    def __post_init__(self) -> None:
        _checks.within("stop", self.stop, _checks.within("start", self.start, 0, 1), 1)
        _checks.within("epsilon", self.epsilon, 1e-6)

    def due(self, context: Context) -> Bool[Array, ""]:
        # The initial population counts as a generation of the run, as in the paper.
        share = context.children / (context.clock.steps * context.batch_size + self.generation)
        inside = (share > self.start + 1e-6) & (share < self.stop - 1e-6)
        return inside & context.every(self.interval * self.generation)

    def adjust(
        self, key: PRNGKeyArray, search: Search, decomposition: Decomposition, context: Context
    ) -> Search:
        population, n_obj = search.population, context.n_obj
        scaled = choose(population.usable, decomposition.scaled(search, population.f), 0.0)
        trusted = population.front_mask(distinct=True)
        process = gaussian_process.fit(scaled[:, :-1], scaled[:, -1], trusted)

        n_samples = _SAMPLES_PER_WEIGHT_AND_OBJECTIVE * n_obj * population.size
        inputs = gaussian_process.latin_hypercube(key, n_samples, n_obj - 1)
        mean, variance = process.predict(inputs)
        samples = jnp.column_stack([inputs, mean])
        plausible = (mean >= 0) & (variance <= _LARGEST_DEVIATION**2)
        plausible &= ~epsilon_dominated(samples, plausible, self.epsilon)
        rows, found = pack(thin_by_density(samples, plausible, population.size), population.size)

        weights = _aimed_at(take(samples, rows), search, decomposition)
        changes = found.all() & (trusted.sum() >= n_obj)
        search = with_weights(search, choose(changes, weights, search.weights))
        rays = unit(decomposition.directions(search))
        across = squared_distances_to_rays(scaled[None], rays[:, None])
        scores = decomposition.table(search, population.f)
        partners = two_level_matching(scores, across, population.f, search.neighbors.shape[1])
        return search._replace(population=choose(changes, take(population, partners), population))


def _aimed_at(
    samples: Float[Array, "N m"], search: Search, decomposition: Decomposition
) -> Float[Array, "N m"]:
    # The samples lie within the range found so far, which only the axes can widen.
    bearings = unit(samples)
    on_axis = jnp.arange(len(samples))[:, None] == bearings.argmax(axis=0)[None]
    on_rays = isinstance(decomposition.geometry(samples.shape[1]), FromIdeal)
    aims = choose(on_axis.any(axis=1), on_axis.astype(float), bearings if on_rays else samples)
    weights = decomposition.aim(search, aims)
    return unit(weights) if on_rays else weights


def epsilon_dominated(
    points: Float[Array, "k m"], mask: Bool[Array, "k"], epsilon: float
) -> Bool[Array, "k"]:
    """The rows that some row in `mask` beats by at least `epsilon` in every objective."""
    return best_lead(points, choose(mask, points, jnp.inf)) <= -epsilon


def thin_by_density(
    points: Float[Array, "k m"], mask: Bool[Array, "k"], keep: int
) -> Bool[Array, "k"]:
    """Remove the row of largest `sum(1 / distance)`, again and again, until `keep` remain."""
    index, points = jnp.arange(len(points)), choose(mask, points, FAR)

    def nearness(point: Float[Array, "m"], rival: Float[Array, "m"]) -> Float[Array, ""]:
        square = squared_distance(point, rival)
        return jnp.where(square > 0, 1 / jnp.sqrt(square), 0)

    nearness_to = against(nearness, points)

    def remove_one(_: Array, merit: Array) -> Array:
        row = argmin(merit)
        return jnp.where(index == row, jnp.inf, merit + nearness_to(points[row]))

    merit = jnp.where(mask, -sum_over_pairs(nearness, points), jnp.inf)
    return jax.lax.fori_loop(0, mask.sum() - keep, remove_one, merit) < jnp.inf
