"""The optimality conditions of one direction's subproblem, and their linearisation.

The kink of `min max_j (f_j - z_j) / d_j` goes away in the epigraph form

    minimise t  subject to  (f_j(x) - z_j) / d_j <= t,  g(x) <= 0,  lower <= x <= upper.

The scores and the constraints together are called rows, and the unknowns are y = (x, t).
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jmoead._kernels.promotion import promote
from jmoead.differentiable.functions import Values

ZERO_COMPONENT = 1e-6
"""What stands in for a zero in a direction whose largest entry is 1."""


class Subproblem(NamedTuple):
    """One direction's problem, in minimised objectives."""

    values: Values
    direction: Float[Array, "m"]
    ideal: Float[Array, "m"]
    lower: Float[Array, "n"]
    upper: Float[Array, "n"]
    movable: Bool[Array, "n"]

    @property
    def nonzero(self) -> Bool[Array, "m"]:
        """Where the direction is not zero. Elsewhere a score acts as a constraint, f <= ideal."""
        return self.direction > ZERO_COMPONENT

    def scores(self, f: Float[Array, "... m"]) -> Float[Array, "... m"]:
        """`(f - ideal) / direction`, whose largest entry is to be minimised."""
        f, ideal, direction = promote(f, self.ideal, self.direction)
        return (f - ideal) / direction

    def rows(self, x: Float[Array, "... n"]) -> Float[Array, "... r"]:
        """The score of each objective, then the constraints."""
        f, constraints = self.values(x)
        return jnp.concatenate([self.scores(f), constraints], axis=-1)

    def inner_box(self) -> tuple[Float[Array, "n"], Float[Array, "n"]]:
        """The box less a tiny margin, in which sqrt(x) has finite derivatives even at a bound 0."""
        limits, width = jnp.finfo(self.lower.dtype), self.upper - self.lower

        def margin(bound: Array) -> Array:
            least = jnp.maximum(limits.eps * jnp.abs(bound), float(limits.tiny) ** 0.45 * width)
            return jnp.where(self.movable, jnp.minimum(least, width / 2), 0)

        return self.lower + margin(self.lower), self.upper - margin(self.upper)


class Iterate(NamedTuple):
    """A point, with the multipliers and the active set that go with it."""

    x: Float[Array, "n"]
    multipliers: Float[Array, "r"]
    active: Bool[Array, "r"]
    at_lower: Bool[Array, "n"]
    at_upper: Bool[Array, "n"]


class QuadraticModel(NamedTuple):
    """The subproblem to second order about an iterate, scaled so that its terms are about 1.

    Attributes:
        level: The value of t, in the units of the scores.
        noise: The rounding error to expect in each row, in its own units.
        units: The size of one unit of each unknown.
        row_units: The size of one unit of each row.
        offsets: The rows, less t for the scores.
        jacobian: Their derivatives.
        hessian: The Lagrangian's second derivatives.
        convex: Positive definite, and near a minimum equal to `hessian` along the active rows.
        jacobian_inverse: The pseudo-inverse of the active rows, over the free unknowns.
        hessian_inverse: The pseudo-inverse of the reduced Hessian, where that is positive.
        singular: Whether either pseudo-inverse left something out.
        finite: Whether all values and derivatives were finite.
    """

    level: Float[Array, ""]
    noise: Float[Array, "r"]
    units: Float[Array, "y"]
    row_units: Float[Array, "r"]
    offsets: Float[Array, "r"]
    jacobian: Float[Array, "r y"]
    hessian: Float[Array, "y y"]
    convex: Float[Array, "y y"]
    jacobian_inverse: Float[Array, "y r"]
    hessian_inverse: Float[Array, "y y"]
    singular: Bool[Array, ""]
    finite: Bool[Array, ""]


def linearize(subproblem: Subproblem, iterate: Iterate) -> QuadraticModel:
    """Differentiate, scale and factorise the optimality conditions by the null-space method."""
    eps = float(jnp.finfo(iterate.x.dtype).eps)
    negligible = eps**0.6
    rows, slopes, hessian = _derivatives(subproblem, iterate)
    finite = jnp.isfinite(rows).all() & jnp.isfinite(slopes).all() & jnp.isfinite(hessian).all()
    rows, slopes, hessian = (jnp.where(finite, part, 0) for part in (rows, slopes, hessian))

    # A variable that nothing depends on is undetermined even where it happens to lie on a bound.
    is_idle = subproblem.movable & (iterate.multipliers @ slopes == 0) & (hessian == 0).all(axis=0)
    is_idle &= iterate.at_lower | iterate.at_upper

    n_obj = len(subproblem.ideal)
    is_score = (jnp.arange(len(rows)) < n_obj).astype(rows.dtype)
    level = iterate.multipliers[:n_obj] @ rows[:n_obj]
    sizes = jnp.abs(rows) + jnp.abs(slopes) @ jnp.abs(iterate.x)
    sizes = sizes.at[:n_obj].add(jnp.abs(subproblem.ideal) / subproblem.direction)
    units = _units(subproblem, iterate.multipliers, sizes, slopes, hessian)
    jacobian = jnp.column_stack([slopes, -is_score]) * units[None]
    offsets = rows - level * is_score

    free = subproblem.movable & ~iterate.at_lower & ~iterate.at_upper
    free, active = jnp.append(free, True).astype(rows.dtype), iterate.active.astype(rows.dtype)
    steepest = jnp.abs(jacobian * free[None]).max(axis=1)
    steepest = jnp.where(steepest > 0, steepest, jnp.abs(jacobian).max(axis=1))
    row_units = _positive(jnp.maximum(steepest, jnp.abs(offsets)))
    jacobian /= row_units[:, None]
    # An inactive row may have a huge slope in a variable on its bound, so cap every column at 10.
    shrink = 1 / jnp.maximum(jnp.abs(jacobian).max(axis=0) / 10, 1)
    jacobian, units = jacobian * shrink[None], units * shrink
    hessian = jnp.pad(hessian, (0, 1)) * (units / units[-1])[None] * units[:, None]

    active_jacobian = jacobian * free[None] * active[:, None]
    left, singular_values, right = jnp.linalg.svd(active_jacobian, full_matrices=False)
    independent = singular_values > negligible
    pseudo_inverse = (right.T * _inverse(singular_values, independent)[None]) @ left.T
    # The projector keeps the moves of the free unknowns that leave the active rows unchanged.
    identity, row_space = jnp.eye(len(free)), jnp.where(independent[None], right.T, 0) @ right
    projector = (identity - row_space) * free[None] * free[:, None]
    curvatures, axes = jnp.linalg.eigh(projector @ hessian @ projector + identity - projector)
    curved = curvatures > negligible
    return QuadraticModel(
        level=level,
        noise=4 * eps * sizes,
        units=units,
        row_units=row_units,
        offsets=offsets / row_units,
        jacobian=jacobian,
        hessian=hessian,
        convex=(axes * jnp.maximum(jnp.abs(curvatures), negligible)[None]) @ axes.T,
        jacobian_inverse=pseudo_inverse * free[:, None] * active[None],
        hessian_inverse=projector
        @ (axes * _inverse(curvatures, curved)[None])
        @ axes.T
        @ projector,
        singular=~curved.all() | is_idle.any() | (independent.sum() < iterate.active.sum()),
        finite=finite,
    )


def _derivatives(subproblem: Subproblem, iterate: Iterate) -> tuple[Array, Array, Array]:
    """The rows, their Jacobian and the Lagrangian's Hessian; zero for variables held fixed."""

    def gradient(x: Array) -> tuple[tuple[Array, Array], Array]:
        rows, pull_back = jax.vjp(subproblem.rows, x)
        return (rows, pull_back(iterate.multipliers)[0]), rows

    (slopes, hessian), rows = jax.jacfwd(gradient, has_aux=True)(iterate.x)
    movable = subproblem.movable
    return (
        rows,
        jnp.where(movable, slopes, 0),
        jnp.where(movable[None] & movable[:, None], hessian, 0),
    )


def _units(
    subproblem: Subproblem, multipliers: Array, sizes: Array, slopes: Array, hessian: Array
) -> Float[Array, "y"]:
    """Jacobi scaling. A variable with little curvature is scaled by the width of its box."""
    width = _positive(subproblem.upper - subproblem.lower)
    effects = (jnp.abs(jnp.diag(hessian)) * width + multipliers @ jnp.abs(slopes)) * width
    size, largest = multipliers @ sizes, _positive(effects.max())
    height = jnp.where(size > 0, jnp.minimum(size, largest), largest)
    return jnp.append(width * jnp.sqrt(height) / jnp.sqrt(effects + height / 100), height)


def _positive(sizes: Array) -> Array:
    return jnp.where(sizes > 0, sizes, 1)


def _inverse(values: Array, mask: Array) -> Array:
    return jnp.where(mask, 1 / jnp.where(mask, values, 1), 0)
