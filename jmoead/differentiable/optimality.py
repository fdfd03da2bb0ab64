"""The optimality conditions of one direction's subproblem, and their linearisation.

The kink of `min max_j (f_j - z_j) / d_j` goes away in the epigraph form

    minimise t  subject to  (f_j(x) - z_j) / d_j <= t,  g(x) <= 0,  lower <= x <= upper.

The scores and the constraints together are called rows, and the unknowns are y = (x, t).
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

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
    def firm(self) -> Bool[Array, "m"]:
        """The true scores. A zero component makes its score a constraint in all but name."""
        return self.direction > ZERO_COMPONENT

    def rows(self, x: Float[Array, "... n"]) -> Float[Array, "... r"]:
        """The score of each objective, then the constraints."""
        f, constraints = self.values(x)
        return jnp.concatenate([(f - self.ideal) / self.direction, constraints], axis=-1)

    def inner_box(self) -> tuple[Float[Array, "n"], Float[Array, "n"]]:
        """The box less a hair, so that a root that vanishes on a bound keeps finite derivatives."""
        limits, width = jnp.finfo(self.lower.dtype), self.upper - self.lower

        def hair(bound: Array) -> Array:
            least = jnp.maximum(limits.eps * jnp.abs(bound), float(limits.tiny) ** 0.45 * width)
            return jnp.where(self.movable, jnp.minimum(least, width / 2), 0)

        return self.lower + hair(self.lower), self.upper - hair(self.upper)


class Guess(NamedTuple):
    """A point, with the multipliers and the active set that go with it."""

    x: Float[Array, "n"]
    multipliers: Float[Array, "r"]
    active: Bool[Array, "r"]
    at_lower: Bool[Array, "n"]
    at_upper: Bool[Array, "n"]


class Model(NamedTuple):
    """The subproblem to second order about a guess, in units that make its terms about 1.

    Attributes:
        level: The value of t, in the units of the scores.
        noise: The rounding error to expect in each row, in its own units.
        units: The size of one unit of each unknown.
        row_units: The size of one unit of each row.
        offsets: The rows, less t for the scores.
        jacobian: Their derivatives.
        hessian: The Lagrangian's second derivatives.
        convex: A positive definite stand-in, equal to it along the active rows near a minimum.
        restore: The pseudo-inverse of the active rows of `jacobian`, over the free unknowns.
        compliance: The pseudo-inverse of `hessian` along the active rows, where it curves up.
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
    restore: Float[Array, "y r"]
    compliance: Float[Array, "y y"]
    singular: Bool[Array, ""]
    finite: Bool[Array, ""]


def linearize(subproblem: Subproblem, guess: Guess) -> Model:
    """Differentiate, scale and factorise the optimality conditions by the null-space method."""
    eps = float(jnp.finfo(guess.x.dtype).eps)
    negligible = eps**0.6
    rows, slopes, hessian = _derivatives(subproblem, guess)
    finite = jnp.isfinite(rows).all() & jnp.isfinite(slopes).all() & jnp.isfinite(hessian).all()
    rows, slopes, hessian = (jnp.where(finite, part, 0) for part in (rows, slopes, hessian))

    n_obj = len(subproblem.ideal)
    is_score = (jnp.arange(len(rows)) < n_obj).astype(rows.dtype)
    level = guess.multipliers[:n_obj] @ rows[:n_obj]
    sizes = jnp.abs(rows) + jnp.abs(slopes) @ jnp.abs(guess.x)
    sizes = sizes.at[:n_obj].add(jnp.abs(subproblem.ideal) / subproblem.direction)
    units = _units(subproblem, guess.multipliers, sizes, slopes, hessian)
    jacobian = jnp.column_stack([slopes, -is_score]) * units
    offsets = rows - level * is_score

    free = jnp.append(subproblem.movable & ~guess.at_lower & ~guess.at_upper, True)
    steepest = jnp.abs(jacobian * free).max(axis=1)
    steepest = jnp.where(steepest > 0, steepest, jnp.abs(jacobian).max(axis=1))
    row_units = _positive(jnp.maximum(steepest, jnp.abs(offsets)))
    jacobian /= row_units[:, None]
    # An inactive row may be all but vertical in a variable that rests on its bound.
    shrink = 1 / jnp.maximum(jnp.abs(jacobian).max(axis=0) / 10, 1)
    jacobian, units = jacobian * shrink, units * shrink
    hessian = jnp.pad(hessian, (0, 1)) * (units / units[-1]) * units[:, None]

    binding = jacobian * free * guess.active[:, None]
    left, strengths, right = jnp.linalg.svd(binding, full_matrices=False)
    independent = strengths > negligible
    restore = (right.T * _inverse(strengths, independent)) @ left.T * free[:, None] * guess.active
    along = (jnp.eye(len(free)) - (right.T * independent) @ right) * free * free[:, None]
    curvatures, axes = jnp.linalg.eigh(along @ hessian @ along + jnp.eye(len(free)) - along)
    curved = curvatures > negligible
    return Model(
        level=level,
        noise=4 * eps * sizes,
        units=units,
        row_units=row_units,
        offsets=offsets / row_units,
        jacobian=jacobian,
        hessian=hessian,
        convex=(axes * jnp.maximum(jnp.abs(curvatures), negligible)) @ axes.T,
        restore=restore,
        compliance=along @ (axes * _inverse(curvatures, curved)) @ axes.T @ along,
        singular=~curved.all() | (independent.sum() < guess.active.sum()),
        finite=finite,
    )


def _derivatives(subproblem: Subproblem, guess: Guess) -> tuple[Array, Array, Array]:
    """The rows, their Jacobian and the Lagrangian's Hessian; zero for variables held fixed."""

    def gradient(x: Array) -> tuple[tuple[Array, Array], Array]:
        rows, pull_back = jax.vjp(subproblem.rows, x)
        return (rows, pull_back(guess.multipliers)[0]), rows

    (slopes, hessian), rows = jax.jacfwd(gradient, has_aux=True)(guess.x)
    movable = subproblem.movable
    return rows, jnp.where(movable, slopes, 0), jnp.where(movable & movable[:, None], hessian, 0)


def _units(
    subproblem: Subproblem, multipliers: Array, sizes: Array, slopes: Array, hessian: Array
) -> Float[Array, "y"]:
    """Jacobi scaling, with the box as the yardstick where a variable has little curvature."""
    width = _positive(subproblem.upper - subproblem.lower)
    effects = (jnp.abs(jnp.diag(hessian)) * width + multipliers @ jnp.abs(slopes)) * width
    size, largest = multipliers @ sizes, _positive(effects.max())
    height = jnp.where(size > 0, jnp.minimum(size, largest), largest)
    return jnp.append(width * jnp.sqrt(height) / jnp.sqrt(effects + height / 100), height)


def _positive(sizes: Array) -> Array:
    return jnp.where(sizes > 0, sizes, 1)


def _inverse(values: Array, mask: Array) -> Array:
    return mask / jnp.where(mask, values, 1)
