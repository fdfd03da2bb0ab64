"""The varying set of subproblems of IMOEA/DA, which both forms of its adjustment work on."""

from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jmoead._kernels.neighbors import nearest_on_each_side, neighborhoods
from jmoead._kernels.reductions import unit
from jmoead._kernels.rows import choose, join, pack, take
from jmoead._kernels.thinning import thin_by_sparsity
from jmoead.engine.algorithm import Outcome
from jmoead.parts import Adaptation, Context, Decomposition, Search


@dataclass(frozen=True)
class VaryingSubproblems(Adaptation):
    """N *active* weights, whose solutions are on the front, and up to N / 2 *idle* ones.

    The region of an idle weight seems to hold no part of the front. The weight stays, so that no
    new one is put into the same gap. There are 1.5 N rows, of which `search.in_use` are filled.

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

    def outcome(self, search: Search, decomposition: Decomposition, context: Context) -> Outcome:
        population = search.population
        front = population.front_mask(distinct=True)
        shown = jnp.where(front.any(), front, population.usable)
        points = decomposition.scaled(search, population.f)
        kept = thin_by_sparsity(points, shown, self.size, exact=self.exact)
        return population.packed(kept, self.size), {}


def with_subproblems(
    search: Search,
    kept: Bool[Array, "H"],
    new_weights: Float[Array, "k m"],
    wanted: Bool[Array, "k"],
    starts: Int[Array, "k"],
) -> Search:
    """The subproblems that are kept, then the new ones that are wanted, with fresh neighbourhoods.

    A new one begins with the solution of its row in `starts`.
    """
    population = join(search.population, take(search.population, starts))
    rows, in_use = pack(join(kept, wanted), len(kept))
    weights = choose(in_use, take(join(search.weights, new_weights), rows), 0.0)
    neighbors = neighborhoods(weights, search.neighbors.shape[1], in_use, into=search.neighbors)
    return search._replace(
        population=take(population, rows).keep(in_use),
        weights=weights,
        neighbors=jnp.minimum(neighbors, (in_use.sum() - 1).astype(neighbors.dtype)),
        in_use=in_use.sum(),
    )


class Pairs(NamedTuple):
    """Each active weight with the nearest active one below it, and above it, in each component.

    Attributes:
        own: The row of the weight.
        other: The row of its neighbour.
        found: Whether there is such a neighbour, which no earlier side of this weight has.
        first: Likewise, but a pair that is found from both of its ends counts from one.
    """

    own: Int[Array, "2mH"]
    other: Int[Array, "2mH"]
    found: Bool[Array, "2mH"]
    first: Bool[Array, "2mH"]


def neighboring_pairs(weights: Float[Array, "H m"], active: Bool[Array, "H"]) -> Pairs:
    """The pairs between which a new weight may be put."""
    sides = nearest_on_each_side(weights, active)
    own = jnp.broadcast_to(jnp.arange(len(weights))[None], sides.shape)
    later = jnp.tri(len(sides), k=-1, dtype=bool)[..., None]
    repeated = ((sides[:, None] == sides[None]) & later).any(axis=1)
    found = active[None] & (sides != own) & ~repeated
    mutual = (sides[:, sides] == own[None]).any(axis=0)
    return Pairs(*map(jnp.ravel, (own, sides, found, found & ~(mutual & (sides < own)))))
