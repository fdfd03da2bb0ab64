"""Distances within a set."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jmoead._arrays import fold_sum, map_rows


def squared_distances(a: Float[Array, "... m"], b: Float[Array, "... m"]) -> Float[Array, "..."]:
    """Broadcast squared distances, by differences: a matrix product would lose digits."""
    return fold_sum((a - b) ** 2)


def nearest_rows(
    points: Float[Array, "k m"], count: int, mask: Bool[Array, "k"] | None = None
) -> Int[Array, "k count"]:
    """The `count` rows nearest to each row, itself included, among those in `mask`."""

    def nearest(point: Float[Array, "m"]) -> Int[Array, "count"]:
        distances = squared_distances(points, point).astype(jnp.float32)
        if mask is not None:
            distances = jnp.where(mask, distances, jnp.inf)
        return jax.lax.top_k(-distances, count)[1].astype(int)

    return map_rows(nearest, points, len(points))


def nearest_rows_on_host(points: np.ndarray, count: int) -> np.ndarray:
    """`nearest_rows` for points known before the run. Large sets need no k x k table."""
    if len(points) <= 1000:
        distances = sum((column[:, None] - column) ** 2 for column in points.T)
        return np.argsort(distances, axis=1, kind="stable")[:, :count]
    from scipy.spatial import KDTree

    return KDTree(points).query(points, count)[1]
