"""The region update of IMOEA/DA (Dai and Lei, 2018), as reconstructed from its section 4.4.1."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jmoead._kernels.dominance import beats
from jmoead._kernels.neighbors import nearest
from jmoead._kernels.ordering import first_true
from jmoead._kernels.reductions import unit
from jmoead._kernels.rows import choose, join, take, take_as_columns
from jmoead.engine.moead.geometry import FromIdeal
from jmoead.engine.moead.replacement import in_groups
from jmoead.parts import Decomposition, Offspring, Proposals, Replacement, Search


@dataclass(frozen=True)
class RegionDecomposition(Decomposition):
    """Its weights are the directions of the regions, whatever the scalarising function takes."""

    def score(
        self, search: Search, f: Float[Array, "... m"], weights: Float[Array, "... m"]
    ) -> Float[Array, "..."]:
        n_obj = len(search.ideal)
        if self.geometry(n_obj) != FromIdeal():
            on_plane = FromIdeal().directions(weights.reshape(-1, n_obj), search.nadir[None])
            weights = self.aim(search, on_plane).reshape(weights.shape)
        return super().score(search, f, weights)

    def directions(self, search: Search) -> Float[Array, "N m"]:
        return FromIdeal().directions(search.weights, search.nadir[None])


@dataclass(frozen=True)
class RegionReplacement(Replacement):
    """A child competes in the region of the weight nearest to it in angle.

    It wins if it scores lower there, or if the current solution lies outside that region and does
    not dominate it. Every move of the ideal point shifts the regions, so without that last
    condition good solutions would keep giving way to poor ones.

    Attributes:
        shares_after: So many children into the run, each also tries a neighbour of its region that
            it improves, and takes it if the solution there is an outsider. That speeds convergence,
            but any sooner it would cost whole pieces of a front. None for never.
    """

    shares_after: int | None = None

    def propose(self, key: PRNGKeyArray, offspring: Offspring) -> Proposals:
        search, children = offspring.search, offspring.children

        def holds_outsider(rows: Int[Array, "B"]) -> Bool[Array, "B"]:
            held = take(search.population.f, rows)
            return regions_of(held, search, offspring.decomposition) != rows

        def improved_neighbor(some: Offspring, regions: Int[Array, "B"]) -> Proposals:
            pool = take_as_columns(search.neighbors, regions).astype(int)[1:]
            place, found = first_true(some.improves(pool, strict=True), 1, key)
            return Proposals(jnp.take_along_axis(pool, place, 0, mode="promise_in_bounds"), found)

        regions = regions_of(children.f, search, offspring.decomposition)
        held, held_violations = take((search.population.f, offspring.current_violations), regions)
        displaces = (
            holds_outsider(regions)
            & children.usable
            & (offspring.violations <= held_violations)
            & ~jax.vmap(beats)(held, children.f)
        )
        wins = displaces[None] | offspring.improves(regions[None], strict=True)
        if self.shares_after is None:
            return Proposals(regions[None], wins)

        beside, found = in_groups(improved_neighbor, offspring, regions, search.neighbors.shape[1])
        shares = holds_outsider(beside[0]) & (offspring.context.children > self.shares_after)
        return Proposals(join(regions[None], beside), join(wins, found & shares[None]))


def regions_of(
    f: Float[Array, "k m"], search: Search, decomposition: Decomposition
) -> Int[Array, "k"]:
    """For each point, the subproblem whose weight is nearest to it in angle."""
    rays = unit(choose(f[:, 0] < jnp.inf, decomposition.scaled(search, f), 1.0))
    in_use = jnp.arange(len(search.weights)) < search.n_subproblems
    return nearest(rays, unit(search.weights), where=in_use).row
