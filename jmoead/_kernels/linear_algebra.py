"""Dense linear algebra for small matrices."""

import functools

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jmoead._kernels.platforms import on_accelerator, per_platform

dot = functools.partial(jnp.matmul, precision="highest")
"""`a @ b` in full precision. By default a GPU rounds the factors to ten bits."""


@per_platform
def inverse_cholesky(matrix: Float[Array, "n n"], jitter: Float[Array, "n"]) -> Float[Array, "n n"]:
    """`jnp.linalg.inv(jnp.linalg.cholesky(matrix + jnp.diag(jitter)))`, for a positive jitter.

    It stays finite for any semi-definite matrix. A CPU avoids LAPACK: under `vmap`, jaxlib's calls
    can deadlock when several threads make them, and at a few hundred rows their BLAS threads spin
    for longer than the work takes.
    """
    if on_accelerator():
        return _by_library(matrix + jnp.diag(jitter))
    size = len(matrix)
    augmented = jnp.hstack([matrix + jnp.diag(jitter), jnp.eye(size, dtype=matrix.dtype)])

    def eliminate(index: Array, done: Array) -> Array:
        row = augmented[index] - dot(done[:, index], done)
        # No exact pivot is below the jitter, so this only undoes rounding.
        return done.at[index].set(row / jnp.sqrt(jnp.maximum(row[index], jitter[index])))

    return jax.lax.fori_loop(0, size, eliminate, jnp.zeros_like(augmented))[:, size:]


def _by_library(matrix: Float[Array, "n n"]) -> Float[Array, "n n"]:
    """The library gives NaN if rounding leaves a pivot below 0, so a raised diagonal stands by."""
    size, epsilon = len(matrix), jnp.finfo(matrix.dtype).eps
    raised = matrix + jnp.diag(jnp.diagonal(matrix)) * (4 * size * epsilon)
    factors = jnp.linalg.cholesky(jnp.stack([matrix, raised]), symmetrize_input=False)
    factor = jnp.where(jnp.isfinite(factors[0]).all(), factors[0], factors[1])
    identity = jnp.eye(size, dtype=matrix.dtype)
    return jax.lax.linalg.triangular_solve(factor, identity, left_side=True, lower=True)


def least_norm_solution(rows: Float[Array, "k n"], targets: Float[Array, "k"]) -> Float[Array, "n"]:
    """`jnp.linalg.pinv(rows) @ targets`, if the equations agree. One that others imply is skipped.

    Gram-Schmidt needs no LAPACK, and does not square the condition as the normal equations would.
    """
    negligible = 100 * jnp.finfo(rows.dtype).eps * jnp.linalg.norm(rows, axis=1)

    def eliminate(index: Array, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        rest, missing, solution = state
        length = jnp.linalg.norm(rest[index])
        inverse = jnp.where(length > negligible[index], 1 / length, 0)
        axis, step = rest[index] * inverse, missing[index] * inverse
        overlap = dot(rest, axis)
        return rest - jnp.outer(overlap, axis), missing - overlap * step, solution + step * axis

    return jax.lax.fori_loop(0, len(rows), eliminate, (rows, targets, jnp.zeros_like(rows[0])))[2]
