"""First find the front along fixed rays; then lay the subproblems evenly on what was found."""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jmoead._kernels import random
from jmoead._kernels.reductions import argmin, ascending, masked_max, masked_min
from jmoead._kernels.rows import choose, join, take
from jmoead._neighbors import nearest, nearest_rows
from jmoead._warping import inlying_range
from jmoead.dominance import non_dominated
from jmoead.engine.adaptation.base import Adaptation, with_best_solutions
from jmoead.engine.context import Context
from jmoead.engine.decomposition import Decomposition
from jmoead.engine.elite import Elite
from jmoead.engine.lines import diagonals, rays
from jmoead.engine.population import Population
from jmoead.engine.search import Search

_TICK = 0.025
"""The share of the run between two looks at the range."""
_TICKS_ON_RAYS = 14
_TICKS_PER_LAYOUT = 2
_LAST_LAYOUT = 34
_SHRINK = 0.7
"""The most that a range shrinks in a tick. Early fronts are narrow, and would trap the search."""
_LEAST_TRADE = 1e-3
"""A point that gains less than this for each unit that it loses does not stretch the range."""
_LEAD = 10
"""How far ahead of its centre a line starts, in least extents of its neighbourhood.

`along_line` rewards progress in any objective up to there. Lines on the rim of a front need that to
converge, and where a front is flat the lead shrinks with it.
"""
_EXPLORERS = 0.3
_EXPLORE_UNTIL = 0.8
_FINAL_SLACK = 0.4
"""The population has converged on the last centres, so only one that is badly placed moves."""
_LONELY_SHARE = 0.3
_RAY_SHARE = 0.15


class Memory(NamedTuple):
    """The archive, and the even directions that explorers are drawn from."""

    elite: Elite
    directions: Float[Array, "N m"]


@dataclass(frozen=True)
class Relaying(Adaptation):
    """From 35% to 85% of the run, every 5%, put a line through each centre of the archive.

    The m axes stay, to widen the front, and until late some of the lines look for new parts.
    """

    def init(self, search: Search, decomposition: Decomposition, context: Context) -> Search:
        population = search.population
        return search._replace(
            weights=rays(search.weights),
            nadir=inlying_range(population.f, population.usable)[1],
            adaptation=Memory(Elite.empty(population), search.weights),
        )

    def observe(
        self, search: Search, children: Population, decomposition: Decomposition, context: Context
    ) -> Search:
        elite = search.adaptation.elite.note(children, search.population)
        return search._replace(adaptation=search.adaptation._replace(elite=elite))

    def due(self, context: Context) -> Bool[Array, ""]:
        return (_tick(context, 1) > _tick(context, 0)) & ~context.last

    def adjust(
        self, key: PRNGKeyArray, search: Search, decomposition: Decomposition, context: Context
    ) -> Search:
        def rescale(search: Search) -> Search:
            eligible = search.population.keep(context.violation(search.population) == 0)
            return _rescaled(search, eligible, decomposition, _SHRINK)

        before, now = (_tick(context, done) for done in (0, 1))
        on_rays = now < _TICKS_ON_RAYS
        lays = ~on_rays & (now // _TICKS_PER_LAYOUT > before // _TICKS_PER_LAYOUT)
        lays &= before < _LAST_LAYOUT
        branches = (lambda same: same), rescale, lambda s: _relay(key, s, decomposition, context)
        return jax.lax.switch(on_rays + 2 * lays, branches, search)

    def outcome(
        self, search: Search, decomposition: Decomposition, context: Context
    ) -> tuple[Population, dict[str, Array]]:
        _, chosen = search.adaptation.elite.laid(search.population, _FINAL_SLACK)
        return choose(chosen.usable.any(), chosen, search.population), {}


def _tick(context: Context, steps_done: int) -> Array:
    return ((context.clock.step + steps_done) / context.clock.steps / _TICK + 1e-4).astype(int)


def _rescaled(
    search: Search, points: Population, decomposition: Decomposition, shrink: float
) -> Search:
    """Move the nadir point to the worst of the points with bounded trade-offs.

    The others may be stragglers that escape being dominated by a hair. Only the scale ignores them.
    """
    scaled = decomposition.scaled(search, points.f)
    mixed = scaled + _LEAST_TRADE * scaled.sum(axis=1, keepdims=True)
    worst = masked_max(points.f, non_dominated(mixed, points.usable))
    span = jnp.maximum(worst - search.ideal, shrink * (search.nadir - search.ideal))
    return search._replace(nadir=jnp.where(span > 0, search.ideal + span, search.nadir))


def _relay(
    key: PRNGKeyArray, search: Search, decomposition: Decomposition, context: Context
) -> Search:
    elite, directions = search.adaptation
    size, n_obj = directions.shape
    elite, chosen = elite.laid(search.population)
    members = elite.members
    # Points that a constraint rule let pass may have drawn the ideal point far out.
    ideal = masked_min(members.f, members.usable) if context.constrained else search.ideal
    laid = search._replace(ideal=ideal, nadir=search.nadir + (ideal - search.ideal))
    laid = _rescaled(laid, chosen, decomposition, _SHRINK**_TICKS_PER_LAYOUT)

    centers = decomposition.scaled(laid, elite.centers)
    lot_key, explorer_key = random.split(key)
    explores = random.uniform(lot_key, (size,)) < _EXPLORERS * (context.progress < _EXPLORE_UNTIL)
    explores |= ~chosen.usable
    lines = choose(explores, _explorers(explorer_key, centers, directions), diagonals(centers))
    # The axes take the rows of the extremes: the first of the clusters, or both ends of a curve.
    ends = jnp.array([size - 1, 0]) if n_obj == 2 else jnp.arange(min(n_obj, size // 2))
    lines = lines.at[ends].set(rays(jnp.eye(len(ends), n_obj, dtype=centers.dtype)))
    crossings = decomposition.directions(laid._replace(weights=lines))
    neighbors = nearest_rows(crossings, search.neighbors.shape[1])
    lead = _LEAD * _least_extent(centers, neighbors, ~explores.at[ends].set(True))
    laid = laid._replace(
        weights=jnp.hstack([lines[:, :n_obj] - lead[:, None], lines[:, n_obj:]]),
        neighbors=neighbors,
        adaptation=Memory(elite, directions),
    )
    laid = with_best_solutions(laid, join(search.population, chosen), decomposition, context)
    return choose(members.usable.any(), laid, search)


def _least_extent(
    centers: Float[Array, "N m"], neighbors: Int[Array, "N T"], mask: Bool[Array, "N"]
) -> Float[Array, "N"]:
    """The least range of any objective over each centre's neighbours in `mask`; 0 outside it."""
    around = choose(take(mask, neighbors), take(centers, neighbors), centers[:, None])
    return jnp.where(mask, jnp.ptp(around, axis=1).min(axis=1), 0)


def _explorers(
    key: PRNGKeyArray, centers: Float[Array, "N m"], directions: Float[Array, "N m"]
) -> Float[Array, "N 2m"]:
    """Random lines: rays, which can find parts beyond the known front, and lines through its holes.

    Holes show where the chord from a centre to an extreme passes far from all lines.
    """
    size, n_obj = centers.shape
    kind, row, end, share = random.uniform(key, (4, size))
    extremes = take(centers, argmin(-centers.T))
    on_chord = centers + share[:, None] * (take(extremes, random.scale(end, n_obj)) - centers)
    probes, lines = (points - points.mean(axis=1, keepdims=True) for points in (on_chord, centers))
    loneliest = ascending(-nearest(probes, lines, jnp.ones(size, bool))[0][0])
    in_hole = diagonals(take(on_chord, take(loneliest, random.scale(_LONELY_SHARE * row, size))))
    return choose(kind < _RAY_SHARE, rays(take(directions, random.scale(row, size))), in_hole)
