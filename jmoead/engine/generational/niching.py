"""The selection of NSGA-III (Deb and Jain, 2014)."""

from dataclasses import dataclass

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jmoead._kernels import random
from jmoead._kernels.reductions import fold_max, fold_sum, masked_max, masked_min, unit
from jmoead._kernels.rows import scatter_min, take
from jmoead.engine.context import Context
from jmoead.engine.generational.directions import Design, frozen_design, unit_directions
from jmoead.engine.generational.fronts import front_numbers, last_front
from jmoead.engine.generational.loop import Generation, Selection, best_rows
from jmoead.engine.generational.pairwise import nearest, places
from jmoead.engine.generational.plane import normal_from_origin
from jmoead.engine.population import Population, extent

_OFF_AXIS = 1e6
"""How much more the other objectives count in the search for an axis's extreme point."""


@dataclass(frozen=True)
class ByNiching(Selection):
    """Whole fronts, then members of the last one on the rays that have the fewest so far.

    Its memory is the ideal point of all feasible rows seen.
    """

    weights: Design

    def __post_init__(self) -> None:
        object.__setattr__(self, "weights", frozen_design(self.weights))

    def start(self, key: PRNGKeyArray, population: Population, context: Context) -> Generation:
        ideal = masked_min(population.f, population.feasible)
        return Generation(best_rows(population, population.size, population.violation), ideal)

    def __call__(
        self, key: PRNGKeyArray, union: Population, memory: Array, size: int, context: Context
    ) -> Generation:
        rays = unit_directions(self.weights, size, context.n_obj)
        front = front_numbers(union, size, context)
        last = last_front(front)
        ranked = front <= last

        ideal = jnp.minimum(memory, masked_min(union.f, union.feasible))
        shifted = jnp.where(
            ranked[:, None], union.f - jnp.minimum(ideal, masked_min(union.f, ranked)), 0.0
        )
        points = shifted / intercepts(shifted, ranked)
        # The ray at the least angle is also the one at the least perpendicular distance.
        ray = nearest(unit(points), rays)
        along = take(rays, ray)
        distance = fold_sum((points - fold_sum(points * along)[:, None] * along) ** 2)

        turn = niche_turns(key, ray, distance, front < last, front == last, len(rays))
        return Generation(best_rows(union, size, front, turn), ideal)


def intercepts(shifted: Float[Array, "k m"], mask: Bool[Array, "k"]) -> Float[Array, "m"]:
    """Where the plane through the extreme points meets the axes.

    The maxima stand in if there is no such plane, or if an intercept is not positive.
    """
    n_obj = shifted.shape[1]
    maxima = extent(jnp.zeros(n_obj), masked_max(shifted, mask))
    scaled = shifted / maxima
    achievement = fold_max(shifted * jnp.where(jnp.eye(n_obj, dtype=bool), 1, _OFF_AXIS)[:, None])
    corners = take(scaled, jnp.argmin(jnp.where(mask, achievement, jnp.inf), axis=1))
    normal, is_plane = normal_from_origin(corners)
    crossings = fold_sum(normal * corners[0]) / normal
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
    is_nearest = distance == take(scatter_min(jnp.full(n_rays + 1, jnp.inf), ray, distance), ray)
    place = places(ray, jnp.where(accepted | is_nearest, -queue_luck, queue_luck) - accepted)
    head = scatter_min(jnp.full(n_rays + 1, len(ray)), ray, place)
    return place - take(head, ray) + tie_luck / 2
