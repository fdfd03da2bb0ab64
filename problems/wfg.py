"""WFG1-9 (Huband et al., 2006) and WFG41-48 (Wang, Purshouse and Fleming, 2015).

The first k variables set the position on the front, and the other l the distance to it. By default
k = max(4, 2(n_obj - 1)) and l = 20; WFG41-48 have k = 2(n_obj - 1) and l = 10.
"""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from . import _wfg_shapes as shapes
from ._benchmark import Benchmark, Function, require_at_least
from ._wfg_steps import (
    bias_by_mean,
    bias_flat,
    reduce_mean,
    reduce_nonseparable,
    shift_deceptive,
    shift_linear,
    shift_multimodal,
)

__all__ = [
    "wfg1", "wfg2", "wfg3", "wfg4", "wfg5", "wfg6", "wfg7", "wfg8", "wfg9",
    "wfg41", "wfg42", "wfg43", "wfg44", "wfg45", "wfg46", "wfg47", "wfg48",
]  # fmt: skip

# Takes the scaled variables y and k; returns the transformed position and distance entries.
Steps = Callable[[Array, int], tuple[Array, Array]]


def wfg1(n_var: int | None = None, n_obj: int = 3, k: int | None = None) -> Benchmark:
    """Mixed convex front with a flat region and a strong bias."""

    def steps(y: Array, k: int) -> tuple[Array, Array]:
        # Weights of mean 1 within each block turn the reduction into a mean weighted by 2j.
        blocks, rest = np.arange(1, k + 1).reshape(n_obj - 1, -1), np.arange(k + 1, len(y) + 1)
        position = y[:k] ** 0.02 * (blocks / blocks.mean(axis=1, keepdims=True)).ravel()
        return position, bias_flat(shift_linear(y[k:])) ** 0.02 * (rest / rest.mean())

    return _wfg(steps, shapes.CONVEX_MIXED, n_var, n_obj, k)


def wfg2(n_var: int | None = None, n_obj: int = 3, k: int | None = None) -> Benchmark:
    """Convex front in six pieces; non-separable."""
    return _wfg(_in_pairs, shapes.CONVEX_DISCONNECTED, n_var, n_obj, k)


def wfg3(n_var: int | None = None, n_obj: int = 3, k: int | None = None) -> Benchmark:
    """Linear front, meant to degenerate to a line; non-separable.

    The reference front is that line. With three or more objectives the true front has a further
    part (Ishibuchi, Masuda and Nojima, 2016).
    """
    return _wfg(_in_pairs, shapes.DEGENERATE, n_var, n_obj, k)


def wfg4(n_var: int | None = None, n_obj: int = 3, k: int | None = None) -> Benchmark:
    """Concave front; multimodal."""
    return _wfg(_multimodal, shapes.CONCAVE, n_var, n_obj, k)


def wfg5(n_var: int | None = None, n_obj: int = 3, k: int | None = None) -> Benchmark:
    """Concave front; deceptive."""

    def steps(y: Array, k: int) -> tuple[Array, Array]:
        return shift_deceptive(y[:k]), shift_deceptive(y[k:])

    return _wfg(steps, shapes.CONCAVE, n_var, n_obj, k)


def wfg6(n_var: int | None = None, n_obj: int = 3, k: int | None = None) -> Benchmark:
    """Concave front; non-separable."""

    def steps(y: Array, k: int) -> tuple[Array, Array]:
        return y[:k], shift_linear(y[k:])

    return _wfg(steps, shapes.CONCAVE, n_var, n_obj, k, reduce_nonseparable)


def wfg7(n_var: int | None = None, n_obj: int = 3, k: int | None = None) -> Benchmark:
    """Concave front; the position depends on the distance variables."""

    def steps(y: Array, k: int) -> tuple[Array, Array]:
        later = ~np.tri(k, len(y), dtype=bool)
        return bias_by_mean(y[:k], y, later), shift_linear(y[k:])

    return _wfg(steps, shapes.CONCAVE, n_var, n_obj, k)


def wfg8(n_var: int | None = None, n_obj: int = 3, k: int | None = None) -> Benchmark:
    """Concave front; the distance depends on the position variables."""

    def steps(y: Array, k: int) -> tuple[Array, Array]:
        earlier = np.tri(len(y), k=-1, dtype=bool)[k:]
        return y[:k], shift_linear(bias_by_mean(y[k:], y, earlier))

    return _wfg(steps, shapes.CONCAVE, n_var, n_obj, k)


def wfg9(n_var: int | None = None, n_obj: int = 3, k: int | None = None) -> Benchmark:
    """Concave front; deceptive, multimodal and non-separable."""

    def steps(y: Array, k: int) -> tuple[Array, Array]:
        later = ~np.tri(len(y) - 1, len(y), dtype=bool)
        y = jnp.append(bias_by_mean(y[:-1], y, later), y[-1])
        return shift_deceptive(y[:k]), shift_multimodal(y[k:], 95)

    return _wfg(steps, shapes.CONCAVE, n_var, n_obj, k, reduce_nonseparable)


def wfg41(n_var: int | None = None, n_obj: int = 2, k: int | None = None) -> Benchmark:
    """WFG4 itself: a concave front."""
    return _wfg4x(shapes.CONCAVE, n_var, n_obj, k)


def wfg42(n_var: int | None = None, n_obj: int = 2, k: int | None = None) -> Benchmark:
    """WFG4 with a convex front."""
    return _wfg4x(shapes.CONVEX, n_var, n_obj, k)


def wfg43(n_var: int | None = None, n_obj: int = 2, k: int | None = None) -> Benchmark:
    """WFG4 with a sharply concave front."""
    return _wfg4x(shapes.SHARPLY_CONCAVE, n_var, n_obj, k)


def wfg44(n_var: int | None = None, n_obj: int = 2, k: int | None = None) -> Benchmark:
    """WFG4 with a sharply convex front."""
    return _wfg4x(shapes.SHARPLY_CONVEX, n_var, n_obj, k)


def wfg45(n_var: int | None = None, n_obj: int = 2, k: int | None = None) -> Benchmark:
    """WFG4 with a mixed front."""
    return _wfg4x(shapes.CONCAVE_MIXED, n_var, n_obj, k)


def wfg46(n_var: int | None = None, n_obj: int = 2, k: int | None = None) -> Benchmark:
    """WFG4 with a linear front."""
    return _wfg4x(shapes.LINEAR, n_var, n_obj, k)


def wfg47(n_var: int | None = None, n_obj: int = 2, k: int | None = None) -> Benchmark:
    """WFG4 with a concave front in three pieces."""
    return _wfg4x(shapes.CONCAVE_THREE_PIECES, n_var, n_obj, k)


def wfg48(n_var: int | None = None, n_obj: int = 2, k: int | None = None) -> Benchmark:
    """WFG4 with a convex front in three pieces."""
    return _wfg4x(shapes.CONVEX_THREE_PIECES, n_var, n_obj, k)


def _in_pairs(y: Array, k: int) -> tuple[Array, Array]:
    return y[:k], reduce_nonseparable(shift_linear(y[k:]).reshape(-1, 2))


def _multimodal(y: Array, k: int) -> tuple[Array, Array]:
    return shift_multimodal(y[:k], 10), shift_multimodal(y[k:], 10)


def _wfg4x(shape: shapes.Shape, n_var: int | None, n_obj: int, k: int | None) -> Benchmark:
    k = 2 * (n_obj - 1) if k is None else k
    return _wfg(_multimodal, shape, k + 10 if n_var is None else n_var, n_obj, k)


def _wfg(
    steps: Steps,
    shape: shapes.Shape,
    n_var: int | None,
    n_obj: int,
    k: int | None,
    reduce: Function = reduce_mean,
) -> Benchmark:
    require_at_least(2, n_obj=n_obj)
    n_position = max(4, 2 * (n_obj - 1)) if k is None else k
    n_var = n_position + 20 if n_var is None else n_var
    if n_position < 1 or n_position % (n_obj - 1):
        raise ValueError(f"k must be a positive multiple of n_obj - 1 = {n_obj - 1}, got {k}.")
    if n_var <= n_position:
        raise ValueError(f"n_var must exceed k={n_position}, got {n_var}.")
    if steps is _in_pairs and (n_var - n_position) % 2:
        raise ValueError(f"n_var - k must be even, got n_var={n_var} and k={n_position}.")
    upper = shapes.scales(n_var)

    def objectives(x: Array) -> Array:
        position, rest = steps(jnp.clip(x / upper, 0, 1), n_position)
        u, distance = jnp.clip(reduce(position.reshape(n_obj - 1, -1)), 0, 1), reduce(rest)
        if shape is shapes.DEGENERATE:
            u = jnp.where(np.arange(n_obj - 1) == 0, u, distance * (u - 0.5) + 0.5)
        return distance + shapes.scales(n_obj) * shape.h(u)

    return Benchmark(objectives, n_obj, (np.zeros(n_var), upper), shape.front(n_obj))
