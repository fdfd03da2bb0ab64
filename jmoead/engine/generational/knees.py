"""The selection of KnEA (Zhang, Tian and Jin, 2015)."""

import functools
from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jmoead import _checks
from jmoead._kernels.compiling import fence
from jmoead._kernels.reductions import fold_sum, masked_min
from jmoead._kernels.rows import scatter_max, scatter_min, take
from jmoead._neighbors import squared_distances
from jmoead.engine.context import Context
from jmoead.engine.generational.fronts import front_numbers, front_range
from jmoead.engine.generational.loop import Generation, Selection, best_rows
from jmoead.engine.generational.pairwise import any_rival, nearest, precedes, relation, sorted_rows
from jmoead.engine.generational.plane import normal_from_origin
from jmoead.engine.population import Population

_LEAST_RATIO = 1e-7


@dataclass(frozen=True)
class ByKnees(Selection):
    """Whole fronts, then the knees of the last one, then its rows that bulge the most.

    Its memory holds, for each front, the side of a knee's neighbourhood relative to the front's
    range. That ratio adapts so that a share `knee_rate` of the front are knees.
    """

    knee_rate: float
    tournament = 2

    def __post_init__(self) -> None:
        if _checks.within("knee_rate", self.knee_rate, 0, 1) == 0:
            raise ValueError("knee_rate must be above 0: every front has a knee.")

    def start(self, key: PRNGKeyArray, population: Population, context: Context) -> Generation:
        front = front_numbers(population, population.size, context)
        ordered = best_rows(population, population.size, front, -weighted_distance(population))
        return Generation(ordered, jnp.ones(population.size))

    def __call__(
        self, key: PRNGKeyArray, union: Population, memory: Array, size: int, context: Context
    ) -> Generation:
        front = front_numbers(union, size, context)
        ranked = front < union.size
        shifted = jnp.where(ranked[:, None], union.f - masked_min(union.f, ranked), 0.0)
        members = jnp.zeros(size).at[front].add(1, mode="drop")
        is_large = members > context.n_obj
        slot = jnp.minimum(front, size - 1)
        searched = ranked & take(is_large, slot)

        bulge = bulges(shifted, front, searched, size)
        knee = knees(shifted, front, searched, bulge, take(memory, slot))
        share = jnp.zeros(size).at[front].add(knee, mode="drop") / jnp.maximum(members, 1)
        ratios = memory * jnp.exp((share / self.knee_rate - 1) / context.n_obj)
        # Beyond 1 a neighbourhood holds no more, and from 0 it could not grow again.
        ratios = jnp.where(is_large, jnp.clip(ratios, _LEAST_RATIO, 1), memory)

        tier = 2 * front + ~(knee | ~searched)
        survivors, tier = take((union, tier), fence(sorted_rows(tier, -bulge)[:size]))
        return Generation(best_rows(survivors, size, tier, -weighted_distance(survivors)), ratios)


def bulges(
    shifted: Float[Array, "k m"], front: Int[Array, "k"], mask: Bool[Array, "k"], size: int
) -> Float[Array, "k"]:
    """How far each row lies on the origin's side of the plane through its front's extremes.

    `mask` holds the fronts of more than m rows, out of those needed to rank `size` rows.
    """
    n_rows, n_obj = shifted.shape
    index = jnp.arange(n_rows)
    # Numbering only these fronts leaves far fewer planes to fit.
    n_planes = (size - 1) // (n_obj + 1) + 1
    has_plane = scatter_max(jnp.zeros(n_rows + 1, int), front, mask.astype(int))
    plane = jnp.where(mask, take(jnp.cumsum(has_plane), front) - 1, 0)

    def take_extremes(free: Array, values: Array) -> tuple[Array, Array]:
        values = fence(jnp.where(free, values, -jnp.inf))
        top = take(scatter_max(jnp.full(n_planes, -jnp.inf), plane, values), plane)
        entrants = jnp.where(values == top, index, n_rows - 1)
        rows = scatter_min(jnp.full(n_planes, n_rows - 1), plane, entrants)
        return free & (take(rows, plane) != index), rows

    corners = take(shifted, jax.lax.scan(take_extremes, mask, shifted.T)[1].T)
    normals = jax.vmap(normal_from_origin)(corners)[0]
    normal, corner = take((normals, corners[:, 0]), plane)
    return jnp.where(mask, fold_sum((corner - shifted) * normal), 0)


def knees(
    f: Float[Array, "k m"],
    front: Int[Array, "k"],
    mask: Bool[Array, "k"],
    bulge: Float[Array, "k"],
    ratio: Float[Array, "k"],
) -> Bool[Array, "k"]:
    """The rows in `mask` that have no knee of greater bulge in their neighbourhood.

    The paper visits the rows by falling bulge. Applying the rule to all rows at once, until
    nothing changes, ends at the same knees.
    """
    columns = jnp.unstack(f, axis=1)
    reach = [ratio * front_range(column, front) for column in columns]
    # Computed twice with different round-off, a bulge could precede itself and never settle.
    bulge, columns, reach = fence((bulge, columns, reach))
    rivals = front, (-bulge, jnp.arange(len(f))), columns

    def covers(rival: tuple, row: tuple) -> Array:
        near = (abs(a - b) <= side for a, b, side in zip(rival[2], row[2], row[3], strict=True))
        is_earlier = (rival[0] == row[0]) & precedes(rival[1], row[1])
        return functools.reduce(jnp.logical_and, near, is_earlier)

    table = relation(covers, rivals, (*rivals, reach))
    return jax.lax.while_loop(
        lambda state: jnp.any(state[0] != state[1]) & (state[2] < len(f)),
        lambda state: (mask & ~any_rival(table, state[0]), state[0], state[2] + 1),
        (mask, ~mask, 0),
    )[0]


def weighted_distance(population: Population) -> Float[Array, "k"]:
    """`3 d1 + 2 d2 + d3` over each row's three nearest usable rows, as far as there are any."""
    usable, index = population.usable, jnp.arange(population.size)
    f = jnp.where(usable[:, None], population.f, 0.0)
    seen, total = [index], jnp.zeros_like(f[:, 0])
    for weight in (3, 2, 1):
        seen.append(nearest(f, f, usable, seen))
        distance = jnp.sqrt(squared_distances(f, take(f, seen[-1])))
        total += jnp.where(usable.sum() >= len(seen), weight * distance, 0)
    return total
