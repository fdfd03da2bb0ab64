"""What `pareto_points` and `polish` read from a problem, and ways to stop derivatives."""

from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial
from jaxtyping import Array, Bool, Float

from jmoead._kernels.promotion import promote
from jmoead._kernels.tracing import float_type
from jmoead.problem.problem import HostProblem, Problem, settled

Tree = TypeVar("Tree")

Values = Callable[[Float[Array, "... n"]], tuple[Float[Array, "... m"], Float[Array, "... c"]]]
"""From points to their minimised objectives and their constraints. It is also a pytree."""


def differentiable(caller: str, problem: Problem) -> Problem:
    """The problem, ready for compiled code. Anything not written in JAX is refused."""
    if not isinstance(problem, Problem):
        raise TypeError(f"{caller} takes a Problem first, got {type(problem).__name__}.")
    if isinstance(problem, HostProblem):
        raise TypeError(
            f"{caller} needs gradients, which a problem from Problem.from_numpy or from_pymoo "
            "does not have. Write its functions with jax.numpy, or use minimize alone."
        )
    if problem.signature.stochastic:
        raise ValueError(
            f"{caller} needs functions without noise. Fix a key or a sample in params, and leave "
            "out stochastic=True."
        )
    return settled(problem)


def values_of(problem: Problem) -> Values:
    """The problem's functions as a pytree, whose leaves include the tracers they close over."""
    point = jnp.zeros(problem.n_var, float_type())
    explicit, captured = jax.closure_convert(lambda *args: _values(*args), problem, point)
    if not captured:
        return Partial(_values, problem)

    def with_captured(problem: Problem, captured: list[Array], x: Array) -> tuple[Array, Array]:
        at_point = lambda row: explicit(problem, row, *captured)  # noqa: E731
        return jnp.vectorize(at_point, signature="(n)->(m),(c)")(x)

    return Partial(with_captured, problem, captured)


def _values(problem: Problem, x: Array) -> tuple[Array, Array]:
    return flip_maximized(problem, problem.evaluate(x)), problem.evaluate_constraints(x)


def flip_maximized(problem: Problem, f: Float[Array, "... m"]) -> Float[Array, "... m"]:
    """Negate the maximised objectives: from the user's signs to minimised ones, or back."""
    return jnp.multiply(*promote(f, problem.signature.signs))


def box_of(problem: Problem) -> tuple[Float[Array, "n"], Float[Array, "n"], Bool[Array, "n"]]:
    """The bounds, and the variables that a gradient can move: not fixed, whole or a share."""
    lower, upper = (jnp.asarray(bound, float_type()) for bound in (problem.lower, problem.upper))
    is_held = np.array(problem.signature.integer) | problem.signature.columns("simplex")
    return lower, upper, (lower < upper) & ~is_held


def frozen(tree: Tree, unless: Bool[Array, ""] | None = None) -> Tree:
    """`stop_gradient` on every leaf, except where `unless` holds. A NaN derivative stops too."""

    def freeze(leaf: Array) -> Array:
        if not jnp.issubdtype(jax.typeof(leaf).dtype, jnp.inexact):
            return leaf
        still = jax.lax.stop_gradient(leaf)
        return still if unless is None else jnp.where(unless, leaf, still)

    return jax.tree.map(freeze, tree)
