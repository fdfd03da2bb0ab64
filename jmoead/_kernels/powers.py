"""Powers, roots and logarithms. XLA does not vectorise `pow` on a CPU.

An accelerator has instructions for them, and takes the plain statements.
"""

import functools

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from jmoead._kernels.fences import fence
from jmoead._kernels.platforms import on_accelerator, per_platform

# Least-squares fits at Chebyshev nodes, highest power first.
_LOG2_OVER_T = (-0.20685812, 0.31840712, -0.36641326, 0.47979388, -0.72120847, 1.4427018)
_EXP2_LESS_ONE_OVER_T = (0.00966637, 0.05583834, 0.24022349, 0.69313673)
_ROOT_HALF = 0x3F3504F3  # the bits of sqrt(1/2)


def _polynomial(coefficients: tuple[float, ...], t: Array) -> Array:
    return functools.reduce(lambda total, next_: total * t + next_, coefficients)  # type: ignore


@per_platform
def root(base: Float[Array, "..."], degree: Float[Array, "..."] | float) -> Float[Array, "..."]:
    """`base ** (1 / degree)` for a positive base and `|degree| >= 1`, to 2e-5 in float32.

    SBX and mutation take one of every variable, and this halves the time of `exp` and `log`.
    """
    if on_accelerator():
        return base ** (1 / degree)
    if base.dtype != jnp.float32:
        return jnp.exp(jnp.log(base) / degree)
    cast = jax.lax.bitcast_convert_type
    bits = cast(base, jnp.int32) - _ROOT_HALF
    t = cast((bits & 0x7FFFFF) + _ROOT_HALF, jnp.float32) - 1
    exponent = ((bits >> 23).astype(jnp.float32) + t * _polynomial(_LOG2_OVER_T, t)) * (1 / degree)
    whole = jnp.floor(exponent + 0.5)
    t = exponent - whole
    fraction = 1 + t * _polynomial(_EXP2_LESS_ONE_OVER_T, t)
    return cast(cast(fraction, jnp.int32) + (whole.astype(jnp.int32) << 23), jnp.float32)


@per_platform
def exp10(power: Float[Array, "..."]) -> Float[Array, "..."]:
    """`10 ** power`."""
    return 10**power if on_accelerator() else jnp.exp(jnp.log(10.0) * power)


@per_platform
def log1p(values: Float[Array, "..."]) -> Float[Array, "..."]:
    """`log1p(values)`, stored: XLA takes it to be cheap, and would repeat it for each reader."""
    if on_accelerator():
        return jnp.log1p(values)
    return fence(jnp.log1p(fence(values).ravel())).reshape(values.shape)


def integer_power(base: Float[Array, "..."], exponent: Int[Array, "..."]) -> Float[Array, "..."]:
    """`base ** exponent` for exponents from 0 to 15, by repeated squaring."""
    product = jnp.where(exponent & 1 > 0, base, 1)
    for bit in (2, 4, 8):
        base *= base
        product *= jnp.where(exponent & bit > 0, base, 1)
    return product
