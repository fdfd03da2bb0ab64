"""What passes between an algorithm that descends and whoever evaluates its points.

With each batch such an algorithm gives a loss for each point, as a function of its objectives and
constraints. One backward pass then serves any number of those.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jmoead._kernels.tracing import float_type
from jmoead._tracing.dependence import depends_on
from jmoead.problem.problem import HostProblem, Problem, equality_slopes
from jmoead.problem.signature import Signature

Losses: TypeAlias = Any
"""A pytree that is also a function, from minimised objectives and constraints to B losses."""
Evaluate = Callable[[Float[Array, "B n"]], tuple[Float[Array, "B m"], Float[Array, "B c"]]]

_NO_DERIVATIVE = NotImplementedError, TypeError, ValueError
_MOST_TAPE_BYTES = 2**31


class Derivatives(NamedTuple):
    """At each point of a batch: the constraints, and the gradients of its loss and equalities."""

    constraints: Float[Array, "B c"]
    gradients: Float[Array, "B n"]
    normals: Float[Array, "B e n"]


def differentiate(
    problem: Problem, evaluate: Evaluate, losses: Losses, x: Float[Array, "B n"]
) -> tuple[Float[Array, "B m"], Derivatives]:
    """The objectives and the derivatives at a batch, from one pass forward and one back."""
    values, pull_back = jax.vjp(evaluate, x)
    (gradients,) = pull_back(_sensitivities(losses, problem.signature, *values))
    return values[0], Derivatives(values[1], gradients, equality_slopes(problem, x))


def from_jacobian(
    losses: Losses,
    signature: Signature,
    f: Float[Array, "B m"],
    constraints: Float[Array, "B c"],
    jacobian: Float[Array, "B m+c n"],
) -> Derivatives:
    """The same derivatives, from those of every objective and constraint."""
    weights = jnp.hstack(_sensitivities(losses, signature, f, constraints))
    normals = jacobian[:, weights.shape[1] - signature.n_equalities :]
    return Derivatives(constraints, (weights[:, :, None] * jacobian).sum(axis=1), normals)


def require_gradients(caller: str, problem: Problem) -> None:
    """Refuse a problem that JAX cannot differentiate in reverse mode, and say why."""
    if isinstance(problem, HostProblem):
        raise TypeError(
            f"{caller} needs gradients, which a problem from Problem.from_numpy or from_pymoo "
            "does not have. Write its functions with jax.numpy, or minimize it with auto."
        )

    def gradient(x: Array) -> Array:
        values, pull_back = jax.vjp(lambda point: problem.evaluate_both(point, 0), x)
        return pull_back(values)[0]

    try:
        jax.eval_shape(gradient, jnp.zeros(problem.n_var))
    except _NO_DERIVATIVE as error:
        raise TypeError(
            f"{caller} needs gradients, but JAX cannot differentiate this problem: "
            f"{str(error).splitlines()[0]} Give that part a jax.custom_vjp, hide it behind "
            "jax.lax.stop_gradient, or minimize the problem with auto."
        ) from error


def has_gradients(problem: Problem, batch_size: int) -> bool:
    """Whether a batch has a backward pass that fits in 2 GB, and is not zero by its very form."""
    tape: list[Array] = []

    def gradient(weight: Array, x: Array) -> Array:
        values, pull_back = jax.vjp(lambda points: problem.evaluate_both(points, 0), x)
        tape.extend(jax.tree.leaves(pull_back))
        return pull_back(jax.tree.map(lambda table: weight * table, values))[0]

    if isinstance(problem, HostProblem):
        return False
    try:
        has_slope = depends_on(gradient, 1.0, np.zeros((batch_size, problem.n_var), float_type()))
    except _NO_DERIVATIVE:
        return False
    return has_slope and sum(leaf.size * leaf.dtype.itemsize for leaf in tape) <= _MOST_TAPE_BYTES


def _sensitivities(
    losses: Losses, signature: Signature, f: Array, constraints: Array
) -> tuple[Float[Array, "B m"], Float[Array, "B c"]]:
    signs = signature.signs[None].astype(f.dtype)
    return jax.grad(lambda f, g: losses(f * signs, g).sum(), (0, 1))(f, constraints)
