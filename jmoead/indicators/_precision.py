"""The precision in which indicators are worked out."""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jmoead._kernels.tracing import OWN_RULES, float_type, is_traced

Arguments = ParamSpec("Arguments")


def in_float64(indicator: Callable[Arguments, Array]) -> Callable[Arguments, Array]:
    """Unless it is traced, work in float64 and round only the result.

    Raw units need that: float32 holds neither ten factors of 20,000, nor a second in a timestamp.
    A result beyond the range of float32 stays NumPy's float64.
    """

    @functools.wraps(indicator)
    @OWN_RULES.applied()
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Any:
        if is_traced((arguments, keywords)):
            return indicator(*arguments, **keywords)
        with jax.enable_x64(), jax.ensure_compile_time_eval():
            values = np.asarray(indicator(*arguments, **keywords))
        limits = np.finfo(float_type())
        sizes = values[np.isfinite(values) & (values > 0)]
        fits = ((sizes >= limits.tiny) & (sizes <= limits.max)).all()
        return jnp.asarray(values.astype(float_type())) if fits else values[()]

    return call
