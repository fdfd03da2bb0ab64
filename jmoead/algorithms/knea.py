"""The knee point driven evolutionary algorithm."""

from dataclasses import dataclass
from typing import Unpack

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jmoead import _checks
from jmoead._kernels.neighbors import nearest, squared_distances
from jmoead._kernels.ordering import precedes, sorted_rows
from jmoead._kernels.pairs import any_rival
from jmoead._kernels.reductions import masked_min, row_sum
from jmoead._kernels.rows import choose, least_in_group, scatter_max, scatter_min, take
from jmoead._kernels.tracing import is_traced
from jmoead.engine.algorithm import Algorithm
from jmoead.engine.factory import factory
from jmoead.engine.generational.fronts import front_numbers, front_range, normal_from_origin
from jmoead.engine.generational.loop import (
    Generation,
    Selection,
    SharedOptions,
    first_in_order,
    generational,
)
from jmoead.parts import Context, Population

_LEAST_RATIO = 1e-7


@factory
def knea(
    pop_size: int = 100, *, knee_rate: float = 0.5, **options: Unpack[SharedOptions]
) -> Algorithm:
    """KnEA (Zhang, Tian and Jin, IEEE Transactions on Evolutionary Computation 19(6), 2015).

    A knee bulges further towards the ideal point than its neighbours in the same front. Whole
    fronts survive, then the knees of the last. Parents win binary tournaments on front, being a
    knee, and `3 d1 + 2 d2 + d3` over the three nearest neighbours, which is PlatEMO's
    simplification of the paper's weighted distance.

    Args:
        pop_size: Survivors of each generation.
        knee_rate: The paper's T, the share of each front that should be knees.
        **options: `batch_size`, `crossover`, `mutation`, `repair` and `constraint_rule`; see
            `Options`. The defaults are N children, SBX, polynomial mutation and clipping.

    Example:
        >>> knea(120, knee_rate=0.6)
        knea(pop_size=120, batch_size=120)
    """
    return generational("knea", pop_size, ByKnees(knee_rate), options)


@dataclass(frozen=True)
class ByKnees(Selection):
    """Whole fronts, then the knees of the last one, then its rows that bulge the most.

    Its memory holds, for each front, the side of a knee's neighbourhood relative to the front's
    range. That ratio adapts so that a share `knee_rate` of the front are knees.
    """

    knee_rate: float
    tournament = 2

    def __post_init__(self) -> None:
        _checks.setting("knee_rate", self.knee_rate, 0, 1)
        if not is_traced(self.knee_rate) and self.knee_rate == 0:
            raise ValueError("knee_rate must be above 0: every front has a knee.")

    def start(self, key: PRNGKeyArray, population: Population, context: Context) -> Generation:
        front = front_numbers(population, population.size, context)
        ordered = first_in_order(population, population.size, front, -weighted_distance(population))
        return Generation(ordered, jnp.ones(population.size))

    def __call__(
        self, key: PRNGKeyArray, union: Population, memory: Array, size: int, context: Context
    ) -> Generation:
        front = front_numbers(union, size, context)
        ranked = front < union.size
        shifted = choose(ranked, union.f - masked_min(union.f, ranked)[None], 0.0)
        members = jnp.bincount(front, length=size).astype(float)
        is_large = members > context.n_obj
        slot = jnp.minimum(front, size - 1)
        searched = ranked & take(is_large, slot)

        bulge = bulges(shifted, front, searched, size)
        knee = knees(shifted, front, searched, bulge, take(memory, slot))
        found = jnp.bincount(jnp.where(knee, front, size), length=size).astype(float)
        share = found / jnp.maximum(members, 1)
        ratios = memory * jnp.exp((share / self.knee_rate - 1) / context.n_obj)
        # Beyond 1 a neighbourhood holds no more, and from 0 it could not grow again.
        ratios = jnp.where(is_large, jnp.clip(ratios, _LEAST_RATIO, 1), memory)

        tier = 2 * front + (searched & ~knee).astype(int)
        survivors, tier = take((union, tier), sorted_rows(tier, -bulge)[:size])
        ordered = first_in_order(survivors, size, tier, -weighted_distance(survivors))
        return Generation(ordered, ratios)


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
        entrants = jnp.where(least_in_group(-values, plane, free, n_planes), index, n_rows - 1)
        rows = scatter_min(jnp.full(n_planes, n_rows - 1), plane, entrants)
        return free & (take(rows, plane) != index), rows

    corners = take(shifted, jax.lax.scan(take_extremes, mask, shifted.T)[1].T)
    normals = jax.vmap(normal_from_origin)(corners)[0]
    normal, corner = take((normals, corners[:, 0]), plane)
    return jnp.where(mask, row_sum((corner - shifted) * normal), 0)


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
    sides = ratio[:, None] * jax.vmap(front_range, (1, None), 1)(f, front)

    def is_covered(row: dict, rival: dict) -> Array:
        is_earlier = (rival["front"] == row["front"]) & precedes(rival["order"], row["order"])
        return is_earlier & (abs(rival["f"] - row["f"]) <= row["sides"]).all()

    rows = {"front": front, "order": (-bulge, jnp.arange(len(f))), "f": f, "sides": sides}
    covered_by = any_rival(is_covered, rows)
    return jax.lax.while_loop(
        lambda state: jnp.any(state[0] != state[1]) & (state[2] < len(f)),
        lambda state: (mask & ~covered_by(state[0]), state[0], state[2] + 1),
        (mask, ~mask, 0),
    )[0]


def weighted_distance(population: Population) -> Float[Array, "k"]:
    """`3 d1 + 2 d2 + d3` over each row's three nearest usable rows, as far as there are any."""
    f = choose(population.usable, population.f, 0.0)
    rows = nearest(f, where=population.usable, count=3).row
    distances = jnp.sqrt(squared_distances(f, take(f, rows)))
    first, second, third = choose(jnp.arange(1, 4) < population.usable.sum(), distances, 0.0)
    return 3 * first + 2 * second + third
