"""Comparing every point with every other, without storing the table.

One set is held as a vector for each objective, and the rows of the other pass by. On a CPU that
takes about a tenth of the time of a stored table, and memory is linear.
"""

import functools
import operator
from collections.abc import Callable, Iterable
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from jmoead._kernels.compiling import fence

PerObjective = Callable[[Float[Array, "m"]], list[Float[Array, "k"]]]


def rows_at_once(n_obj: int) -> int:
    """How many rows pass in one kernel: enough to outweigh its launch, and no more to compile."""
    return 8 if n_obj <= 3 else 4 if n_obj <= 6 else 2


def sweep(
    visit: Callable[[Any, Any], Any], state: Any, rows: Any, needed: Int[Array, ""] | None = None
) -> Any:
    """Fold `rows` into a state of long vectors.

    With `needed`, the rows after so many may be skipped, and some may be visited twice.
    """
    count = rows_at_once(max(leaf.size // len(leaf) for leaf in jax.tree.leaves(rows)))

    def fold(state: Any, rows: Any) -> Any:
        return jax.lax.scan(lambda now, row: (visit(now, row), None), state, rows, unroll=count)[0]

    def visit_group(group: Array, state: Any) -> Any:
        def part(leaf: Array) -> Array:
            return jax.lax.dynamic_slice_in_dim(leaf, group * count, min(count, len(leaf)))

        return fold(state, fence(jax.tree.map(part, rows)))

    rows = fence(rows)
    if needed is None:
        return fold(state, rows)
    return jax.lax.fori_loop(0, (needed + count - 1) // count, visit_group, state)


def _against(operation: Callable, points: Float[Array, "k m"]) -> PerObjective:
    columns = fence(jnp.unstack(points, axis=1))
    return lambda point: [operation(point[j], column) for j, column in enumerate(columns)]


def gaps_from(points: Float[Array, "k m"]) -> PerObjective:
    """The function from a point to `point - points`, objective by objective."""
    return _against(operator.sub, points)


def products_with(points: Float[Array, "k m"]) -> PerObjective:
    """The function from a point to `point * points`, objective by objective."""
    return _against(operator.mul, points)


def smaller(a: Array, b: Array | float) -> Array:
    """`jnp.minimum` without the care for NaN, which doubles its time."""
    return jnp.where(a < b, a, b)


def greatest(vectors: Iterable[Array]) -> Array:
    """The element-wise maximum of vectors that hold no NaN."""
    return functools.reduce(lambda a, b: jnp.where(a > b, a, b), vectors)


def least(vectors: Iterable[Array]) -> Array:
    """The element-wise minimum of vectors that hold no NaN."""
    return functools.reduce(smaller, vectors)


def total(vectors: Iterable[Array]) -> Array:
    """The element-wise sum."""
    return functools.reduce(operator.add, vectors)


def best_lead(points: Float[Array, "k m"], rivals: Float[Array, "l m"]) -> Float[Array, "k"]:
    """The least `max(rival - point)` over the rivals: negative if one is better in everything."""
    gaps = gaps_from(points)
    start = jnp.full_like(points[:, 0], jnp.inf)
    return sweep(lambda lead, rival: smaller(greatest(gaps(rival)), lead), start, rivals)
