"""The weight adjustment of IMOEA/DA (Dai and Lei, 2018), in a form that spares an even front."""

from dataclasses import dataclass

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jmoead._kernels.filling import fill_sparsest
from jmoead._kernels.neighbors import nearest, squared_distances
from jmoead._kernels.reductions import unit
from jmoead._kernels.rows import choose, join, take
from jmoead._kernels.thinning import thin_by_sparsity
from jmoead.algorithms.imoeada.regions import regions_of
from jmoead.algorithms.imoeada.subproblems import (
    VaryingSubproblems,
    neighboring_pairs,
    with_subproblems,
)
from jmoead.engine.moead.allocation import relative_fall
from jmoead.parts import Context, Decomposition, Search

_SETTLED = 0.02
"""A subproblem has settled if its score fell by less than this share since the last adjustment."""


@dataclass(frozen=True)
class GapAdjustment(VaryingSubproblems):
    """Add weights in the widest holes of the front, and delete the most crowded until N are active.

    A weight is active if its solution is non-dominated and lies in its own region. Nothing is added
    until most subproblems have settled: before that, a dominated solution is no sign of a gap.
    The axes are never deleted. The memory is the objectives at the last adjustment.
    """

    def init(self, search: Search, decomposition: Decomposition, context: Context) -> Search:
        search = super().init(search, decomposition, context)
        return search._replace(adaptation=search.population.f)

    def adjust(
        self, key: PRNGKeyArray, search: Search, decomposition: Decomposition, context: Context
    ) -> Search:
        population, weights = search.population, search.weights
        rows, axes = jnp.arange(population.size), (weights > 0).sum(axis=1) == 1
        at_home = regions_of(population.f, search, decomposition) == rows
        active = population.front_mask(distinct=True) & at_home
        idle = (rows < search.n_subproblems) & ~active
        moving = relative_fall(search, search.adaptation, decomposition) > _SETTLED

        f = choose(active, decomposition.scaled(search, population.f), 0.0)
        points, wanted, starts = fill_holes(weights, f, active, idle, self.size, self.exact)
        wanted &= 2 * moving.sum() < search.n_subproblems
        spare = join(axes, jnp.zeros_like(wanted))
        even = thin_by_sparsity(
            join(f, points), join(active, wanted), self.size, spare, exact=self.exact
        )
        idle = thin_by_sparsity(weights, idle, len(rows) - even.sum(), axes, exact=self.exact)
        new_weights, wanted = unit(points), even[len(rows) :]
        search = with_subproblems(search, even[: len(rows)] | idle, new_weights, wanted, starts)
        return search._replace(adaptation=search.population.f)


def fill_holes(
    weights: Float[Array, "H m"],
    f: Float[Array, "H m"],
    active: Bool[Array, "H"],
    idle: Bool[Array, "H"],
    size: int,
    exact: bool = False,
) -> tuple[Float[Array, "k m"], Bool[Array, "k"], Int[Array, "k"]]:
    """Points for new weights to aim at, which of them are wanted, and a row beside each.

    They are chosen in turn, each the farthest from the solutions and from those before it. As many
    are wanted as bring the active weights up to N. So are up to N / 4 more, if they lie over one
    typical spacing from all the others: that is the paper's ratio of 2, for a pair to be split.
    """
    squares = jnp.where(active, nearest(f, where=active).squared_distance, jnp.nan)
    spacing = jnp.sqrt(jnp.nanmedian(squares))
    offered, on_offer, beside = between_neighbors(weights, f, active, idle, spacing)

    extra = max(size // 4, 1)
    turn, missing = jnp.arange(size + extra), size - active.sum()
    count = jnp.clip(missing + extra, 0, on_offer.sum())
    places = join(jnp.zeros((len(turn), f.shape[1]), f.dtype), f)
    held = join(jnp.zeros(len(turn), bool), active)
    source = fill_sparsest(places, held, offered, on_offer, count, 1, exact=exact)[: len(turn)]
    points, starts = take((offered, beside), jnp.maximum(source, 0))

    room = nearest(join(points, f), where=join(source >= 0, active)).squared_distance[: len(turn)]
    return points, (source >= 0) & ((turn < missing) | (room > spacing**2)), starts


def between_neighbors(
    weights: Float[Array, "H m"],
    f: Float[Array, "H m"],
    active: Bool[Array, "H"],
    idle: Bool[Array, "H"],
    spacing: Float[Array, ""],
) -> tuple[Float[Array, "2mH m"], Bool[Array, "2mH"], Int[Array, "2mH"]]:
    """A point between each two neighbouring solutions, whether it is of use, and the nearer's row.

    It is their middle, unless an idle weight lies nearer to that than they do. The pair then spans
    a gap of the front. Each end offers a step of one `spacing` into it, but at most a quarter of
    the way (eq. 5), unless an idle weight shows that this step has been tried.
    """
    pairs = neighboring_pairs(weights, active)
    near, far = take(f, pairs.own), take(f, pairs.other)
    share = jnp.minimum(spacing / jnp.sqrt(squared_distances(near, far)), 0.25)
    middle, step = (near + far) / 2, near + share[:, None] * (far - near)

    def from_idle(points: Array) -> Array:
        return nearest(unit(points), weights, where=idle).squared_distance

    def from_end(points: Array, end: Array = near) -> Array:
        return squared_distances(unit(points), unit(end))

    in_gap = from_idle(middle) < jnp.minimum(from_end(middle), from_end(middle, far))
    untried = from_idle(step) > from_end(step) / 4
    on_offer = jnp.where(in_gap, pairs.found & untried, pairs.first)
    return choose(in_gap & on_offer, step, middle), on_offer, pairs.own
