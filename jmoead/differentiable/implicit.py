"""Derivatives of a solution, by the implicit function theorem.

At a solution the active rows are zero and so is the Lagrangian's gradient in the free unknowns.
Changing the data disturbs both; the solution moves so as to cancel the disturbance.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jmoead.differentiable.functions import frozen, without_derivative
from jmoead.differentiable.optimality import Subproblem
from jmoead.differentiable.refinement import Solution

_FIRST_ORDER_ONLY = (
    "pareto_points has first derivatives only. For second ones, take finite differences of its "
    "gradient."
)


class _Conditions(NamedTuple):
    """What the data change while the free variables stand still."""

    x: Float[Array, "n"]
    f: Float[Array, "m"]
    rows: Float[Array, "r"]
    gradient: Float[Array, "n"]


def with_derivatives(
    subproblem: Subproblem, solution: Solution, integer: Bool[Array, "n"]
) -> tuple[Float[Array, "n"], Float[Array, "m"]]:
    """The solution's x and f, now differentiable in the subproblem; constant if unconverged."""
    subproblem, guess = frozen(subproblem, unless=solution.converged), solution.guess
    lower, upper = subproblem.lower, subproblem.upper
    held = jnp.where(guess.at_lower, lower, jnp.where(guess.at_upper, upper, 0))
    held = jnp.where(integer, 0, jnp.where(subproblem.movable, held, (lower + upper) / 2))
    x = guess.x + (held - frozen(held))
    rows, pull_back = jax.vjp(subproblem.rows, x)
    conditions = _Conditions(x, subproblem.values(x)[0], rows, pull_back(guess.multipliers)[0])
    return _follow(solution, frozen(subproblem.direction), conditions)


@jax.custom_jvp
def _follow(solution: Solution, direction: Array, conditions: _Conditions) -> tuple[Array, Array]:
    return solution.x, solution.f


@_follow.defjvp
def _follow_jvp(primals: tuple, tangents: tuple) -> tuple[tuple, tuple]:
    solution, direction, _ = without_derivative(_FIRST_ORDER_ONLY, primals)
    model, change, n_obj = solution.model, tangents[2], len(direction)
    free = jnp.diag(model.compliance) != 0
    with jax.default_matmul_precision("highest"):
        across = -model.restore @ (
            jnp.where(solution.guess.active, change.rows, 0) / model.row_units
        )
        force = jnp.where(free, jnp.pad(change.gradient, (0, 1)), 0) * (
            model.units / model.units[-1]
        )
        move = across - model.compliance @ (force + model.hessian @ across)
        scores = model.jacobian[:n_obj, :-1] @ move[:-1] * model.row_units[:n_obj]
    x_dot = jnp.where(solution.converged, change.x + move[:-1] * model.units[:-1], 0)
    f_dot = jnp.where(solution.converged, change.f + scores * direction, 0)
    return (solution.x, solution.f), (x_dot, f_dot)
