"""WFG's transitions (Huband et al., 2006), with the floors of the paper written as branches.

Each maps [0, 1] to itself. The optimum of a shifted variable is 0.35.
"""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

_OPTIMUM = 0.35


def shift_linear(y: Array) -> Array:
    """Return the distance from the optimum, as a share of the way to the bound."""
    return jnp.where(y < _OPTIMUM, (_OPTIMUM - y) / _OPTIMUM, (y - _OPTIMUM) / (1 - _OPTIMUM))


def shift_multimodal(y: Array, hill_size: float) -> Array:
    """Surround the optimum with 30 local minima on either side."""
    e = shift_linear(y) / 2
    return (2 * jnp.sin(61 * np.pi * e) ** 2 + 4 * hill_size * e**2) / (hill_size + 2)


def shift_deceptive(y: Array) -> Array:
    """Hide the optimum in a narrow well, from which the slopes lead to 0.05 at the bounds."""
    aperture, offset = 0.001, jnp.abs(y - _OPTIMUM)
    slope = 0.95 / (jnp.where(y < _OPTIMUM, _OPTIMUM, 1 - _OPTIMUM) - aperture)
    return jnp.where(offset < aperture, offset / aperture, 1 - slope * (offset - aperture))


def bias_flat(y: Array) -> Array:
    """Map all of [0.75, 0.85] to 0.8."""
    return jnp.minimum(y, 0.75) * (0.8 / 0.75) + jnp.maximum(y - 0.85, 0) * (0.2 / 0.15)


def bias_by_mean(y: Array, everything: Array, mask: np.ndarray) -> Array:
    """Raise y_j to a power from 0.02 to 50, set by the mean of the entries in row j of `mask`."""
    mean = jnp.dot(mask / mask.sum(axis=1, keepdims=True), everything, precision="highest")
    return y ** jnp.where(mean <= 0.5, 0.02 + 1.96 * mean, 98 * mean - 48)


def reduce_mean(y: Array) -> Array:
    """Reduce the last axis to its mean."""
    return y.mean(axis=-1)


def reduce_nonseparable(y: Array) -> Array:
    """Reduce the last axis by its sum and the differences between all its entries."""
    length = y.shape[-1]
    half = (length + 1) // 2
    differences = jnp.abs(y[..., :, None] - y[..., None, :]).sum(axis=(-2, -1))
    return (y.sum(axis=-1) + differences) / (half * (1 + 2 * length - 2 * half))
