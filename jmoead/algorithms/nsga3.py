"""The non-dominated sorting genetic algorithm with reference rays."""

from dataclasses import dataclass
from typing import Unpack

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jmoead._kernels import random
from jmoead._kernels.neighbors import nearest, squared_distances_to_rays
from jmoead._kernels.ordering import sorted_places
from jmoead._kernels.reductions import masked_max, masked_min, row_max, row_sum, unit
from jmoead._kernels.rows import choose, least_in_group, scatter_min, take
from jmoead.engine.algorithm import Algorithm
from jmoead.engine.designs import Design, frozen_design, unit_directions
from jmoead.engine.factory import factory
from jmoead.engine.generational.fronts import front_numbers, normal_from_origin
from jmoead.engine.generational.loop import (
    Generation,
    Selection,
    SharedOptions,
    first_in_order,
    generational,
)
from jmoead.engine.population import extent
from jmoead.parts import Context, Population
from jmoead.weights import even

_OFF_AXIS = 1e6
"""How much more the other objectives count in the search for an axis's extreme point."""


@factory
def nsga3(
    pop_size: int = 100, *, weights: Design = even, **options: Unpack[SharedOptions]
) -> Algorithm:
    """NSGA-III (Deb and Jain, IEEE Transactions on Evolutionary Computation 18(4), 2014).

    Parents mate at random. Whole fronts survive, and the last supplies the reference rays that have
    the fewest members, after the objectives are scaled by the plane through the extreme points.

    Args:
        pop_size: Survivors of each generation.
        weights: A design from `jmoead.weights`, or an array of at most `pop_size` rows.
        **options: `batch_size`, `crossover`, `mutation`, `repair` and `constraint_rule`; see
            `Options`. The defaults are N children, SBX, polynomial mutation and clipping.

    Example:
        >>> nsga3(92, weights=jmoead.weights.two_layer)
        nsga3(pop_size=92, batch_size=92)
    """
    return generational("nsga3", pop_size, ByNiching(frozen_design(weights)), options)


@dataclass(frozen=True)
class ByNiching(Selection):
    """Whole fronts, then members of the last one on the rays that have the fewest so far.

    Its memory is the ideal point of all feasible rows seen.
    """

    weights: Design

    def start(self, key: PRNGKeyArray, population: Population, context: Context) -> Generation:
        ideal = masked_min(population.f, population.feasible)
        return Generation(first_in_order(population, population.size, population.violation), ideal)

    def __call__(
        self, key: PRNGKeyArray, union: Population, memory: Array, size: int, context: Context
    ) -> Generation:
        rays = unit_directions(self.weights, size, context.n_obj)
        front = front_numbers(union, size, context)
        last = jnp.where(front < union.size, front, -1).max()
        ranked = front <= last

        ideal = jnp.minimum(memory, masked_min(union.f, union.feasible))
        origin = jnp.minimum(ideal, masked_min(union.f, ranked))
        shifted = choose(ranked, union.f - origin[None], 0.0)
        points = shifted / intercepts(shifted, ranked)[None]
        # The ray at the least angle is also the one at the least perpendicular distance.
        ray = nearest(unit(points), rays).row
        distance = squared_distances_to_rays(points, take(rays, ray))

        turn = niche_turns(key, ray, distance, front < last, front == last, len(rays))
        return Generation(first_in_order(union, size, front, turn), ideal)


def intercepts(shifted: Float[Array, "k m"], mask: Bool[Array, "k"]) -> Float[Array, "m"]:
    """Where the plane through the extreme points meets the axes.

    The maxima stand in if there is no such plane, or if an intercept is not positive.
    """
    n_obj = shifted.shape[1]
    maxima = extent(jnp.zeros(n_obj), masked_max(shifted, mask))
    scaled = shifted / maxima[None]
    factors = jnp.where(jnp.eye(n_obj, dtype=bool), 1, _OFF_AXIS)
    achievement = row_max(shifted[None] * factors[:, None])
    corners = take(scaled, jnp.argmin(jnp.where(mask[None], achievement, jnp.inf), axis=1))
    normal, is_plane = normal_from_origin(corners)
    crossings = row_sum(normal * corners[0]) / normal
    is_sound = is_plane & jnp.all(jnp.isfinite(crossings) & (crossings > 1e-6))
    return jnp.where(is_sound, crossings, 1) * maxima


def niche_turns(
    key: PRNGKeyArray,
    ray: Int[Array, "k"],
    distance: Float[Array, "k"],
    accepted: Bool[Array, "k"],
    candidate: Bool[Array, "k"],
    n_rays: int,
) -> Float[Array, "k"]:
    """Numbers that put the candidates in the order in which niching would accept them.

    The paper keeps drawing a ray of least count, which takes its nearest candidate if it is empty
    and otherwise a random one. So each ray has a queue, a candidate's turn comes when the least
    count reaches its place in that queue, and equal places go in random order.
    """
    queue_luck, tie_luck = random.uniform(key, (2, len(ray)))
    ray = jnp.where(accepted | candidate, ray, n_rays)
    distance = jnp.where(accepted, -1, distance)
    is_nearest = least_in_group(distance, ray, accepted | candidate, n_rays + 1)
    order = jnp.where(accepted, -1 - queue_luck, jnp.where(is_nearest, -queue_luck, queue_luck))
    place = sorted_places(ray, order)
    head = scatter_min(jnp.full(n_rays + 1, len(ray)), ray, place)
    return (place - take(head, ray)).astype(tie_luck.dtype) + tie_luck / 2
