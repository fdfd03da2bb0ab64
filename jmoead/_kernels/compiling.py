"""How the library's own programs are compiled."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from jmoead._kernels.fences import stored
from jmoead._kernels.jax_internals import is_staging
from jmoead._kernels.memo import Memo
from jmoead._kernels.platforms import FORM, Function, form_of, per_platform
from jmoead._kernels.tracing import OWN_RULES, is_differentiated

_MOST_KEPT = 16
_OPTIONS: dict[str, dict[str, Any]] = {
    "cpu": {
        "xla_cpu_prefer_vector_width": 512,
        "xla_disable_hlo_passes": ",".join(
            [
                "cse_barrier_expander",  # drops the fences before fusion
                "small-while-loop-hoisting",  # hands small loops to an emitter that knows no fences
                "cpu-parallel-task-assigner",  # splits kernels over cores that the seeds keep busy
            ]
        ),
    },
    # Tuning chooses kernels by the clock, so that two processes would add in different orders.
    "gpu": {"xla_gpu_autotune_level": 0},
}


@functools.cache
def compiler_options(platform: str) -> dict[str, Any]:
    """What XLA is told about an outermost program."""
    options = _OPTIONS.get(platform, {})
    try:
        jax.jit(stored, compiler_options=options)(np.float32(0))
    except jax.errors.JaxRuntimeError:  # XLA makes no promise to keep its options.
        return {}
    return options


def for_platform(function: Callable, platform: str, **options: Any) -> Any:
    """`jax.jit` of an outermost program whose platform is known, so that one form is traced."""

    @functools.wraps(function)
    def in_form(*args: Any, **keywords: Any) -> Any:
        with FORM(form_of(platform)):
            return function(*args, **keywords)

    return jax.jit(in_form, compiler_options=compiler_options(platform), **options)


def bounded_jit(
    function: Function, static_argnums: int | tuple[int, ...] = 0, jit: Callable = jax.jit
) -> Function:
    """`jit(function)`, which frees the code of all but its latest static arguments and pytrees.

    Those may hold a problem or an operator that the user has long dropped.
    """
    static = (static_argnums,) if isinstance(static_argnums, int) else static_argnums
    memo = Memo(_MOST_KEPT)

    def anew() -> Callable:  # JAX keeps code for as long as the function object lives.
        twin = functools.wraps(function)(lambda *args, **keywords: function(*args, **keywords))
        return jit(twin, static_argnums=static)

    @functools.wraps(function)
    def call(*args: Any, **keywords: Any) -> Any:
        traced = [argument for place, argument in enumerate(args) if place not in static]
        key = *(args[place] for place in static), jax.tree.structure((traced, keywords))
        return memo.get(key, anew)(*args, **keywords)

    return call  # type: ignore[return-value]


def compiled(function: Function, static_argnums: int | tuple[int, ...] = 0) -> Function:
    """`jax.jit` under the library's own rules, in the form for the platform that it runs on."""
    nested = bounded_jit(per_platform(function), static_argnums)
    outermost = bounded_jit(function, static_argnums, _for_default_platform)

    @functools.wraps(function)
    def call(*args: Any, **keywords: Any) -> Any:
        is_nested = is_staging() or is_differentiated((args, keywords))  # `grad` refuses options.
        with OWN_RULES.applied():
            return (nested if is_nested else outermost)(*args, **keywords)

    return call  # type: ignore[return-value]


def _for_default_platform(function: Callable, **options: Any) -> Any:
    if (platform := jax.default_backend()) == "cpu":
        return for_platform(function, platform, **options)
    # With an accelerator, the arguments may lie on a device of either kind.
    return jax.jit(per_platform(function), compiler_options=compiler_options(platform), **options)
