"""Finding the basin of each direction by evolution, and with many variables by descent too."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jmoead import weights
from jmoead._kernels.blocks import map_rows
from jmoead._kernels.neighbors import neighborhoods
from jmoead._kernels.reductions import masked_min, row_max
from jmoead._kernels.rows import join
from jmoead.algorithms.classic import moead
from jmoead.algorithms.gradient import moead_gradient
from jmoead.differentiable.functions import Values, flip_maximized
from jmoead.differentiable.optimality import MOST_DENSE
from jmoead.engine.algorithm import Algorithm
from jmoead.engine.derivatives import differentiate
from jmoead.engine.population import Population
from jmoead.engine.state import State, make_setup
from jmoead.problem.problem import Problem

N_AUXILIARY = 48
"""Extra subproblems over the whole front, which keep the search diverse even for one direction."""

_N_NEIGHBORS = 12


def _from_origin(f: Array, weight: Array, ideal: Array) -> Array:
    return row_max(f / weight)


def _from_estimate(f: Array, weight: Array, ideal: Array) -> Array:
    return _from_origin(f - ideal, weight, ideal)


def find_starts(
    problem: Problem,
    values: Values,
    directions: Float[Array, "k m"],
    ideal: Float[Array, "m"] | None,
    key: Array,
    evaluations: int,
    known: Float[Array, "k n"] | None,
) -> tuple[Float[Array, "k n"], Float[Array, "m"]]:
    """The best point found or known for each positive direction, and the minimised ideal point."""
    if problem.n_var > MOST_DENSE:
        found = _descend(problem, values, len(directions) + N_AUXILIARY, key, evaluations)
        best_seen = jnp.full(problem.n_obj, jnp.inf)
    else:
        found, best_seen = _evolve(problem, values, directions, ideal, key, evaluations)
    if known is not None:
        found = join(found, Population.from_values(known, *values(known)))
    if ideal is None:
        best_held = masked_min(found.f, found.violation == found.violation.min())
        ideal = jnp.where(jnp.isfinite(best_seen), jnp.minimum(best_seen, best_held), best_held)
    found = found._replace(f=found.f - ideal[None])
    return map_rows(lambda direction: _best(found, direction), directions, found.f.size), ideal


def _descend(problem: Problem, values: Values, size: int, key: Array, budget: int) -> Population:
    """The whole front, by `moead_gradient`."""
    algorithm = moead_gradient(size)

    def evaluate(x: Array) -> tuple[Array, Array]:
        f, constraints = values(x)
        return flip_maximized(problem, f), constraints

    def step(_: Array, state: State) -> State:
        x, state = algorithm.ask(state)
        f, derivatives = differentiate(problem, evaluate, state.losses, x)
        return algorithm.tell_unchecked(state, x, f, derivatives.constraints, derivatives)

    x, state = algorithm.ask(_first_state(algorithm, key, problem, budget))
    state = algorithm.tell(state, *evaluate(x))
    return jax.lax.fori_loop(0, budget // size - 1, step, state).search.population


def _evolve(
    problem: Problem,
    values: Values,
    directions: Float[Array, "k m"],
    ideal: Float[Array, "m"] | None,
    key: Array,
    evaluations: int,
) -> tuple[Population, Float[Array, "m"]]:
    """The last population of MOEA/D along the directions, and the best feasible values seen."""
    size = len(directions) + N_AUXILIARY
    algorithm = moead(
        size,
        weights=np.full((size, problem.n_obj), 1 / problem.n_obj),
        n_neighbors=_N_NEIGHBORS,
        neighbor_rate=0.8,
        max_replacements=2,
        scalarizing=_from_estimate if ideal is None else _from_origin,
    )
    origin = 0 if ideal is None else ideal[None]

    def step(state: State) -> State:
        x, state = algorithm.ask(state)
        f, constraints = values(x)
        return algorithm.tell(state, flip_maximized(problem, f - origin), constraints)

    state = _with_directions(step(_first_state(algorithm, key, problem, evaluations)), directions)
    state = jax.lax.fori_loop(0, evaluations // size - 1, lambda _, now: step(now), state)
    found = state.search.population
    return found._replace(f=found.f + origin), state.search.ideal


def _first_state(algorithm: Algorithm, key: Array, problem: Problem, budget: int) -> State:
    """`init` would hash the values that the problem closes over, which may carry derivatives."""
    return algorithm.first_state(key, algorithm.planned(make_setup(problem, budget, None)))


def _with_directions(state: State, directions: Float[Array, "k m"]) -> State:
    """Put the directions, which may be traced, in place of the algorithm's static weights."""
    # An objective's scale is taken from the directions, unless all of them are near zero in it.
    scale = (directions / directions.max(axis=1, keepdims=True)).max(axis=0)
    scale = jnp.where(scale > 1e-5, scale, 1)
    auxiliary = np.maximum(weights.even(N_AUXILIARY, len(scale)), 1e-6)
    rays = jnp.concatenate([directions / scale[None], jnp.asarray(auxiliary, directions.dtype)])
    rays /= rays.sum(axis=1, keepdims=True)
    neighbors = neighborhoods(rays, _N_NEIGHBORS)
    return state._replace(
        search=state.search._replace(weights=rays * scale[None], neighbors=neighbors)
    )


def _best(found: Population, direction: Float[Array, "m"]) -> Float[Array, "n"]:
    eligible = found.violation == found.violation.min()
    return found.x[jnp.where(eligible, row_max(found.f / direction[None]), jnp.inf).argmin()]
