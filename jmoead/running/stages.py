"""The three compiled stages of a run, for one seed or for a block of seeds."""

import functools
from collections.abc import Callable
from typing import Any

import jax
from jaxtyping import Array, Int

from jmoead._compile import compiled
from jmoead.engine.algorithm import Algorithm, State
from jmoead.engine.context import Clock
from jmoead.model.problem import Problem
from jmoead.model.result import Result


def over_seeds(function: Callable[[State], Any], states: State) -> Any:
    """Apply `function` to one state, or to each of a block, keeping their common clock unbatched."""
    if states.key.ndim == 1:
        return function(states)
    clock = Clock(*(reading[0] for reading in states.clock))
    return jax.vmap(lambda state: function(state._replace(clock=clock)))(states)


def step(algorithm: Algorithm, problem: Problem, state: State) -> State:
    """Ask, evaluate and tell once."""
    x, state = algorithm.ask(state)
    return algorithm.tell(state, problem.evaluate(x), problem.evaluate_constraints(x))


@functools.partial(compiled, static_argnums=(0, 4))
def begin(algorithm: Algorithm, keys: Array, problem: Problem, _: None, budget: int) -> State:
    """The states after the initial populations."""

    def begin_one(key: Array) -> State:
        return step(algorithm, problem, algorithm.init(key, problem, budget))

    return begin_one(keys) if keys.ndim == 1 else jax.vmap(begin_one)(keys)


@compiled
def advance(algorithm: Algorithm, states: State, problem: Problem, steps: Int[Array, ""]) -> State:
    """Take so many steps. The count is traced, so no budget or interval compiles anything."""

    def advance_one(state: State) -> State:
        return jax.lax.fori_loop(0, steps, lambda _, now: step(algorithm, problem, now), state)

    return over_seeds(advance_one, states)


@compiled
def finish(algorithm: Algorithm, states: State) -> Result:
    """The results so far."""
    return over_seeds(algorithm.result, states)
