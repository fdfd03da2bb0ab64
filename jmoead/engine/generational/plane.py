"""The plane through the extreme points of a front."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jmoead._kernels.reductions import row_sum

_LEAST_HEIGHT = 1e-6


def normal_from_origin(corners: Float[Array, "m m"]) -> tuple[Float[Array, "m"], Bool[Array, ""]]:
    """The unit normal from the origin to the plane through `corners`, and whether they fix it.

    Gram-Schmidt strips the first corner of its parts along the edges. Unlike a linear solve, this
    has a finite answer for corners that coincide: the normal to whatever they span. It is zero if
    the origin lies in that span.
    """
    size = jnp.abs(corners).max()
    corners = corners / jnp.where(size > 0, size, 1)

    def strip(vectors: Array, index: Array) -> tuple[Array, tuple[Array, Array]]:
        height = jnp.sqrt(row_sum(vectors[index] ** 2))
        is_new = height > _LEAST_HEIGHT
        direction = jnp.where(is_new, vectors[index] / height, 0)
        along = row_sum(vectors * direction[None])
        return vectors - along[:, None] * direction[None], (direction, is_new)

    vectors = jnp.concatenate([corners[1:] - corners[:1], corners[:1]])
    directions, is_new = jax.lax.scan(strip, vectors, jnp.arange(len(corners)))[1]
    return directions[-1], is_new.all()
