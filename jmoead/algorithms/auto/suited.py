"""`auto` with a population that suits the budget, and a result of the usual size."""

import dataclasses
import json

import jax.numpy as jnp
from jaxtyping import Array

from jmoead.algorithms.auto import auto
from jmoead.engine.algorithm import Algorithm, Outcome, affordable_points
from jmoead.engine.factory import recipe
from jmoead.engine.moead.loop import Moead
from jmoead.engine.state import Setup
from jmoead.engine.warm_start import best_front
from jmoead.parts import Context, Search

RESULT_ROWS = 100


class SuitedAuto(Moead):
    """It spends the whole budget, and fills `RESULT_ROWS` from its archive."""

    @classmethod
    def of(cls, pop_size: int, batch_size: int) -> Algorithm:
        """With the parts of `auto`, and a recipe by which a checkpoint tells the two apart."""
        plain = auto(pop_size, batch_size=batch_size)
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
        return affordable_points(budget, RESULT_ROWS)

    def outcome(self, search: Search, context: Context) -> Outcome:
        points, details = super().outcome(search, context)
        if self.pop_size == RESULT_ROWS:
            return points, details
        pool = search.adaptation.archive.pooled_with(search.population)

        def filled(values: Array) -> Array:
            return jnp.resize(values, (RESULT_ROWS, context.n_obj)) if values.ndim == 2 else values

        return best_front(pool, RESULT_ROWS), {name: filled(details[name]) for name in details}
