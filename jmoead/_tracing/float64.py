"""Running a float32 trace in float64, to see what its rounding has decided."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import JaxprEqn
from jaxtyping import Array, Float, PyTree

from jmoead._kernels.compiling import compiled
from jmoead._tracing.program import Program
from jmoead._tracing.walking import inner_jaxprs, walk

_CALLS = ("jit", "custom_jvp_call", "custom_vjp_call", "remat2")


@compiled
def in_float64(
    program: Program, x: Float[Array | np.ndarray, "... n"], leaves: list[PyTree]
) -> Float[Array, "... k"]:
    """The values at these points, under `jax.enable_x64`. Loops and branches stay in float32."""

    def at_point(point: Array) -> Array:
        return walk(program.jaxpr, [point, *leaves], _step, lambda same: same)[0].astype(float)

    return jnp.vectorize(at_point, signature="(n)->(k)")(x)


def _step(equation: JaxprEqn, values: list[Any]) -> list[Any]:
    name, inner = equation.primitive.name, [*inner_jaxprs(equation)]
    is_wide = name in _CALLS or not (inner or name == "bitcast_convert_type")

    def cast(value: Any, atom: Any) -> Any:
        if jax.dtypes.issubdtype(dtype := atom.aval.dtype, jax.dtypes.extended):
            return value
        return jnp.asarray(value, np.float64 if is_wide and dtype == np.float32 else dtype)

    values = [*map(cast, values, equation.invars)]
    if name in _CALLS:
        return walk(inner[0], values, _step, lambda same: same)
    params = dict(equation.primitive.get_bind_params(equation.params))
    for key in ("new_dtype", "preferred_element_type"):
        if is_wide and params.get(key) == np.float32:
            params[key] = np.dtype(np.float64)
    outputs = equation.primitive.bind(*values, **params)
    return outputs if equation.primitive.multiple_results else [outputs]
