"""How the library's own programs are compiled."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import numpy as np

from jmoead._kernels.fences import fence
from jmoead._kernels.tracing import OWN_RULES, is_staging

Function = TypeVar("Function", bound=Callable)

_CPU_OPTIONS = {
    "xla_cpu_prefer_vector_width": 512,
    "xla_disable_hlo_passes": ",".join(
        [
            "cse_barrier_expander",  # drops the fences before fusion
            "small-while-loop-hoisting",  # hands small loops to an emitter that knows no fences
            "cpu-parallel-task-assigner",  # splits kernels over cores that the seeds keep busy
        ]
    ),
}


@functools.cache
def compiler_options() -> dict[str, Any]:
    """What XLA is told about an outermost program; nothing unless it runs on a CPU."""
    if jax.default_backend() != "cpu":
        return {}
    try:
        jax.jit(fence, compiler_options=_CPU_OPTIONS)(np.float32(0))
    except jax.errors.JaxRuntimeError:  # XLA makes no promise to keep its options.
        return {}
    return _CPU_OPTIONS


def compiled(function: Function, static_argnums: int | tuple[int, ...] = 0) -> Function:
    """`jax.jit` under the library's own rules, tuned when it is the outermost program on a CPU."""
    nested = jax.jit(function, static_argnums=static_argnums)

    @functools.cache
    def outermost() -> Callable:
        return jax.jit(function, static_argnums=static_argnums, compiler_options=compiler_options())

    @functools.wraps(function)
    def call(*args: Any, **keywords: Any) -> Any:
        with OWN_RULES.applied():
            return (nested if is_staging() else outermost())(*args, **keywords)

    return call  # type: ignore[return-value]
