"""Pareto dominance between vectors, and within a set."""

from collections.abc import Iterable

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jmoead._kernels.curves import MOST_IN_PAIRS, sorting_pays
from jmoead._kernels.pairs import min_over_earlier, min_over_pairs, row_numbers, sum_over_pairs
from jmoead._kernels.platforms import on_accelerator, per_platform
from jmoead._kernels.reductions import row_all
from jmoead._kernels.rows import take


def beats(a: Iterable[Array], b: Iterable[Array], wins_tie: Array | bool = False) -> Array:
    """`(a <= b).all() & ((a < b).any() | wins_tie)`, given the entries of each vector."""
    pairs = list(zip(a, b, strict=True))
    # Selecting integers vectorises twice as well as logic on bools.
    wins = jnp.asarray(wins_tie, jnp.int32)
    for mine, theirs in pairs:
        wins = jnp.where(mine < theirs, 1, wins)
    for mine, theirs in pairs:
        wins = jnp.where(mine <= theirs, wins, 0)
    return wins > 0


@per_platform
def dominated(f: Float[Array, "k m"], distinct: bool) -> Bool[Array, "k"]:
    """The rows that another row `beats`. With `distinct`, the earlier of equal rows wins."""
    if sorting_pays(f, f) or (f.shape[1] > 2 and len(f) > MOST_IN_PAIRS and not on_accelerator()):
        return _dominated_in_order(f, distinct)

    def loses(row: tuple, rival: tuple) -> Array:
        return beats(rival[1], row[1], distinct and rival[0] < row[0]).astype(jnp.int32)

    rows = row_numbers(f), f
    return sum_over_pairs(loses, rows) > 0


def _dominated_in_order(f: Float[Array, "k m"], distinct: bool) -> Bool[Array, "k"]:
    """In lexicographic order, a row survives unless an earlier one is as good in the later columns.

    See Kung, Luccio and Preparata (1975).
    """
    order = jnp.lexsort(f.T[::-1])
    f = f[order]
    if f.shape[1] == 2:
        beaten = jnp.append(False, jax.lax.cummin(f[:-1, 1]) <= f[1:, 1])
    else:
        count = 1 + jnp.sum(~row_all(f == jnp.inf)[1:])  # Empty rows come last, and lose.
        beaten = min_over_earlier(_zero_if_covered, f[:, 1:], count) == 0
    if not distinct:
        is_copy = jnp.append(False, row_all(f[1:] == f[:-1]))
        beaten = beaten[jax.lax.cummax(jnp.where(is_copy, 0, jnp.arange(len(f))))]
    return jnp.zeros_like(beaten).at[order].set(beaten, unique_indices=True)


def _zero_if_covered(row: Float[Array, "m"], rival: Float[Array, "m"]) -> Float[Array, ""]:
    return jnp.where((rival <= row).all(), 0.0, 1.0)


def outclassed(points: Float[Array, "k m"], rivals: Float[Array, "l m"]) -> Bool[Array, "k"]:
    """`(rivals[None] < points[:, None]).all(axis=2).any(axis=1)`, for finite points."""
    if not sorting_pays(points, rivals):
        return best_lead(points, rivals) < 0
    first, second = jax.lax.sort((rivals[:, 0], rivals[:, 1]), is_stable=False, num_keys=1)
    least = jnp.append(jnp.full(1, jnp.inf, second.dtype), jax.lax.cummin(second))
    return take(least, jnp.searchsorted(first, points[:, 0])) < points[:, 1]


def best_lead(points: Float[Array, "k m"], rivals: Float[Array, "l m"]) -> Float[Array, "k"]:
    """The least `max(rival - point)` over the rivals: negative if one is better in everything."""
    return min_over_pairs(lambda point, rival: (rival - point).max(), points, rivals)
