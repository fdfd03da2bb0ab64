"""How a point is scored on a subproblem, and on what scale."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass

import jax.numpy as jnp
from jaxtyping import Array, Float

from jmoead import _checks, scalarizing
from jmoead._arrays import argmin, choose, join, masked_max, masked_min, take
from jmoead.dominance import non_dominated
from jmoead.engine.context import Context
from jmoead.engine.population import Population, extent
from jmoead.engine.search import Search
from jmoead.weights import ws_transform

_NADIR_MARGIN = 1.1
"""A function that measures from the nadir point would never accept a point beyond it."""

NadirRule = Callable[[Search, Population, Context], Float[Array, "m"]]


def worst_of_front(search: Search, children: Population, context: Context) -> Float[Array, "m"]:
    """The worst values among the population's non-dominated members and the record holders."""
    pool = join(search.population, _record_holders(search, children, context))
    return masked_max(pool.f, non_dominated(pool.f, context.violation(pool) == 0))


def worst_of_all(search: Search, children: Population, context: Context) -> Float[Array, "m"]:
    """The worst values in the population, dominated members included, and the record holders."""
    pool = join(search.population, _record_holders(search, children, context))
    return masked_max(pool.f, context.violation(pool) == 0)


def _record_holders(search: Search, children: Population, context: Context) -> Population:
    """For each objective, a child that is better in it than the whole population.

    Without these a range could only shrink: a child beyond it would never be accepted.
    """
    eligible = context.violation(children) == 0
    best = take(children, argmin(choose(eligible, children.f, jnp.inf).T))
    held = masked_min(search.population.f, context.violation(search.population) == 0)
    return best.keep(jnp.diagonal(best.f) < held)


@dataclass(frozen=True)
class Decomposition:
    """A scalarising function, with the ideal and nadir points that it needs.

    Attributes:
        function: See `jmoead.scalarizing`.
        normalize: Score `(f - ideal) / (nadir - ideal)` instead of `f`.
        nadir_rule: Estimates the nadir point before each replacement; None leaves that to the
            adaptation.
    """

    function: Callable = scalarizing.tchebycheff
    normalize: bool = False
    nadir_rule: NadirRule | None = worst_of_front

    def __post_init__(self) -> None:
        _checks.function("scalarizing", self.function)

    @property
    def _takes_nadir(self) -> bool:
        return "nadir" in inspect.signature(self.function).parameters

    @property
    def _plain_function(self) -> Callable:
        return getattr(self.function, "func", self.function)

    def rescale(self, search: Search, children: Population, context: Context) -> Search:
        """Bring the ideal and nadir points up to date."""
        best = masked_min(children.f, context.violation(children) == 0)
        search = search._replace(ideal=jnp.minimum(search.ideal, best))
        if self.nadir_rule and (self.normalize or self._takes_nadir):
            search = search._replace(nadir=self.nadir_rule(search, children, context))
        return search

    def scaled(self, search: Search, f: Float[Array, "... m"]) -> Float[Array, "... m"]:
        """`f - ideal`, normalised if the decomposition is."""
        ideal, span = _frame(search)
        return (f - ideal) * (1 / span) if self.normalize else f - ideal

    def score(
        self, search: Search, f: Float[Array, "... m"], weights: Float[Array, "... k"]
    ) -> Float[Array, "..."]:
        """Scores of points on subproblems, broadcast together; infinite for unusable points."""
        ideal, span = _frame(search)
        if self.normalize:
            f, ideal, span = self.scaled(search, f), jnp.zeros_like(ideal), jnp.ones_like(span)
        options = {"nadir": ideal + _NADIR_MARGIN * span} if self._takes_nadir else {}

        def score_one(point: Float[Array, "m"], weight: Float[Array, "k"]) -> Float[Array, ""]:
            value = jnp.asarray(self.function(point, weight, ideal, **options), point.dtype)
            if value.shape:
                raise ValueError(f"A scalarising function must return a scalar, got {value.shape}.")
            return jnp.where((point[0] < jnp.inf) & (value < jnp.inf), value, jnp.inf)

        return jnp.vectorize(score_one, signature="(m),(k)->()")(f, weights)

    def current(self, search: Search) -> Float[Array, "N"]:
        """The score of each subproblem's own solution."""
        return self.score(search, search.population.f, search.weights)

    def table(self, search: Search, f: Float[Array, "k m"]) -> Float[Array, "N k"]:
        """The score of every point on every subproblem."""
        return self.score(search, f[None], search.weights[:, None])

    def directions(self, search: Search) -> Float[Array, "N m"]:
        """Where each subproblem's line crosses the plane on which the objectives sum to 1."""
        n_obj = len(search.ideal)
        weights = search.weights[:, :n_obj]
        if self._plain_function in _MULTIPLYING:
            return ws_transform(weights)
        total = weights.sum(axis=1, keepdims=True)
        if self._plain_function is scalarizing.pascoletti_serafini:
            return weights + (1 - total) / n_obj
        return weights / jnp.where(total > 0, total, 1)

    def aim(self, points: Float[Array, "k m"]) -> Float[Array, "k m"]:
        """Weights whose subproblems have their lines through these `scaled` points."""
        if self._plain_function is scalarizing.pascoletti_serafini:
            return points - points.mean(axis=1, keepdims=True)
        points = jnp.maximum(points, 0) + 1e-6
        weights = 1 / points if self._plain_function in _MULTIPLYING else points
        return weights / weights.sum(axis=1, keepdims=True)


_MULTIPLYING = (
    scalarizing.tchebycheff,
    scalarizing.augmented_tchebycheff,
    scalarizing.smooth_tchebycheff,
)


def _frame(search: Search) -> tuple[Float[Array, "m"], Float[Array, "m"]]:
    # Until a point is feasible only violations decide, so any finite frame will do.
    return jnp.where(search.ideal < jnp.inf, search.ideal, 0), extent(search.ideal, search.nadir)
