"""The coordinates of descent: widths of the box, along the equalities, in real variables alone."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jmoead.engine import discrete
from jmoead.parts import Context
from jmoead.problem.projection import along_equalities

Points = Float[Array, "B n"]


def position(x: Points, context: Context) -> Points:
    """x in widths of the box, or its logarithm in widths of that. It is not shifted."""
    is_log = context.signature.columns("log")[None]
    scaled = jnp.where(is_log, jnp.log(x), x) if is_log.any() else x
    widths = _widths(context)
    return jnp.where(widths > 0, scaled / widths, 0)


def slope(x: Points, gradients: Points, normals: Float[Array, "B e n"], context: Context) -> Points:
    """The gradients in these coordinates, but for entries that are not finite or lead nowhere."""
    lower, upper, signature = context.lower, context.upper, context.signature
    gradients = jnp.where(jnp.isfinite(gradients), gradients, 0)
    if signature.n_equalities or signature.blocks_of("simplex"):
        along = jax.vmap(along_equalities, (None, None, None, 0, 0, 0))
        gradients = along(signature, lower, upper, x, normals, gradients)
    blocked = jnp.where(gradients > 0, x <= lower[None], x >= upper[None])
    is_log = signature.columns("log")[None]
    gradients *= _widths(context) * (jnp.where(is_log, x, 1) if is_log.any() else 1)
    return jnp.where(blocked | ~jnp.isfinite(gradients), 0, gradients)


def moved(x: Points, steps: Points, context: Context) -> Points:
    """Valid points, so many widths away."""
    is_log = context.signature.columns("log")[None]
    shift = steps * _widths(context)
    new = jnp.where(is_log, x * jnp.exp(shift), x + shift) if is_log.any() else x + shift
    new = jnp.clip(new, context.lower[None], context.upper[None])
    for block in context.signature.blocks_of("simplex"):
        new = block.written(new, discrete.as_shares(new[:, block.columns], x[:, block.columns]))
    return new


def _widths(context: Context) -> Float[Array, "1 n"]:
    lower, upper, is_log = context.lower, context.upper, context.signature.columns("log")
    widths = jnp.where(is_log, jnp.log(upper / lower), upper - lower)
    return jnp.where(np.array(context.signature.integer), 0, widths)[None]
