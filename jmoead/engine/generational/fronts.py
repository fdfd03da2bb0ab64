"""Non-dominated sorting (Deb, Pratap, Agarwal and Meyarivan, 2002), and the shape of a front."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jmoead._kernels.dominance import beats
from jmoead._kernels.ordering import sorted_rows
from jmoead._kernels.pairs import any_rival
from jmoead._kernels.reductions import row_sum
from jmoead._kernels.rows import scatter_max, scatter_min, take
from jmoead.engine.context import Context
from jmoead.engine.population import Population

_LEAST_HEIGHT = 1e-6


def domination(
    f: Float[Array, "k m"], violation: Float[Array, "k"] | None = None
) -> Callable[[Bool[Array, "k"]], Bool[Array, "k"]]:
    """The function from a mask to the rows that a row in it dominates.

    A smaller violation, if given, wins whatever the objectives.
    """

    def loses(row: tuple, rival: tuple) -> Bool[Array, ""]:
        by_objectives = beats(rival[0], row[0])
        if violation is None:
            return by_objectives
        return (rival[1] < row[1]) | ((rival[1] == row[1]) & by_objectives)

    return any_rival(loses, (f, violation))


def front_numbers(population: Population, needed: int, context: Context) -> Int[Array, "k"]:
    """Number the fronts from 0 until they hold `needed` rows.

    Unusable rows, and those left over, get the number of rows.
    """
    size = population.size
    violation = context.violation(population) if context.constrained else None
    dominated_by = domination(population.f, violation)
    wanted = jnp.minimum(needed, population.usable.sum())

    def peel(state: tuple[Array, Array]) -> tuple[Array, Array]:
        number, front = state
        left = front == size
        return number + 1, jnp.where(left & ~dominated_by(left), number, front)

    start = jnp.zeros((), int), jnp.full(size, size, int)
    return jax.lax.while_loop(lambda state: jnp.sum(state[1] < size) < wanted, peel, start)[1]


def front_range(values: Float[Array, "k"], front: Int[Array, "k"]) -> Float[Array, "k"]:
    """For each row, the greatest less the least of the finite `values` in its front."""
    unset = jnp.full(len(front) + 1, jnp.inf, values.dtype)
    return take(scatter_max(-unset, front, values) - scatter_min(unset, front, values), front)


def crowding_distance(f: Float[Array, "k m"], front: Int[Array, "k"]) -> Float[Array, "k"]:
    """The sum over objectives of `(next - previous) / range` within a front; infinite at its ends.

    An objective that is constant in a front has no ends and adds nothing.
    """

    def add_objective(total: Array, values: Array) -> tuple[Array, None]:
        order = sorted_rows(front, values)
        lined_up, fronts, span = take((values, front, front_range(values, front)), order)
        is_end = (jnp.diff(fronts, prepend=-1) != 0) | (jnp.diff(fronts, append=-1) != 0)
        gap = jnp.where(is_end, jnp.inf, (jnp.roll(lined_up, -1) - jnp.roll(lined_up, 1)) / span)
        return total + total.at[order].set(jnp.where(span > 0, gap, 0), unique_indices=True), None

    return jax.lax.scan(add_objective, jnp.zeros_like(f[:, 0]), f.T)[0]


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
