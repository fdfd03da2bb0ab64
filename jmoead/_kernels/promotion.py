"""Broadcasting and type promotion made explicit, so that they work under JAX's strict rules."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jmoead._kernels.tracing import float_type


def promote(*values: object) -> list[Any]:
    """The values with one rank and one float type, ready for elementwise arithmetic.

    It stands for `[a.astype(jnp.result_type(float, *values)) for a in broadcast_arrays(*values)]`,
    but only adds leading axes of length 1, and does nothing to arrays that already agree. Python
    numbers stay as they are, and NumPy arrays stay on the host with their precision.
    """
    arrays = {i: _array(value) for i, value in enumerate(values) if type(value) not in (int, float)}
    rank = max((array.ndim for array in arrays.values()), default=0)
    floats = [
        kind.dtype
        for kind in map(jax.typeof, arrays.values())
        if jnp.issubdtype(kind.dtype, jnp.floating) and not kind.weak_type
    ]
    widest = max(floats, key=lambda dtype: dtype.itemsize, default=float_type())
    promoted = list(values)
    for i, array in arrays.items():
        if 0 < array.ndim < rank:
            array = array[(None,) * (rank - array.ndim)]
        promoted[i] = array if jax.typeof(array).dtype == widest else array.astype(widest)
    return promoted


def _array(value: object) -> jax.Array | np.ndarray:
    return value if isinstance(value, jax.Array) else np.asarray(value)
