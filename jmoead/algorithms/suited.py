"""`auto` or `moead_gradient` as a phase of the default: any population, and the usual result."""

import dataclasses
import json

import jax.numpy as jnp

from jmoead.engine.algorithm import Algorithm, Outcome, affordable_points
from jmoead.engine.factory import recipe
from jmoead.engine.moead.loop import Moead
from jmoead.engine.state import Setup
from jmoead.engine.warm_start import best_front
from jmoead.parts import Context, Population, Search

RESULT_ROWS = 100


class Suited(Moead):
    """It archives all that it starts with, spends the whole budget, and returns `RESULT_ROWS`."""

    @classmethod
    def of(cls, plain: Algorithm) -> Algorithm:
        """With the same parts, and a recipe by which a checkpoint tells the two apart."""
        parts = (field.name for field in dataclasses.fields(plain) if field.init)
        suited = cls(**{name: getattr(plain, name) for name in parts})
        object.__setattr__(suited, "options_json", json.dumps(recipe(plain) | {"suited": True}))
        return suited

    @property
    def starts_stratified(self) -> bool:
        return True

    def first_batch(self, setup: Setup) -> int:
        return setup.with_remainder(super().first_batch(setup), self.batch_size)

    def resampled_points(self, budget: int) -> int:
        return affordable_points(budget, self.pop_size if self.uses_gradients else RESULT_ROWS)

    def adopt(self, search: Search, points: Population) -> Search:
        members = best_front(points, search.adaptation.members.size)
        return search._replace(adaptation=search.adaptation._replace(members=members))

    def outcome(self, search: Search, context: Context) -> Outcome:
        if self.pop_size == RESULT_ROWS:
            return super().outcome(search, context)
        shape = RESULT_ROWS, context.n_obj
        details = {
            name: jnp.resize(values, shape) if values.ndim == 2 else values
            for name, values in self.subproblems(search, context).items()
        }
        if self.uses_gradients and context.signature.stochastic:  # Its archive is not trusted.
            return best_front(super().outcome(search, context)[0], RESULT_ROWS), details
        unplaced = jnp.full_like(search.population.f, jnp.inf, shape=shape)
        return search.adaptation._replace(centers=unplaced).outcome(search.population), details
