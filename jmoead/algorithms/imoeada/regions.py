"""The region update of IMOEA/DA (Dai and Lei, 2018), as reconstructed from its section 4.4.1."""

from dataclasses import dataclass

import jax.numpy as jnp
from jaxtyping import Array, Float, Int, PRNGKeyArray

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

    It wins if it scores lower there, or if the current solution lies outside that region. A region
    without Pareto points thus keeps a dominated solution, which is how gaps show.
    """

    def propose(self, key: PRNGKeyArray, offspring: Offspring) -> Proposals:
        search = offspring.search
        in_use = jnp.arange(len(search.weights)) < search.n_subproblems

        def region(f: Float[Array, "B m"]) -> Int[Array, "B"]:
            gaps = offspring.decomposition.scaled(search, f)
            rays = unit(choose(f[:, 0] < jnp.inf, gaps, 1.0))
            return nearest(rays, unit(search.weights), where=in_use).row

        targets = region(offspring.children.f)
        held = take(search.population.f, targets)
        displaces = (
            (region(held) != targets)
            & offspring.children.usable
            & (offspring.violations <= take(offspring.current_violations, targets))
        )
        improves = offspring.improves(targets[None], strict=True)
        return Proposals(targets[None], displaces[None] | improves)
