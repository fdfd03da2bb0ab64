"""How a point is scored on a subproblem, and on what scale."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jmoead import _checks, scalarizing
from jmoead._checks import warn_user
from jmoead._kernels.blocks import in_blocks
from jmoead._kernels.reductions import argmin, masked_max, masked_min
from jmoead._kernels.rows import choose, join
from jmoead._kernels.tracing import is_traced
from jmoead.dominance import non_dominated
from jmoead.engine.context import Context
from jmoead.engine.contracts import checked, shaped
from jmoead.engine.moead.geometry import FromIdeal, Geometry, Parallel, fitted_geometry
from jmoead.engine.moead.search import Search
from jmoead.engine.population import Population, extent

_NADIR_MARGIN = 1.1
"""A function that measures from the nadir point would never accept a point beyond it."""

NadirRule = Callable[[Search, Population, Context], Float[Array, "m"]]


def worst_of_front(search: Search, children: Population, context: Context) -> Float[Array, "m"]:
    """The worst values among the population's non-dominated members and the record holders."""
    pool = _with_record_holders(search, children, context)
    return masked_max(pool.f, non_dominated(pool.f, context.violation(pool) == 0))


def worst_of_all(search: Search, children: Population, context: Context) -> Float[Array, "m"]:
    """The worst values in the population, dominated members included, and the record holders."""
    pool = _with_record_holders(search, children, context)
    return masked_max(pool.f, context.violation(pool) == 0)


def _with_record_holders(search: Search, children: Population, context: Context) -> Population:
    """The population, and for each objective a child that is better in it than all its members.

    Without these a range could only shrink: a child beyond it would never be accepted.
    """
    best = children.best_points(context.violation(children) == 0)
    held = masked_min(search.population.f, context.violation(search.population) == 0)
    return join(search.population, best.keep(jnp.diagonal(best.f) < held))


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

    @functools.cached_property
    def _geometries(self) -> dict[int, Geometry | None]:
        return {}

    def rescale(self, search: Search, children: Population, context: Context) -> Search:
        """Bring the ideal and nadir points up to date."""
        best = masked_min(children.f, context.violation(children) == 0)
        search = search._replace(ideal=jnp.minimum(search.ideal, best))
        if self.nadir_rule and (self.normalize or self._takes_nadir):
            search = search._replace(nadir=self.nadir_rule(search, children, context))
        return search

    def at_usual_scale(self, weights: np.ndarray) -> np.ndarray:
        """Directions scaled to sum to 1, unless they do or have length 1. Points stay as they are.

        Scalarising functions take the smallest entries for zeros, so a tiny scale would bend them.
        """
        sums = weights.sum(axis=1, keepdims=True)
        is_usual = np.allclose(sums, 1) or np.allclose(np.linalg.norm(weights, axis=1), 1)
        if is_usual or weights.min() < 0 or not sums.all() or not self._takes_directions(weights):
            return weights
        return weights / sums

    def _takes_directions(self, weights: np.ndarray) -> bool:
        """A user's function does if it ranks points alike under a longer weight."""
        function = getattr(self.function, "func", self.function)
        if getattr(function, "__module__", None) == scalarizing.__name__:
            return function is not scalarizing.pascoletti_serafini
        rng, n_obj = np.random.default_rng(0), weights.shape[1]
        points, weight = rng.random((64, n_obj)), 0.5 + rng.random(n_obj)
        score = jax.vmap(jax.vmap(self._trial_score, (0, None, None)), (None, 0, None))
        with jax.ensure_compile_time_eval():
            scores = jax.jit(score)(points, np.array([weight, 4 * weight]), np.ones(n_obj))
        return not is_traced(scores) and np.array_equal(*np.argsort(np.asarray(scores)))

    def scaled(self, search: Search, f: Float[Array, "... m"]) -> Float[Array, "... m"]:
        """`f - ideal`, normalised if the decomposition is."""
        ideal, span = (jax.lax.broadcast_to_rank(row, f.ndim) for row in _frame(search))
        return (f - ideal) * (1 / span) if self.normalize else f - ideal

    def score(
        self, search: Search, f: Float[Array, "... m"], weights: Float[Array, "... k"]
    ) -> Float[Array, "..."]:
        """Scores of points on subproblems, in arrays of one rank; infinite for unusable points."""
        ideal, span = _frame(search)
        if self.normalize:
            f, ideal, span = self.scaled(search, f), jnp.zeros_like(ideal), jnp.ones_like(span)
        options = {"nadir": ideal + _NADIR_MARGIN * span} if self._takes_nadir else {}

        def score_one(point: Float[Array, "m"], weight: Float[Array, "k"]) -> Float[Array, ""]:
            value = jnp.asarray(self.function(point, weight, ideal, **options), point.dtype)
            checked(self.function, "scalarising function", value, shaped())
            return jnp.where((point[0] < jnp.inf) & (value < jnp.inf), value, jnp.inf)

        return jnp.vectorize(score_one, signature="(m),(k)->()")(f, weights)

    def current(self, search: Search) -> Float[Array, "N"]:
        """The score of each subproblem's own solution."""
        return self.score(search, search.population.f, search.weights)

    def table(self, search: Search, f: Float[Array, "k m"]) -> Float[Array, "N k"]:
        """The score of every point on every subproblem."""
        return self.score(search, f[None], search.weights[:, None])

    def best_rows(
        self, search: Search, f: Float[Array, "k m"], mask: Bool[Array, "k"]
    ) -> Int[Array, "N"]:
        """For each subproblem, the first row in `mask` of least score."""

        def best_for(weights: Array) -> Array:
            scores = self.score(search, f[:, None], weights[None])
            return argmin(choose(mask, jnp.minimum(scores, jnp.finfo(f.dtype).max), jnp.inf).T)

        return in_blocks(best_for, search.weights, len(f))

    def directions(self, search: Search) -> Float[Array, "N m"]:
        """Where each subproblem's line crosses the plane on which the objectives sum to 1."""
        n_obj = len(search.ideal)
        geometry = self._fitted(n_obj) or FromIdeal()
        return geometry.directions(search.weights[:, :n_obj], self._scaled_nadir(search)[None])

    def aim(self, search: Search, points: Float[Array, "k m"]) -> Float[Array, "k m"]:
        """Weights whose subproblems have their lines through these `scaled` points."""
        return self.geometry(len(search.ideal)).aim(points, self._scaled_nadir(search)[None])

    def geometry(self, n_obj: int) -> Geometry:
        """Where the optimum of a weight lies. Warns, and takes rays along w, if that is unclear."""
        geometry = self._fitted(n_obj)
        if geometry is None:
            warn_user(
                "This algorithm moves its weights, but trying out the scalarising function did not "
                "show where the optimum of a weight lies. It is taken to lie along the weight, as "
                "for modified_tchebycheff; otherwise the front will be uneven."
            )
        return geometry or FromIdeal()

    def _trial_score(self, point: Array, weight: Array, nadir: Array) -> Array:
        """A traced keyword gives way to its default here, since the trial needs numbers."""
        options = {"nadir": nadir} if self._takes_nadir else {}
        if isinstance(self.function, functools.partial):
            for name, each in inspect.signature(self.function.func).parameters.items():
                if is_traced(self.function.keywords.get(name)) and each.default is not each.empty:
                    options[name] = each.default
        return jnp.asarray(self.function(point, weight, jnp.zeros_like(point), **options))

    def _fitted(self, n_obj: int) -> Geometry | None:
        for function, geometry in _DEFAULTS:
            if self.function is function:
                return geometry
        if n_obj not in self._geometries:
            try:
                self._geometries[n_obj] = fitted_geometry(
                    self._trial_score, n_obj, self._takes_nadir
                )
            except (TypeError, ValueError):  # It reads traced values, or weights of another form.
                self._geometries[n_obj] = None
        return self._geometries[n_obj]

    def _scaled_nadir(self, search: Search) -> Float[Array, "m"]:
        span = _frame(search)[1]
        return _NADIR_MARGIN * (jnp.ones_like(span) if self.normalize else span)


_DEFAULTS = (
    (scalarizing.tchebycheff, FromIdeal(reciprocal=True)),
    (scalarizing.modified_tchebycheff, FromIdeal()),
    (scalarizing.pascoletti_serafini, Parallel()),
)
"""What a trial would find for the factories' own functions, which thus start sooner."""


def _frame(search: Search) -> tuple[Float[Array, "m"], Float[Array, "m"]]:
    # Until a point is feasible only violations decide, so any finite frame will do.
    return jnp.where(search.ideal < jnp.inf, search.ideal, 0), extent(search.ideal, search.nadir)
