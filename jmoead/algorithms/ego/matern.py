"""The Matérn 5/2 kernel, in a form that single precision can factorise.

With long length scales all correlations are near 1, and what tells the points apart is lost in
rounding. So the variogram γ = 1 - k is computed directly, and the process is taken relative to its
value at one place, the anchor. With an unknown mean the predictions are the same (Matheron, 1973).
"""

import math

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

_SERIES = [(n - 1) * (3 - n) / 3 / math.factorial(n) for n in range(13, 1, -1)]


@jax.custom_jvp
def variogram(squares: Array) -> Array:
    """`1 - (1 + r + r² / 3) exp(-r)` at r² = 5 Σ (gap / ℓ)², to full precision if it is tiny."""
    r, series = jnp.sqrt(squares), jnp.zeros_like(squares)
    for coefficient in _SERIES:
        series = coefficient - jnp.minimum(r, 1) * series
    return jnp.where(r < 1, squares * series, 1 - (1 + r + squares / 3) * _decay(r))


def variogram_slope(squares: Array) -> Array:
    """The derivative by r²."""
    return (1 + jnp.sqrt(squares)) * _decay(jnp.sqrt(squares)) / 6


variogram.defjvps(lambda change, _, squares: change * variogram_slope(squares))


def anchored_kernel(
    between: Float[Array, "*outputs k l"],
    left: Float[Array, "*outputs k"],
    right: Float[Array, "*outputs l"],
) -> Float[Array, "*outputs k l"]:
    """From the variograms between two sets of places, and between each set and the anchor."""
    return 1 + left[..., :, None] + right[..., None, :] - between


def _decay(r: Array) -> Array:
    return jnp.exp(-jnp.minimum(r, 30))  # Denormal numbers are slow.
