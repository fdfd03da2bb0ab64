"""Applying an iterative solver to many inputs."""

from collections.abc import Callable

import jax
from jaxtyping import Array, PyTree


def map_solver(solve: Callable[..., PyTree[Array]], *batches: Array) -> PyTree[Array]:
    """`jax.vmap(solve)(*batches)`, for a function that loops until it converges.

    A CPU takes the rows one at a time: it gains nothing from a batch, in which every row would
    wait for the slowest.
    """
    if jax.default_backend() == "cpu":
        return jax.lax.map(lambda row: solve(*row), batches)
    return jax.vmap(solve)(*batches)
