"""The front as a function from preference to design."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jmoead import _checks
from jmoead._kernels.blocks import map_rows
from jmoead._kernels.compiling import compiled
from jmoead._kernels.reductions import masked_max, masked_min
from jmoead._kernels.tracing import OWN_RULES, is_traced
from jmoead.differentiable.functions import as_floats, differentiable, frozen
from jmoead.differentiable.lagrangian import rows_and_slopes
from jmoead.differentiable.optimality import Subproblem
from jmoead.differentiable.points import is_direction, pareto_points
from jmoead.differentiable.triangulation import Triangulation
from jmoead.differentiable.warm_start import points_of
from jmoead.dominance import non_dominated
from jmoead.engine.population import extent
from jmoead.problem.labels import by_name
from jmoead.problem.problem import Problem
from jmoead.problem.projection import allowance
from jmoead.problem.signature import Signature
from jmoead.results.choosing import PerObjective, checked_weights
from jmoead.results.front import Front
from jmoead.results.pareto_points import ParetoPoints
from jmoead.results.result import Result

_LEAST_SHARE = 1e-4
"""Of the largest entry of a weight or a direction. With a zero, some objective would not count."""
_OUT_OF_REACH = 100
"""In ranges of the front."""
_BULGE = 0.25
"""In steps of the lattice: how much worse than both its ends the middle of an edge may be."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class ParetoSet:
    """What `pareto_set` returns. Call it with a preference for a design, as a flat x.

    A preference is that of `Front.prefer`: how much each objective matters, in order or by name.
    An array may have leading axes.

    Attributes:
        points: The solved points, one for each direction of a simplex lattice.
        is_at_break: Those from which the way to a neighbour leaves the front.

    Example:
        >>> problem = jmoead.Problem(lambda x: (x[0] ** 2, (x[0] - 2) ** 2), [-5], [5])
        >>> curve = jmoead.pareto_set(problem, jmoead.minimize(problem))
        >>> f"{curve([1, 1])[0]:.2f}", bool(curve.trusted([1, 1]))
        ('1.00', True)
    """

    points: ParetoPoints
    is_at_break: Bool[Array, "k"]

    @OWN_RULES.applied()
    def __call__(self, preference: PerObjective) -> Float[Array, "... n"]:
        return _looked_up(self, self._weights(preference))[0]

    @OWN_RULES.applied()
    def trusted(self, preference: PerObjective) -> Bool[Array, "..."]:
        """Whether the design lies between converged points, with no break among them.

        Args:
            preference: As for a call.

        Example:
            >>> problem = jmoead.Problem(lambda x: (x[0] ** 2, (x[0] - 2) ** 2), [-5], [5])
            >>> curve = jmoead.pareto_set(problem, jmoead.minimize(problem))
            >>> curve.trusted([[1, 3], [3, 1]]).tolist()
            [True, True]
        """
        return _looked_up(self, self._weights(preference))[1]

    def _weights(self, preference: PerObjective) -> Float[Array, "... m"]:
        signature = self.points.signature
        if self.is_at_break.ndim > 1:
            raise ValueError("This holds several sets, from a vmap. Call it inside a vmap too.")
        preference = by_name(preference, signature.objective_names, "preference")
        if isinstance(preference, Mapping):
            return as_floats("preference", checked_weights("preference", preference, signature))
        rows = as_floats("preference", preference)
        if rows.shape[-1:] != (signature.n_obj,):
            raise ValueError(f"A preference has {signature.n_obj} weights, got shape {rows.shape}.")
        if not is_traced(rows) and len(faulty := rows[~is_direction(rows)]):
            raise ValueError(
                f"A preference must be finite, non-negative and not all zero, got {faulty[0]}."
            )
        return rows


def pareto_set(
    problem: Problem, result: Result | Front | ParetoPoints, *, n_points: int = 300
) -> ParetoSet:
    """The Pareto set as a function from a preference w to the x of least `max(w * c(x))`.

    c measures each objective from 0 at its least value to 1 at its worst on the result's front.
    `pareto_points` solves a lattice of directions 1 / w, starting from the result, and designs
    between those are interpolated linearly on Freudenthal's triangles. The middle of each edge is
    evaluated. Where it is infeasible, or worse than both ends in some objective, the front has a
    break: there the nearest solved design is given, and `trusted` is False.

    The function is a pytree. It works under `jit`, `vmap` and `grad`, and so does making it, with
    the derivatives of `pareto_points`.

    Args:
        problem: As for `pareto_points`. It may have other `params` than the result had.
        result: A `Result`, a `Front` or `ParetoPoints`. It shows where the front lies.
        n_points: The most directions to solve.

    Raises:
        ValueError: If the result belongs to another problem, or has no feasible point.
        TypeError: If the problem is not written in JAX.

    Example:
        >>> problem = jmoead.Problem(lambda x: (x[0] ** 2, (x[0] - 2) ** 2), [-5], [5])
        >>> curve = jmoead.pareto_set(problem, jmoead.minimize(problem))
        >>> f"{curve([4, 1])[0]:.2f}"  # 4 x² = (x - 2)² at x = 2 / 3
        '0.67'
    """
    problem = differentiable("pareto_set", problem)
    if not isinstance(result, Result | Front | ParetoPoints):
        raise TypeError(
            f"pareto_set takes a Result or a Front second, got {type(result).__name__}."
        )
    n_points = _checks.whole_number("n_points", n_points, least=problem.n_obj, most=100_000)
    _, f, valid = points_of(result, problem, "the result")
    if not is_traced(valid) and not valid.any():
        raise ValueError("The result has no feasible point, so it shows no front.")
    grid = Triangulation.within(n_points, problem.n_obj)
    with OWN_RULES.applied():
        fixed, f = frozen((problem, f))
        # A run seldom reaches the ends of its front, so each objective is first minimised alone.
        ends = pareto_points(problem, *_rays_to_ends(fixed.signature, f, valid), initial=result)
        ideal, span, directions = _scaled_lattice(grid, fixed.signature, f, valid, ends)
        points = pareto_points(problem, directions, ideal, initial=result)
        return ParetoSet(points, _at_breaks(grid, fixed, *frozen((points.x, span))))


def _best_and_worst(f: Float[Array, "l m"], valid: Bool[Array, "l"]) -> tuple[Array, Array]:
    on_front = non_dominated(f, valid)
    return masked_min(f, on_front), masked_max(f, on_front)


@compiled
def _rays_to_ends(
    signature: Signature, f: Float[Array, "l m"], valid: Bool[Array, "l"]
) -> tuple[Float[Array, "m m"], Float[Array, "m"]]:
    """Directions and an ideal point by which one objective at a time is all that counts."""
    signs = signature.signs.astype(f.dtype)
    best, worst = _best_and_worst(f * signs[None], valid)
    span = extent(best, worst)
    rays = jnp.where(np.eye(len(span), dtype=bool), _LEAST_SHARE, 1.0) * span[None]
    return rays, (best - _OUT_OF_REACH * span) * signs


@functools.partial(compiled, static_argnums=(0, 1))
def _scaled_lattice(
    grid: Triangulation,
    signature: Signature,
    f: Float[Array, "l m"],
    valid: Bool[Array, "l"],
    ends: ParetoPoints,
) -> tuple[Float[Array, "m"], Float[Array, "m"], Float[Array, "k m"]]:
    """The ideal point, the ranges from there to a front's worst values, and the nodes in those."""
    signs = signature.signs.astype(f.dtype)
    best, worst = _best_and_worst(f * signs[None], valid)
    least = jnp.diagonal(ends.f) * signs
    ideal = jnp.where(ends.converged | (ends.valid & (least < best)), least, best)
    span = jnp.where(ideal < worst, worst - ideal, extent(best, worst))
    shares = np.maximum(grid.nodes / grid.nodes.max(axis=1, keepdims=True), _LEAST_SHARE)
    return ideal * signs, span, shares.astype(span.dtype) * span[None]


@compiled
def _at_breaks(
    grid: Triangulation, problem: Problem, x: Float[Array, "k n"], span: Float[Array, "m"]
) -> Bool[Array, "k"]:
    subproblem, n_obj = Subproblem.of(problem, span, jnp.zeros_like(span)), problem.n_obj

    def costs(rows: Array) -> Array:
        return jnp.concatenate([rows[..., :n_obj], subproblem.violations(rows[..., n_obj:])], -1)

    at_nodes = costs(subproblem.rows(x))
    tolerance = 0 if problem.tolerance is None else problem.tolerance
    leeway = jnp.where(subproblem.is_equality(at_nodes[0]), tolerance, 0.0)
    leeway = leeway.at[:n_obj].set(_BULGE / grid.divisions)

    def is_broken(ends: Array) -> Array:
        middle = x[ends].mean(axis=0)
        rows, slopes = rows_and_slopes(subproblem, middle)
        holds = costs(rows) <= at_nodes[ends].max(axis=0) + allowance(slopes, middle, leeway)
        return ~holds.all() | ((x[ends[0]] != x[ends[1]]) & ~subproblem.movable).any()

    edges = jnp.asarray(grid.edges)
    broken = map_rows(is_broken, edges, at_nodes.shape[1] * problem.n_var)
    return jnp.zeros(len(x), bool).at[edges].max(broken[:, None])


@jax.jit
@functools.partial(jnp.vectorize, excluded={0}, signature="(m)->(n),()")
def _looked_up(curve: ParetoSet, weights: Float[Array, "m"]) -> tuple[Array, Array]:
    """The design, and whether it is trusted. Faulty weights give NaN."""
    points, is_sound = curve.points, is_direction(weights)
    weights = jnp.where(is_sound, weights, 1)
    direction = 1 / jnp.maximum(weights / weights.max(), _LEAST_SHARE)
    nodes, shares = Triangulation.within(*points.f.shape).cell(direction)
    corners, is_whole = points.x[nodes], curve.is_at_break[nodes].sum() < 2
    # Taken from the nearest corner, no sum rounds past a bound or off a whole number.
    nearest = corners[shares.argmax()]
    x = nearest + jnp.where(is_whole, shares @ (corners - nearest[None]), 0)
    return jnp.where(is_sound, x, jnp.nan), is_sound & is_whole & points.converged[nodes].all()
