"""Calling Python from within a compiled program."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jaxtyping import Array, Float

from jmoead._kernels.tracing import inheriting


def call_back(
    function: Callable[[np.ndarray, Any], np.ndarray],
    shape: tuple[int, ...],
    x: Float[Array, "..."],
    other: Array | None,
    vmap_method: str,
) -> Float[Array, "..."]:
    """`jax.pure_callback(function, ..., x, other)`, whose result has the type of x.

    XLA calls it on a thread of its own, where `jax.enable_x64` may not hold and JAX would narrow
    what goes in and out. So floats cross as bytes, and have no derivative.
    """
    dtype = x.dtype

    @inheriting
    def on_bytes(data: Array, other: Array | None) -> np.ndarray:
        values = function(np.ascontiguousarray(data).view(dtype)[..., 0], other)
        return np.array(values[..., None], dtype).view(np.uint8)

    cast = jax.lax.bitcast_convert_type
    like = jax.ShapeDtypeStruct((*shape, dtype.itemsize), np.uint8)
    data = jax.pure_callback(on_bytes, like, cast(x, np.uint8), other, vmap_method=vmap_method)
    return cast(data, dtype)
