"""The WS transformation between Tchebycheff weights and the directions of their optima."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from jmoead._kernels.promotion import promote
from jmoead.weights._design import design
from jmoead.weights._simplex import even

_LEAST_WEIGHT = 1e-6


def _reciprocal_shares(w: Array | np.ndarray) -> Array | np.ndarray:
    reciprocals = 1 / w.__array_namespace__().where(w > 0, w, _LEAST_WEIGHT)
    return reciprocals / reciprocals.sum(axis=-1, keepdims=True)


def ws_transform(w: Float[ArrayLike, "... m"]) -> Float[Array, "... m"]:
    """WS(w)_j = (1 / w_j) / Σ_k (1 / w_k) on the last axis, in JAX (Qi et al., 2014).

    The optimum of the Tchebycheff subproblem with weight w lies along WS(w). On the simplex WS is
    its own inverse. Zero weights are read as about 1e-6 of the sum.

    Args:
        w: Non-negative weights, with the objectives on the last axis.

    Example:
        >>> np.round(jmoead.weights.ws_transform([1, 3]).tolist(), 3).tolist()
        [0.75, 0.25]
    """
    (weights,) = promote(jnp.asarray(w))
    if weights.ndim == 0:
        raise ValueError("w must have the objectives on its last axis, got a scalar.")
    total = weights.sum(axis=-1, keepdims=True)
    is_usual = (total == 0) | ((total > 0.5) & (total < 2))
    return jnp.asarray(_reciprocal_shares(weights / jnp.where(is_usual, 1, total)))


@design
def ws_transformed(n_points: int, n_obj: int) -> np.ndarray:
    """Tchebycheff weights whose optima lie in even directions (Qi et al., 2014).

    They are `ws_transform` of `even`: (1 / w_j) / Σ_k (1 / w_k).

    Args:
        n_points: The number of rows, at least 2.
        n_obj: The number of objectives, at least 2.

    Example:
        >>> jmoead.weights.ws_transformed(5, 2)[1].round(3).tolist()  # from (0.25, 0.75)
        [0.75, 0.25]
    """
    return np.asarray(_reciprocal_shares(even(n_points, n_obj)))
