"""The region update of IMOEA/DA (Dai and Lei, 2018), as reconstructed from its section 4.4.1."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int, PRNGKeyArray

from jmoead._kernels.dominance import beats
from jmoead._kernels.neighbors import nearest
from jmoead._kernels.reductions import unit
from jmoead._kernels.rows import choose, take
from jmoead.engine.moead.geometry import FromIdeal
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
    """A child competes only in the region of the weight nearest to it in angle.

    It wins if it scores lower there, or if the current solution lies outside that region and does
    not dominate it. Every move of the ideal point shifts the regions, so without that last
    condition good solutions would keep giving way to poor ones.
    """

    def propose(self, key: PRNGKeyArray, offspring: Offspring) -> Proposals:
        search, children = offspring.search, offspring.children
        targets = regions_of(children.f, search, offspring.decomposition)
        held, held_violations = take((search.population.f, offspring.current_violations), targets)
        displaces = (
            (regions_of(held, search, offspring.decomposition) != targets)
            & children.usable
            & (offspring.violations <= held_violations)
            & ~jax.vmap(beats)(held, children.f)
        )
        improves = offspring.improves(targets[None], strict=True)
        return Proposals(targets[None], displaces[None] | improves)


def regions_of(
    f: Float[Array, "k m"], search: Search, decomposition: Decomposition
) -> Int[Array, "k"]:
    """For each point, the subproblem whose weight is nearest to it in angle."""
    rays = unit(choose(f[:, 0] < jnp.inf, decomposition.scaled(search, f), 1.0))
    in_use = jnp.arange(len(search.weights)) < search.n_subproblems
    return nearest(rays, unit(search.weights), where=in_use).row
