"""Dense linear algebra for small matrices."""

import functools

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

dot = functools.partial(jnp.matmul, precision="highest")
"""`a @ b` in full precision. By default a GPU rounds the factors to ten bits."""


def inverse_cholesky(matrix: Float[Array, "n n"], jitter: Float[Array, "n"]) -> Float[Array, "n n"]:
    """`jnp.linalg.inv(jnp.linalg.cholesky(matrix + jnp.diag(jitter)))`, for a positive jitter.

    It stays finite for any semi-definite matrix. It avoids LAPACK: under `vmap`, jaxlib's CPU calls
    can deadlock when several threads make them, and at a few hundred rows their BLAS threads spin
    for longer than the work takes.
    """
    size = len(matrix)
    augmented = jnp.hstack([matrix + jnp.diag(jitter), jnp.eye(size, dtype=matrix.dtype)])

    def eliminate(index: Array, done: Array) -> Array:
        row = augmented[index] - dot(done[:, index], done)
        # No exact pivot is below the jitter, so this only undoes rounding.
        return done.at[index].set(row / jnp.sqrt(jnp.maximum(row[index], jitter[index])))

    return jax.lax.fori_loop(0, size, eliminate, jnp.zeros_like(augmented))[:, size:]
