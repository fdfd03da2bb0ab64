"""Adaptation of reference points (Chen, Chen, Wu, Yang and Li, 2021, Algorithms 2 and 3)."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from jmoead import _checks
from jmoead._kernels import random
from jmoead._kernels.rows import choose, take
from jmoead._neighbors import nearest, squared_distances
from jmoead.engine.adaptation.base import Adaptation, with_weights
from jmoead.engine.context import Context
from jmoead.engine.decomposition import Decomposition
from jmoead.engine.search import Search

_ADJACENT = 1.1
"""On the paper's grids the next distance is at least 1.15 spacings, so this slack adds no pair."""


@dataclass(frozen=True)
class ReferencePointAdjustment(Adaptation):
    """Once, drop the reference points that no solution is near, and put midpoints among the rest.

    Attributes:
        start: The share of the run after which it happens.
        reach: How near a projected solution must be, in spacings of the reference points.
    """

    start: float = 0.8
    reach: float = 0.99

    def __post_init__(self) -> None:
        _checks.within("start", self.start, 0, 1)
        _checks.within("reach", self.reach)

    def due(self, context: Context) -> Bool[Array, ""]:
        return context.children == context.share(self.start)

    def adjust(
        self, key: PRNGKeyArray, search: Search, decomposition: Decomposition, context: Context
    ) -> Search:
        points, population = search.weights, search.population
        everyone = jnp.ones(len(points), bool)
        spacing = jnp.sqrt(jnp.median(nearest(points, points, everyone, 2)[0][1]))
        projected = decomposition.aim(search, decomposition.scaled(search, population.f))
        kept = promising(points, projected, population.feasible, self.reach * spacing)
        return with_weights(search, add_midpoints(key, points, kept | (kept.sum() < 2), spacing))


def promising(
    points: Float[Array, "N m"],
    projected: Float[Array, "k m"],
    mask: Bool[Array, "k"],
    reach: Array,
) -> Bool[Array, "N"]:
    """The reference points that have a projected solution nearer than `reach`."""
    return nearest(points, projected, mask)[0][0] < reach**2


def add_midpoints(
    key: PRNGKeyArray, points: Float[Array, "N m"], kept: Bool[Array, "N"], spacing: Array
) -> Float[Array, "N m"]:
    """Refill the rows not kept with midpoints of adjacent pairs, halving the spacing each round.

    When there are more pairs than rows to fill, a random subset of them is used.
    """
    size = len(points)
    index = jnp.arange(size)

    def add_round(state: tuple) -> tuple:
        key, points, kept, spacing = state
        key, draw_key = random.split(key)
        pairs = kept[:, None] & kept & (index[:, None] < index)
        squares = jnp.where(pairs, squared_distances(points[:, None], points), jnp.inf)
        spacing = jnp.maximum(spacing, jnp.sqrt(squares.min()))
        adjacent = pairs & (squares <= (_ADJACENT * spacing) ** 2)
        lots = jnp.where(adjacent, random.uniform(draw_key, adjacent.shape), 0)
        lots, drawn = jax.lax.top_k(lots.ravel().astype(jnp.float32), size)
        midpoints = (take(points, drawn // size) + take(points, drawn % size)) / 2
        turn = jnp.maximum(jnp.cumsum(~kept) - 1, 0)
        filled = ~kept & (take(lots, turn) > 0)
        return key, choose(filled, take(midpoints, turn), points), kept | filled, spacing / 2

    start = key, points, kept, jnp.asarray(spacing, points.dtype)
    return jax.lax.while_loop(lambda state: ~state[2].all(), add_round, start)[1]
