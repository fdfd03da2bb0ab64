"""Descent that must earn its share, for a problem whose gradients nobody has vouched for."""

from dataclasses import dataclass

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jmoead import variation
from jmoead.algorithms.auto import on_lines, relaxed_early
from jmoead.algorithms.auto.operators import beats_parent
from jmoead.algorithms.gradient import DescentAdaptation
from jmoead.algorithms.gradient.breeding import DescentOrEvolution, Memory
from jmoead.engine.algorithm import Algorithm
from jmoead.engine.factory import factory
from jmoead.parts import Context, Offspring, Search

_TRIAL_STEPS, _ONE_IN = 6, 3
"""A path needs some steps to show a gain, since its first only takes the gradient."""
_LEAST_SHARE = 0.04


@factory
def descent_on_trial(pop_size: int, *, batch_size: int) -> Algorithm:
    """`moead_gradient`, which turns into `auto` where gradients vanish or mislead."""
    parts = DescentOnTrial(repair=variation.between), DescentAdaptation()
    return on_lines("moead_gradient", pop_size, batch_size, relaxed_early, *parts)


@dataclass(frozen=True)
class DescentOnTrial(DescentOrEvolution):
    """A third of the children descend at first. Only those that dominate their parent count."""

    def init(self, search: Search, context: Context) -> Memory:  # type: ignore[override]
        memory, nothing = super().init(search, context), jnp.zeros(2, context.lower.dtype)
        if context.signature.stochastic:  # Gains are mostly luck then, so there is no trial.
            return memory
        descends = jnp.arange(search.population.size) % _ONE_IN == 0
        return memory._replace(descends=descends, gains=nothing, uses=nothing)

    def _credited(self, offspring: Offspring, descended: Bool[Array, "B"]) -> tuple[Array, Array]:
        parents = offspring.search.population.f[offspring.search.mating.parents]
        dominates = beats_parent(offspring) & (offspring.children.f != parents).any(axis=1)
        return descended & dominates, ~descended & dominates

    def _least_share(self, context: Context) -> Float[Array, ""]:
        return jnp.where(context.clock.step < _TRIAL_STEPS, 1 / _ONE_IN, _LEAST_SHARE)
