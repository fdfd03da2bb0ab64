"""Pareto dominance, with every objective minimised."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float

from jmoead._checks import point_sets
from jmoead._kernels.compiling import fence
from jmoead._kernels.reductions import fold_all
from jmoead._kernels.tracing import is_traced
from jmoead._sweeps import sweep

__all__ = ["dominates", "non_dominated"]

_MOST_IN_PAIRS = 2048


def dominates(a: Float[ArrayLike, "... m"], b: Float[ArrayLike, "... m"]) -> Bool[Array, "..."]:
    """Whether a is nowhere worse than b and somewhere better; leading axes broadcast.

    A vector that holds a NaN neither dominates nor is dominated.
    """
    a, b = jnp.asarray(a), jnp.asarray(b)
    if a.ndim == 0 or a.shape[-1:] != b.shape[-1:] or a.shape[-1] == 0:
        raise ValueError(
            f"a and b must have the same objectives on their last axis, got {a.shape}, {b.shape}."
        )
    # Splitting the objectives before broadcasting leaves element-wise work with a long minor axis.
    pairs = list(zip(jnp.unstack(a, axis=-1), jnp.unstack(b, axis=-1), strict=True))
    no_worse = functools.reduce(jnp.logical_and, (mine <= theirs for mine, theirs in pairs))
    better = functools.reduce(jnp.logical_or, (mine < theirs for mine, theirs in pairs))
    return no_worse & better


def non_dominated(
    f: Float[ArrayLike, "... n m"],
    mask: Bool[ArrayLike, "... n"] | None = None,
    *,
    distinct: bool = False,
) -> Bool[Array, "... n"]:
    """Mark the rows that no other row dominates.

    Memory is linear in the number of rows. Under `jit` or `vmap` time is quadratic, except for
    two objectives. Outside them moocore does the work, in the precision of the input.

    Args:
        f: One point a row. Leading axes hold separate sets.
        mask: The rows that take part. The others, and rows that are not finite, are marked False
            and dominate nothing.
        distinct: Mark only the first of equal rows.
    """
    points, used = point_sets(f, mask)
    if used.size == 0:
        return jnp.zeros(used.shape, bool)
    if is_traced((points, used)):
        return _filter_compiled(points, used, distinct)
    points, used = np.asarray(points), np.asarray(used)
    best = np.zeros(used.shape, bool)
    for batch in np.ndindex(used.shape[:-1]):
        best[batch] = _filter_on_host(points[batch], used[batch], distinct)
    return jnp.asarray(best)


def _filter_on_host(f: np.ndarray, mask: np.ndarray, distinct: bool) -> np.ndarray:
    import moocore

    rows = np.flatnonzero(mask & np.isfinite(f).all(axis=1))
    if distinct:
        rows = rows[np.unique(f[rows], axis=0, return_index=True)[1]]
    best = np.zeros(len(f), bool)
    if len(rows):
        best[rows] = moocore.is_nondominated(f[rows], keep_weakly=True)
    return best


@functools.partial(jax.jit, static_argnames="distinct")
def _filter_compiled(f: Array, mask: Array, distinct: bool) -> Array:
    *batch, n_points, n_obj = f.shape
    usable = mask & fold_all(jnp.isfinite(f))
    f = jnp.where(usable[..., None], jax.lax.stop_gradient(f), jnp.inf)
    is_beaten = _beaten_in_order if n_obj == 2 and n_points > _MOST_IN_PAIRS else _beaten_in_pairs
    if not batch:
        return usable & ~is_beaten(f, distinct)
    sets = f.reshape(-1, n_points, n_obj)
    beaten = jax.vmap(lambda one: is_beaten(one, distinct))(sets)
    return usable & ~beaten.reshape(usable.shape)


def _beaten_in_pairs(f: Float[Array, "n m"], distinct: bool) -> Bool[Array, "n"]:
    columns, index = fence((jnp.unstack(f, axis=1), jnp.arange(len(f), dtype=jnp.int32)))

    def visit(beaten: Array, rival: tuple[Array, Array]) -> Array:
        # Selecting integers vectorises twice as well as logic on bools.
        place, point = rival
        beats = (place < index).astype(jnp.int32) * distinct
        for value, column in zip(point, columns, strict=True):
            beats = jnp.where(value < column, 1, beats)
        for value, column in zip(point, columns, strict=True):
            beats = jnp.where(value <= column, beats, 0)
        return beaten | beats

    return sweep(visit, jnp.zeros_like(index), (index, f)) > 0


def _beaten_in_order(f: Float[Array, "n 2"], distinct: bool) -> Bool[Array, "n"]:
    """In lexicographic order, a row survives if it sets a record in the second objective."""
    order = jnp.lexsort((f[:, 1], f[:, 0]))
    f = f[order]
    beaten = jnp.append(False, jax.lax.cummin(f[:-1, 1]) <= f[1:, 1])
    if not distinct:
        is_copy = jnp.append(False, fold_all(f[1:] == f[:-1]))
        beaten = beaten[jax.lax.cummax(jnp.where(is_copy, 0, jnp.arange(len(f))))]
    return jnp.zeros_like(beaten).at[order].set(beaten, unique_indices=True)
