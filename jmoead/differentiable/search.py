"""Finding the basin of each direction by evolution."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jmoead import weights
from jmoead._kernels.reductions import fold_max, fold_sum, masked_min
from jmoead._kernels.rows import map_rows
from jmoead.algorithms.classic import moead
from jmoead.differentiable.functions import Values
from jmoead.engine.population import Population
from jmoead.engine.state import State
from jmoead.model.problem import Problem

N_SCOUTS = 48
"""Subproblems spread over the whole front, which keep even a single direction's search diverse."""

_N_NEIGHBORS = 12


def _from_origin(f: Array, weight: Array, ideal: Array) -> Array:
    return fold_max(f / weight)


def _from_estimate(f: Array, weight: Array, ideal: Array) -> Array:
    return _from_origin(f - ideal, weight, ideal)


def evolve(
    problem: Problem,
    values: Values,
    directions: Float[Array, "k m"],
    ideal: Float[Array, "m"] | None,
    key: Array,
    evaluations: int,
) -> tuple[Float[Array, "k n"], Float[Array, "m"]]:
    """The best point found for each positive direction, and the minimised ideal point used."""
    size, signs = len(directions) + N_SCOUTS, problem.signature.signs
    algorithm = moead(
        size,
        weights=np.ones((size, problem.n_obj)),
        n_neighbors=_N_NEIGHBORS,
        neighbor_rate=0.8,
        max_replacements=2,
        scalarizing=_from_estimate if ideal is None else _from_origin,
    )
    origin = 0 if ideal is None else ideal

    def step(state: State) -> State:
        x, state = algorithm.ask(state)
        f, constraints = values(x)
        return algorithm.tell(state, (f - origin) * signs, constraints)

    state = _aim(step(algorithm.init(key, problem, evaluations)), directions)
    state = jax.lax.fori_loop(0, evaluations // size - 1, lambda _, now: step(now), state)
    found = state.search.population
    if ideal is None:
        nearest_feasible = masked_min(found.f, found.violation == found.violation.min())
        best_seen = state.search.ideal
        ideal = origin = jnp.where(jnp.isfinite(best_seen), best_seen, nearest_feasible)
        found = found._replace(f=found.f - origin)
    return map_rows(lambda direction: _best(found, direction), directions, found.f.size), ideal


def _aim(state: State, directions: Float[Array, "k m"]) -> State:
    """Put the directions, which may be traced, in place of the algorithm's static weights."""
    # The directions tell the scales of the objectives, except where they all but ignore one.
    reach = (directions / directions.max(axis=1, keepdims=True)).max(axis=0)
    reach = jnp.where(reach > 1e-5, reach, 1)
    scouts = np.maximum(weights.even(N_SCOUTS, len(reach)), 1e-6)
    rays = jnp.concatenate([directions / reach, jnp.asarray(scouts, directions.dtype)])
    rays /= rays.sum(axis=1, keepdims=True)

    def nearest(ray: Array) -> Array:
        return jax.lax.top_k(-fold_sum((rays - ray) ** 2), _N_NEIGHBORS)[1]

    neighbors = map_rows(nearest, rays, rays.size).astype(state.search.neighbors.dtype)
    return state._replace(search=state.search._replace(weights=rays * reach, neighbors=neighbors))


def _best(found: Population, direction: Float[Array, "m"]) -> Float[Array, "n"]:
    eligible = found.violation == found.violation.min()
    return found.x[jnp.where(eligible, fold_max(found.f / direction), jnp.inf).argmin()]
