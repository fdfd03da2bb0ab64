"""The Hessian of the Lagrangian as a matrix, for few variables."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jmoead.differentiable.optimality import (
    Iterate,
    LinearModel,
    Subproblem,
    inverse,
    linearize,
    negligible,
)
from jmoead.differentiable.quadratic import QuadraticSolution, minimize_quadratic


class StoredHessian(NamedTuple):
    """In the units of a `LinearModel`, and factorised by the null-space method.

    Attributes:
        convex: Positive definite, and near a minimum equal to `matrix` along the active rows.
        inverse: The pseudo-inverse of the reduced Hessian, where that is positive.
        singular: Whether that left something out.
    """

    matrix: Float[Array, "y y"]
    convex: Float[Array, "y y"]
    inverse: Float[Array, "y y"]
    singular: Bool[Array, ""]

    @classmethod
    def expand(
        cls, subproblem: Subproblem, iterate: Iterate
    ) -> tuple[LinearModel, "StoredHessian"]:
        """The subproblem to second order about an iterate."""
        rows, slopes, matrix = _derivatives(subproblem, iterate)
        curvatures = jnp.where(jnp.isfinite(matrix).all(), jnp.abs(jnp.diag(matrix)), jnp.nan)
        model = linearize(subproblem, iterate, rows, slopes, curvatures, (matrix == 0).all(axis=0))
        units, identity = model.units, jnp.eye(len(model.units))
        matrix = jnp.pad(jnp.where(model.finite, matrix, 0), (0, 1))
        matrix = matrix * (units / units[-1])[None] * units[:, None]
        projector = jax.vmap(model.active_rows.along)(identity)
        curvatures, axes = jnp.linalg.eigh(projector @ matrix @ projector + identity - projector)
        curved = curvatures > negligible(matrix)
        return model, cls(
            matrix=matrix,
            convex=(axes * jnp.maximum(jnp.abs(curvatures), negligible(matrix))[None]) @ axes.T,
            inverse=projector @ (axes * inverse(curvatures, curved)[None]) @ axes.T @ projector,
            singular=~curved.all(),
        )

    def minimize(
        self, subproblem: Subproblem, model: LinearModel, damping: Array, box: tuple[Array, Array]
    ) -> QuadraticSolution:
        """The step to the minimum of the damped model."""
        identity = jnp.eye(len(self.convex))
        convex = self.convex + damping * identity
        return minimize_quadratic(convex, identity[-1], model.jacobian, model.offsets, *box)

    def is_singular(self, subproblem: Subproblem, model: LinearModel) -> Bool[Array, ""]:
        """Whether some move along the active rows does not curve upwards."""
        return self.singular

    def operators(
        self, subproblem: Subproblem, model: LinearModel, singular: Array
    ) -> tuple[Callable[[Array], Array], Callable[[Array], Array]]:
        """The product with the Hessian, and with its inverse along the active rows."""
        return self.matrix.__matmul__, self.inverse.__matmul__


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
