"""The weight adjustment of IMOEA/DA (Dai and Lei, 2018, Algorithm 1), as reconstructed."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jmoead._kernels import random
from jmoead._kernels.neighbors import (
    nearest,
    nearest_on_each_side,
    neighborhoods,
    sides_of_row,
    squared_distances,
)
from jmoead._kernels.ordering import argsort
from jmoead._kernels.platforms import per_platform
from jmoead._kernels.reductions import argmin, row_max, unit
from jmoead._kernels.rounds import Crowding, thin_in_rounds, works_in_rounds
from jmoead._kernels.rows import choose, join, pack, take
from jmoead._kernels.thinning import thin_by_sparsity
from jmoead.engine.algorithm import Outcome
from jmoead.parts import Adaptation, Context, Decomposition, Search


@dataclass(frozen=True)
class GapAdjustment(Adaptation):
    """Delete weights where neighbouring solutions are close, and add some where they are far apart.

    A weight is *active* if its solution is non-dominated, and otherwise *idle*: its region seems to
    hold no part of the front. Up to N / 2 idle weights stay, so that no new weight is put into the
    same gap. There are thus 1.5 N rows, of which `search.in_use` are filled.

    Attributes:
        size: N, the number of active weights aimed at.
        period: Children between two adjustments.
    """

    size: int
    period: int
    exact: bool = False

    def init(self, search: Search, decomposition: Decomposition, context: Context) -> Search:
        rows = jnp.arange(self.size + self.size // 2)
        return search._replace(
            population=search.population.packed(jnp.ones(self.size, bool), len(rows)),
            weights=choose(rows < self.size, take(unit(search.weights), rows % self.size), 0.0),
            neighbors=take(search.neighbors, rows % self.size),
            in_use=jnp.asarray(self.size, int),
        )

    def due(self, context: Context) -> Bool[Array, ""]:
        return context.every(self.period) & ~context.last

    def adjust(
        self, key: PRNGKeyArray, search: Search, decomposition: Decomposition, context: Context
    ) -> Search:
        end_key, start_key = random.split(key)
        population, weights = search.population, search.weights
        in_use = jnp.arange(population.size) < search.n_subproblems
        axes = (weights > 0).sum(axis=1) == 1
        active = population.front_mask(distinct=True)
        idle = in_use & ~active

        f = choose(active, decomposition.scaled(search, population.f), 0.0)
        active, sides = delete_crowded(weights, f, active, axes, self.size, self.exact)
        new_weights, added = add_between(end_key, weights, f, sides, active, idle, self.size)
        room = population.size - active.sum() - added.sum()
        idle = thin_by_sparsity(weights, idle, room, spare=axes, exact=self.exact)

        # A new subproblem starts from a random solution, and soon gets one from its own region.
        starts = take(population, random.below(start_key, search.n_subproblems, added.shape))
        rows, in_use = pack(join(active | idle, added), population.size)
        weights = choose(in_use, take(join(weights, new_weights), rows), 0.0)
        n_neighbors = search.neighbors.shape[1]
        neighbors = neighborhoods(weights, n_neighbors, in_use, into=search.neighbors)
        return search._replace(
            population=take(join(population, starts), rows).keep(in_use),
            weights=weights,
            neighbors=jnp.minimum(neighbors, (in_use.sum() - 1).astype(neighbors.dtype)),
            in_use=in_use.sum(),
        )

    def outcome(self, search: Search, decomposition: Decomposition, context: Context) -> Outcome:
        population = search.population
        front = population.front_mask(distinct=True)
        shown = jnp.where(front.any(), front, population.usable)
        points = decomposition.scaled(search, population.f)
        kept = thin_by_sparsity(points, shown, self.size, exact=self.exact)
        return population.packed(kept, self.size), {}


@per_platform
def delete_crowded(
    weights: Float[Array, "H m"],
    f: Float[Array, "H m"],
    active: Bool[Array, "H"],
    axes: Bool[Array, "H"],
    size: int,
    exact: bool = False,
) -> tuple[Bool[Array, "H"], Int[Array, "2m H"]]:
    """Delete active weights one by one, each time that of the most crowded solution.

    A weight's *sides* are the nearest active weights below and above it in each component j. The
    paper's ND is the largest difference in objective j between its solution and those of its sides,
    so a small ND means a crowd. The weight of least ND goes until `size` remain. Up to N / 10 more
    go while the greatest ND is over twice the least. The axes stay. An accelerator works in
    rounds, unless it is to be `exact`.

    Returns:
        The weights still active, and their sides.
    """
    n_obj, index = f.shape[1], jnp.arange(len(f))
    objective = jnp.arange(2 * n_obj)[:, None] % n_obj
    least_left = jnp.maximum(jnp.minimum(active.sum(), size) - max(size // 10, 1), n_obj + 1)

    def nd_of(sides: Array, rows: Array) -> Array:
        return jnp.abs(f[sides, objective] - f[rows, objective]).max(axis=0)

    def crowding(active: Array) -> Crowding:
        nd = nd_of(nearest_on_each_side(weights, active), index[None])
        crowded = jnp.where(active & ~axes, nd, jnp.inf)
        uneven = jnp.sum(jnp.where(active, nd, 0).max() > 2 * crowded)
        excess = jnp.clip(uneven, active.sum() - size, active.sum() - jnp.minimum(least_left, size))
        return Crowding(crowded, nearest(weights, where=active).row, excess)

    if works_in_rounds(exact):
        active = thin_in_rounds(crowding, active)
        return active, nearest_on_each_side(weights, active)
    sides_of = sides_of_row(weights)

    def go_on(state: tuple) -> tuple:
        """Find new sides for one weight that has lost one or, if none has, delete the next."""
        active, sides, nd, stale, _ = state
        mending = stale.any()
        crowded = jnp.where(active & ~axes, nd, jnp.inf)
        row = argmin(jnp.where(mending, jnp.where(stale, 0, jnp.inf), crowded))

        mended = sides_of(row, active)[:, None]
        here = index == row
        sides = jnp.where(mending & here[None], mended, sides)
        nd = jnp.where(mending & here, nd_of(mended, row), nd)

        uneven = jnp.where(active, nd, 0).max() > 2 * crowded.min()
        wanted = (active.sum() > size) | (uneven & (active.sum() > least_left))
        deleting = ~mending & wanted & (crowded.min() < jnp.inf)
        active &= ~(deleting & here)
        stale = jnp.where(deleting, active & (sides == row).any(axis=0), stale & ~here)
        return active, sides, nd, stale, mending | deleting

    sides = nearest_on_each_side(weights, active)
    start = active, sides, nd_of(sides, index[None]), jnp.zeros_like(active), jnp.array(True)
    return jax.lax.while_loop(lambda state: state[-1], go_on, start)[:2]


def add_between(
    key: PRNGKeyArray,
    weights: Float[Array, "H m"],
    f: Float[Array, "H m"],
    sides: Int[Array, "2m H"],
    active: Bool[Array, "H"],
    idle: Bool[Array, "H"],
    size: int,
) -> tuple[Float[Array, "N m"], Bool[Array, "N"]]:
    """N new weights (eq. 5), and which of them are needed to bring the active ones up to N.

    Each weight is paired with each of its sides, and the pairs whose solutions are furthest apart
    get a new weight in their middle. If an idle weight is nearer to that middle than the ends are,
    the pair spans a gap of the front, and the new weight goes a quarter of the way from a random
    end. Such a pair ranks as an average one: a gap never closes, and would draw every new weight.

    The ends of a pair are the directions of its solutions. At the rim of a front those of the
    weights can coincide although the solutions are far apart.
    """
    own = jnp.arange(len(f))[None]
    # A pair may appear on several sides, and from both of its ends. It counts once.
    later = jnp.tri(len(sides), k=-1, dtype=bool)[..., None]
    repeated = ((sides[:, None] == sides[None]) & later).any(axis=1)
    mutual = (sides[:, sides] == own[None]).any(axis=0)
    pairs = (active[None] & (sides != own) & ~repeated & ~(mutual & (sides < own))).ravel()

    ends = jnp.tile(unit(f), (len(sides), 1)), take(unit(f), sides.ravel())
    near, far = choose(random.uniform(key, (sides.size,)) < 0.5, ends, ends[::-1])
    middle = unit(near + far)
    in_gap = nearest(middle, weights, where=idle).squared_distance < squared_distances(middle, near)

    apart, joined = row_max(jnp.abs(take(f, sides) - f[None])).ravel(), pairs & ~in_gap
    average = jnp.where(joined, apart, 0).sum() / jnp.maximum(joined.sum(dtype=f.dtype), 1)
    apart = jnp.where(pairs, jnp.where(in_gap, average, apart), -1)
    chosen = argsort(-apart, size)
    needed = (take(apart, chosen) >= 0) & (jnp.arange(size) < size - active.sum())
    return take(choose(in_gap, unit(3 * near + far), middle), chosen), needed
