"""Pareto points that can be differentiated."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float
from numpy.typing import ArrayLike

from jmoead import _checks
from jmoead._kernels.compiling import compiled
from jmoead._kernels.control import map_solver
from jmoead._kernels.rows import choose
from jmoead._kernels.tracing import OWN_RULES, float_type, is_traced
from jmoead.differentiable.functions import (
    Values,
    box_of,
    differentiable,
    flip_maximized,
    frozen,
    values_of,
)
from jmoead.differentiable.implicit import with_derivatives
from jmoead.differentiable.optimality import ZERO_COMPONENT, Subproblem
from jmoead.differentiable.refinement import KKTPoint, refine
from jmoead.differentiable.search import N_AUXILIARY, find_starts
from jmoead.engine.state import MAX_EVALUATIONS
from jmoead.problem.encoding import flat_points
from jmoead.problem.keys import key_words
from jmoead.problem.labels import by_name
from jmoead.problem.problem import Problem

__all__ = ["ParetoPoints", "pareto_points"]

_GENERATIONS = 250


class ParetoPoints(NamedTuple):
    """What `pareto_points` returns: one row for each direction.

    Attributes:
        x: The points.
        f: Their objectives, in the user's signs.
        converged: Whether a point meets the first-order (KKT) conditions. If not, it is the best
            point found and its derivatives are zero.
        singular: Whether a converged point is not a strict minimum, or has dependent active
            constraints. Its derivatives are then the least-squares ones of least norm.
        violation: Sum of the positive constraint values, without a derivative. Active constraints
            leave rounding error in it.
        ideal: The ideal point used, given or estimated, in the user's signs.

    Example:
        >>> problem = jmoead.Problem(lambda x: (x[0] ** 2, (x[0] - 2) ** 2), [-5], [5])
        >>> points = jmoead.pareto_points(problem, [[1, 9]], ideal=[0, 0])
        >>> np.round(points.f.tolist(), 2).tolist(), points.converged.tolist()
        ([[0.25, 2.25]], [True])
    """

    x: Float[Array, "k n"]
    f: Float[Array, "k m"]
    converged: Bool[Array, "k"]
    singular: Bool[Array, "k"]
    violation: Float[Array, "k"]
    ideal: Float[Array, "m"]


def pareto_points(
    problem: Problem,
    directions: ArrayLike,
    ideal: ArrayLike | None = None,
    seed: int | Array = 0,
    *,
    evaluations: int | None = None,
    steps: int = 100,
    initial: ParetoPoints | ArrayLike | None = None,
) -> ParetoPoints:
    """For each direction d, the feasible x that minimises `max_j (f_j(x) - ideal_j) / d_j`.

    That is where the ray from `ideal` along d meets the front. MOEA/D (Zhang and Li, 2007) comes
    near each minimum, and sequential quadratic programming reaches it. First derivatives of `x` and
    `f` come from the implicit function theorem, in forward and reverse mode, with respect to
    `problem.params`, values that its functions close over, its bounds, `directions` and `ideal`.
    Integer variables keep the values that evolution gave them. Beyond 200 variables the search uses
    gradients, and no n x n matrix is formed.

    Args:
        problem: Its functions must be twice differentiable near the solutions.
        directions: One row of m non-negative numbers for each point, of any length. A zero is read
            as 1e-6 of its row's largest entry. For a maximised objective the gap is `ideal - f`.
        ideal: Where the rays start, in the user's signs. By default the best feasible value seen
            for each objective, which derivatives treat as a constant.
        seed: An integer or a JAX key. Use `jax.vmap` for several.
        evaluations: The budget of the evolution, whose population has 48 members more than there
            are directions. By default 250 generations, or none if `initial` is given.
        steps: The most refinement steps for each point. Each takes a Hessian, or beyond 200
            variables some products with it, and 9 evaluations.
        initial: An earlier result, or an x for each direction, to start from. Its `ideal` is kept
            unless you give another. It has no derivative.

    Raises:
        ValueError: If the directions, the ideal point, the starts or the budget do not fit.
        TypeError: If the problem is not written in JAX.

    Example:
        >>> def balanced(gap):  # x² = (x - gap)² at x = gap / 2
        ...     problem = jmoead.Problem(lambda x: (x[0] ** 2, (x[0] - gap) ** 2), [-5], [5])
        ...     return jmoead.pareto_points(problem, [[1, 1]], ideal=[0, 0]).x[0, 0]
        >>> round(float(jax.grad(balanced)(2.0)), 3)
        0.5
    """
    problem = differentiable("pareto_points", problem)
    if problem.signature.n_equalities or problem.signature.blocks_of("simplex"):
        raise ValueError(
            "pareto_points takes neither equalities nor a Simplex. Solve an equality for one of "
            "its variables, or write it as two constraints; make shares by dividing by their sum."
        )
    names = problem.signature.objective_names
    directions, ideal = by_name(directions, names, "directions"), by_name(ideal, names, "ideal")
    directions = _checked_directions(directions, problem.n_obj)
    if isinstance(initial, ParetoPoints):
        ideal = frozen(initial.ideal) if ideal is None else ideal
        initial = initial.x
    ideal = None if ideal is None else _checked_ideal(ideal, problem.n_obj)
    starts = None if initial is None else _checked_starts(initial, problem, len(directions))
    budget = _budget(evaluations, len(directions) + N_AUXILIARY, is_warm=starts is not None)
    if not budget and ideal is None:
        raise ValueError(
            "Without a search there is no estimate of the ideal point. Give ideal=, or pass the "
            "whole earlier result as initial=."
        )
    steps, key = _checks.whole_number("steps", steps, most=1_000_000), key_words(seed)
    if key.shape != (2,):
        raise ValueError("pareto_points takes one seed; use jax.vmap for several.")
    with OWN_RULES.applied():
        data = problem, values_of(problem), directions, ideal
        solutions, used_ideal = _solve(budget, *frozen((*data, starts)), key, steps)
        return _make_differentiable(*data, solutions, used_ideal)


def _numbers(name: str, values: ArrayLike) -> Array:
    """Floats of the working precision. Concrete ones stay on the host, to be checked there."""
    try:
        return (jnp if is_traced(values) else np).asarray(values, float_type())
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers: {error}") from None


def _checked_directions(directions: ArrayLike, n_obj: int) -> Array:
    rows = _numbers("directions", directions)
    if rows.ndim != 2 or rows.shape[1] != n_obj or not len(rows):
        raise ValueError(
            f"directions must have shape (k, {n_obj}), one row for each point, got {rows.shape}."
        )
    if not is_traced(rows) and not _is_direction(rows).all():
        index = _is_direction(rows).argmin()
        raise ValueError(
            "A direction must be finite, non-negative and not all zero, also for maximised "
            f"objectives, but directions[{index}] = {rows[index]}."
        )
    return rows


def _checked_ideal(ideal: ArrayLike, n_obj: int) -> Array:
    point = _numbers("ideal", ideal)
    if point.shape != (n_obj,):
        raise ValueError(f"ideal must have shape ({n_obj},), got {point.shape}.")
    if not is_traced(point) and not np.isfinite(point).all():
        raise ValueError(f"ideal must be finite, got {point}.")
    return point


def _checked_starts(initial: ArrayLike, problem: Problem, count: int) -> Array:
    rows = _numbers("initial", flat_points(initial, problem.signature, "initial"))
    if rows.shape != (count, problem.n_var):
        raise ValueError(
            f"initial must have shape {(count, problem.n_var)}, one point for each direction, got "
            f"{rows.shape}."
        )
    if not is_traced(rows) and not np.isfinite(rows).all():
        raise ValueError("initial must be finite.")
    return rows


def _budget(evaluations: int | None, size: int, is_warm: bool) -> int:
    if evaluations is None:
        return 0 if is_warm else _GENERATIONS * size
    return _checks.whole_number("evaluations", evaluations, least=size, most=MAX_EVALUATIONS)


def _is_direction(rows: Float[Array, "k m"]) -> Bool[Array, "k"]:
    return ((rows >= 0) & (rows < np.inf)).all(axis=1) & (rows > 0).any(axis=1)


def _rays(directions: Float[Array, "k m"]) -> Float[Array, "k m"]:
    """Positive directions with a largest entry of 1. Faulty rows become the diagonal."""
    rows = jnp.where(_is_direction(directions)[:, None], directions, 1)
    return jnp.where(rows > 0, rows / frozen(rows.max(axis=1, keepdims=True)), ZERO_COMPONENT)


@compiled
def _solve(
    evaluations: int,
    problem: Problem,
    values: Values,
    directions: Array,
    ideal: Array | None,
    starts: Array | None,
    key: Array,
    steps: int,
) -> tuple[KKTPoint, Array]:
    rays = _rays(directions)
    origin: Any = None if ideal is None else flip_maximized(problem, ideal)
    if starts is not None:  # The bounds may have moved since.
        starts = jnp.clip(starts, *(bound[None] for bound in box_of(problem)[:2]))
        starts = jnp.where(np.array([problem.signature.integer]), jnp.round(starts), starts)
    if evaluations or starts is None:
        starts, origin = find_starts(problem, values, rays, origin, key, evaluations, starts)

    def solve_one(ray: Array, start: Array) -> KKTPoint:
        return refine(Subproblem(values, ray, origin, *box_of(problem)), start, steps)

    with jax.default_matmul_precision("highest"):
        solutions = map_solver(solve_one, rays, starts)
    converged = solutions.converged & _is_direction(directions)
    # The model of an unconverged point may hold NaN, which would reach the derivatives.
    terms = solutions.model, solutions.hessian
    model, hessian = choose(converged, terms, jax.tree.map(jnp.ones_like, terms))
    return solutions._replace(converged=converged, model=model, hessian=hessian), origin


@jax.jit
def _make_differentiable(
    problem: Problem,
    values: Values,
    directions: Array,
    ideal: Array | None,
    solutions: KKTPoint,
    used_ideal: Array,
) -> ParetoPoints:
    integer = jnp.array(problem.signature.integer)
    origin = used_ideal if ideal is None else flip_maximized(problem, ideal)

    def one_point(ray: Array, solution: KKTPoint) -> tuple[Array, Array]:
        return with_derivatives(
            Subproblem(values, ray, origin, *box_of(problem)), solution, integer
        )

    x, f = jax.vmap(one_point)(_rays(directions), solutions)
    singular = solutions.converged & solutions.singular
    f, origin = flip_maximized(problem, f), flip_maximized(problem, origin)
    return ParetoPoints(x, f, solutions.converged, singular, solutions.violation, origin)
