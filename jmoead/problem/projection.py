"""Moving points onto equality constraints, and judging whether they are met."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jmoead._kernels.compiling import compiled
from jmoead._kernels.control import until_settled
from jmoead._kernels.linear_algebra import dot, least_norm_solution
from jmoead._kernels.tracing import float_type
from jmoead.problem.signature import Signature

Residual = Callable[[Float[Array, "n"]], Float[Array, "e"]]
"""The equalities at one point. It is also a pytree."""

_MOST_STEPS = 20
_ROUNDINGS = 4
"""Units in the last place of an equality's terms that count as no more than their rounding."""
_AIM = 0.125
"""Of what is allowed, so that other rounding of the same sum does not undo a point."""
_MOBILITY_ON_A_BOUND = 1e-3
"""Optima often lie on bounds, so a variable leaves one only if the others cannot do the work."""


def allowance(slopes: Any, x: Any, tolerance: Any) -> Any:
    """How near to 0 each equality must come: the tolerance, or the rounding of its terms.

    Flows in the millions are spaced by tenths in float32, and no balance of them is finer.
    """
    xp = x.__array_namespace__()
    terms = abs(slopes * x[..., None, :])
    unit = float(np.finfo(float_type()).eps)
    rounding = _ROUNDINGS * unit * xp.where(xp.isfinite(terms), terms, 0).sum(-1)
    return xp.maximum(tolerance, rounding)


@functools.partial(compiled, static_argnums=())
def excess(residual: Residual, x: Float[Array, "... n"], tolerance: Array) -> Float[Array, "... e"]:
    """The equalities as constraints, which are at most 0 where they are met."""

    def at_point(point: Array) -> Array:
        still = jax.lax.stop_gradient(point)
        allowed = allowance(jax.jacrev(residual)(still), still, tolerance)
        return jnp.abs(residual(point)) - jax.lax.stop_gradient(allowed)

    return jnp.vectorize(at_point, signature="(n)->(e)")(x)


@compiled
def projected(
    signature: Signature, residual: Residual, x: Float[Array, "... n"], limits: tuple
) -> Float[Array, "... n"]:
    """Points near x that meet the equalities. `limits` holds both bounds and the tolerance."""
    at_point = functools.partial(_projected, signature, residual, *limits)
    return jnp.vectorize(at_point, signature="(n)->(n)")(x)


def along_equalities(
    signature: Signature,
    lower: Float[Array, "n"],
    upper: Float[Array, "n"],
    x: Float[Array, "n"],
    normals: Float[Array, "e n"],
    gradient: Float[Array, "n"],
) -> Float[Array, "n"]:
    """A gradient, less the part that the equalities and the sums of shares hold in balance."""
    index, mobility = np.arange(len(x)), _mobility(signature, lower, upper, x)
    sums = [(index >= start) & (index < stop) for _, start, stop in signature.blocks_of("simplex")]
    rows = jnp.vstack([normals, np.array(sums, x.dtype).reshape(-1, len(x))]) * mobility[None]
    rows = jnp.where(jnp.isfinite(rows), rows, 0)
    size = jnp.abs(rows).max(axis=1, keepdims=True)
    rows /= jnp.where(size > 0, size, 1)
    held = least_norm_solution(rows, dot(rows, gradient * mobility))
    return jnp.where(mobility > 0, gradient - held / mobility, 0)


def _mobility(signature: Signature, lower: Array, upper: Array, x: Array) -> Float[Array, "n"]:
    """How readily each variable moves: by the width of its range, if it is real."""
    width = jnp.where(signature.columns("log"), x * jnp.log(upper / lower), upper - lower)
    on_bound = (x <= lower) | (x >= upper)
    width = jnp.where(~np.array(signature.integer), width, 0)
    return width * jnp.where(on_bound, _MOBILITY_ON_A_BOUND, 1)


def _projected(
    signature: Signature,
    residual: Residual,
    lower: Float[Array, "n"],
    upper: Float[Array, "n"],
    tolerance: Float[Array, ""],
    start: Float[Array, "n"],
) -> Float[Array, "n"]:
    """A point of the box near `start` that meets the equalities, by Newton's steps of least length.

    Only real variables move, and shares keep their sum. If no such point is found, the last try
    is returned, and counts as infeasible.
    """
    sums = [block.columns for block in signature.blocks_of("simplex")]

    def with_sums(x: Array) -> tuple[Array, Array]:
        h = jnp.concatenate([residual(x), *(x[shares].sum(keepdims=True) - 1 for shares in sums)])
        return h, h

    def step(state: tuple[Array, Array]) -> tuple[tuple[Array, Array], Bool[Array, ""]]:
        x, count = state
        slopes, h = jax.jacrev(with_sums, has_aux=True)(x)
        tolerances = jnp.where(jnp.arange(len(h)) < len(h) - len(sums), tolerance, 0)
        allowed = allowance(slopes, x, tolerances)
        is_off = (jnp.abs(h) > _AIM * allowed).any()
        # A balance that the others imply is left with their rounding, so the laxest goes last.
        order = jnp.argsort(allowed)
        slopes, h = jnp.where(jnp.isfinite(slopes), slopes, 0)[order], h[order]

        def newton(mobility: Array) -> Array:
            rows = slopes * mobility[None]
            size = jnp.abs(rows).max(axis=1)
            size = jnp.where(size > 0, size, 1)
            return -mobility * least_norm_solution(rows / size[:, None], h / size)

        mobility = _mobility(signature, lower, upper, x)
        blocked = jnp.where(newton(mobility) < 0, x <= lower, x >= upper)
        moved = jnp.clip(x + newton(jnp.where(blocked, 0, mobility)), lower, upper)
        goes_on = is_off & jnp.isfinite(moved).all() & (moved != x).any() & (count < _MOST_STEPS)
        return (jnp.where(goes_on, moved, x), count + 1), goes_on

    x = until_settled(step, (start, jnp.zeros((), int)), None)[0]
    for shares in sums:
        total = x[shares].sum()
        kept = jnp.where(jnp.abs(total - 1) > 1e-6, x[shares] / total, x[shares])
        x = x.at[shares].set(jnp.where(total > 0, kept, start[shares]))
    return x
