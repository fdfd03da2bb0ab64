"""Reading the option `weights`: a function from `jmoead.weights`, or an array."""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from numpy.typing import ArrayLike

from jmoead import _checks
from jmoead._kernels.tracing import float_type

Design = Callable[[int, int], ArrayLike] | ArrayLike


def frozen_design(weights: Design) -> Design:
    """The design itself, or a copy of the array that its owner cannot change."""
    _checks.static("weights", weights)
    if not callable(weights) and np.asarray(weights).dtype.kind not in "iuf":
        raise TypeError(f"weights must be a design or an array, got {weights!r}.")
    return weights if callable(weights) else np.array(weights, float)


def weights_of(design: Design, pop_size: int, n_obj: int) -> np.ndarray:
    """The design's rows, whose shape is yet to be checked."""
    return np.asarray(design(pop_size, n_obj) if callable(design) else design, float)


def unit_directions(design: Design, pop_size: int, n_obj: int) -> Float[Array, "R m"]:
    """The design's rows at length 1. There may be fewer than `pop_size`, as in a lattice."""
    weights = weights_of(design, pop_size, n_obj)
    if weights.shape[1:] != (n_obj,) or not 1 <= len(weights) <= pop_size:
        raise ValueError(
            f"weights must have between 1 and pop_size={pop_size} rows of n_obj={n_obj} numbers, "
            f"got shape {weights.shape}."
        )
    if not (np.isfinite(weights).all() and (weights >= 0).all() and weights.any(axis=1).all()):
        raise ValueError("weights must be finite and non-negative, with no row of zeros.")
    return jnp.asarray(weights / np.linalg.norm(weights, axis=1, keepdims=True), float_type())
