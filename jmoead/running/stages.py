"""The compiled stages of a run.

Each takes the algorithm, something with a leading axis of seeds, and something that they share.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Int, PyTree, UInt32

from jmoead._kernels.blocks import n_rows
from jmoead._kernels.compiling import compiled
from jmoead._kernels.control import LONGEST_STRETCH, as_in_a_loop, isolated, repeat_at_most
from jmoead._kernels.platforms import on_accelerator, per_platform
from jmoead._kernels.tracing import blank_like, without_derivative
from jmoead.engine.algorithm import NOISE, Algorithm, run_key
from jmoead.engine.context import Clock
from jmoead.engine.derivatives import Derivatives, Losses, differentiate
from jmoead.engine.state import Setup, State
from jmoead.problem.problem import Problem
from jmoead.results.digest import problem_digest, with_digest
from jmoead.results.history import History
from jmoead.results.result import Result
from jmoead.running import resampling

Keys = UInt32[Array | np.ndarray, "seeds 2"]
Told = tuple[State, Array, Array, Derivatives | None]
WINDOW = 4096

_no_derivative = functools.partial(
    without_derivative,
    "minimize cannot be differentiated: its points come from discrete selection. Use "
    "jmoead.pareto_points for derivatives of a front, or pass the inputs through "
    "jax.lax.stop_gradient.",
)


class Batch(NamedTuple):
    """What an evaluation needs: x, for noise the key and the time, and for gradients the losses."""

    x: Array
    key: Array | None
    spent: Array | None
    losses: Losses | None

    @classmethod
    def of(cls, state: State) -> "Batch":
        key, spent = (state.key, state.evaluations) if state.signature.stochastic else (None, None)
        return cls(cast(Array, state.asked), key, spent, state.losses)


class Values(NamedTuple):
    """Objectives and constraints, any derivatives, and the points if equalities moved them."""

    f: Array
    g: Array
    derivatives: Derivatives | None = None
    moved: Array | None = None

    def told_to(self, state: State) -> Told:
        """The arguments of `tell`."""
        state = state if self.moved is None else state._replace(asked=self.moved)
        return state, self.f, self.g, self.derivatives


def noise_key(words: UInt32[Array, "2"], spent: Int[Array, ""]) -> UInt32[Array, "2"]:
    """The key of the batch that follows so many evaluations of a run."""
    return jax.random.key_data(run_key(words, spent, NOISE))


def begin(
    algorithm: Algorithm, keys: Keys, shared: tuple[Setup, Problem], adopted: PyTree = None
) -> State:
    """`ask_first`, `evaluate` and `tell_first` in one. Each seed takes the `adopted` fields."""
    setup, problem = _no_derivative(shared[0]), shared[1]

    def first_step(key: Array, fields: dict[str, PyTree]) -> State:
        return _step(algorithm, problem, algorithm.first_state(key, setup)._replace(**fields))

    return _each(first_step, keys, adopted or {})


@per_platform
def advance(algorithm: Algorithm, states: State, shared: tuple[Problem, Int[Array, ""]]) -> State:
    """Take so many steps. The count is traced, so no budget or interval compiles anything."""
    loop = _in_stretches if on_accelerator() else _step_by_step
    return _each_state(functools.partial(loop, algorithm, *shared), states)


def finish(algorithm: Algorithm, states: State, _: None) -> Result:
    """The results so far."""
    return _each_state(algorithm.result, states)


def advance_or_finish(
    algorithm: Algorithm, states: State, shared: tuple[Problem, Int[Array, ""], Bool[Array, ""]]
) -> tuple[State, Result]:
    """`advance`, and if asked for, the results. Otherwise those mean nothing.

    A method may choose its result as it adjusts. In one program XLA compiles such kernels once.
    """
    states = advance(algorithm, states, shared[:2])
    return states, _finish_if(shared[2], algorithm, states)


def ask_first(algorithm: Algorithm, keys: Keys, setup: Setup) -> State:
    """The states that await the values of the initial populations."""
    return _each(lambda key: algorithm.ask(algorithm.first_state(key, setup))[1], keys)


def tell_first(algorithm: Algorithm, told: Told, _: None) -> State:
    """The states after the objectives and constraints of the initial populations."""
    return _each_state(functools.partial(_tell, algorithm.tell_unchecked), *told)


def ask(algorithm: Algorithm, states: State, _: None) -> State:
    """The states that await the values of the next batch."""
    return _each_state(lambda state: algorithm.ask(state)[1], states)


def evaluate(_: None, batches: Batch, shared: tuple[Problem, Int[Array, ""]]) -> Values:
    """The values, rounded as they are in a loop. The count must be 1."""
    problem, once = shared
    evaluated = functools.partial(_evaluated, problem)
    return _each(lambda batch: as_in_a_loop(evaluated, batch, once), batches)


def tell(algorithm: Algorithm, told: Told, _: None) -> State:
    """The states after the values of a batch, before any adjustment."""
    return _each_state(functools.partial(_tell, algorithm.tell_without_adjusting), *told)


def schedule(algorithm: Algorithm, keys: Keys, shared: tuple[Setup, Int[Array, ""]]) -> Array:
    """One row that says which of `WINDOW` steps, from a given one on, an adjustment follows."""
    setup, start = shared
    state = algorithm.first_state(keys[0], setup)
    return algorithm.due_after(state, start + jnp.arange(WINDOW, dtype=start.dtype))[None]


def adjust_or_finish(
    algorithm: Algorithm, states: State, finishes: Bool[Array, ""]
) -> tuple[State, Result]:
    """The states after an adjustment, or else the results so far; see `advance_or_finish`."""

    def adjust(state: State) -> State:
        if algorithm.is_never_due(state):
            return state
        search = jax.lax.cond(
            finishes, lambda: state.search, lambda: algorithm.adjusted(state).search
        )
        return state._replace(search=search)

    return _each_state(adjust, states), _finish_if(finishes, algorithm, states)


@functools.partial(compiled, static_argnums=1)
def whole_phase(
    algorithm: Algorithm,
    extras: tuple[str, ...],
    keys: Keys,
    setup: Setup,
    problem: Problem,
    adopted: dict[str, PyTree] | None,
    steps: Int[Array, "*records"],
) -> tuple[State, Result]:
    """All stages as one program. A vector of `steps` asks for a record after each entry."""
    algorithm = _no_derivative(algorithm)

    def move_on(states: State, count: Array) -> State:
        # The budget is a constant of the enclosing program, so this loop has a known length.
        return _each_state(functools.partial(_step_by_step, algorithm, problem, count), states)

    def record(states: State, count: Array) -> tuple[State, History]:
        states = move_on(states, count)
        return states, History.of(finish(algorithm, states, None), extras)

    states, history = begin(algorithm, keys, (setup, problem), adopted), None
    if steps.ndim == 0:
        states = move_on(states, steps)
    else:
        states, records = jax.lax.scan(record, states, steps)
        history = jax.tree.map(lambda leaf: jnp.swapaxes(leaf, 0, 1), records)
    result = with_digest(finish(algorithm, states, None), problem_digest(problem))
    return states, result.replace(history=history)


def resampled(problem: Problem, results: Result, reserve: resampling.Reserve) -> Result:
    """What the driver does after the search of a stochastic problem, within a user's program."""
    x = resampling.points_to_sample(results, reserve.size)

    def sample(number: Array) -> Array:
        keys = jax.vmap(noise_key)(results.key, results.budget + number * x.shape[1])
        return jnp.concatenate(problem.evaluate_both(x, keys), axis=-1)

    samples = _no_derivative(jax.lax.map(sample, jnp.arange(reserve.rounds)))
    results = resampling.averaged(results, jnp.swapaxes(samples, 0, 1))
    return results.replace(budget=results.budget + reserve.total)


def _finish_if(wanted: Bool[Array, ""], algorithm: Algorithm, states: State) -> Result:
    results = functools.partial(finish, algorithm, states, None)
    return jax.lax.cond(wanted, results, lambda: blank_like(results))


def _step(algorithm: Algorithm, problem: Problem, state: State) -> State:
    state = algorithm.ask(state)[1]
    batch, values = isolated(functools.partial(_evaluated, problem), Batch.of(state))
    told = _no_derivative(values).told_to(state._replace(asked=batch.x))
    return _tell(algorithm.tell_unchecked, *told)


def _tell(method: Callable, state: State, *values: PyTree) -> State:
    return method(state._replace(asked=None), state.asked, *values)


def _evaluated(problem: Problem, batch: Batch) -> Values:
    moved = problem.project(batch.x) if problem.signature.n_equalities else None
    key = None if batch.key is None else noise_key(batch.key, cast(Array, batch.spent))
    x = batch.x if moved is None else moved
    at = functools.partial(problem.evaluate_both, key=key)
    if batch.losses is None:
        return Values(*at(x), None, moved)
    f, derivatives = differentiate(problem, at, batch.losses, x)
    return Values(f, derivatives.constraints, derivatives, moved)


def _step_by_step(algorithm: Algorithm, problem: Problem, steps: Array, state: State) -> State:
    return jax.lax.fori_loop(0, steps, lambda _, now: _step(algorithm, problem, now), state)


def _in_stretches(algorithm: Algorithm, problem: Problem, steps: Array, state: State) -> State:
    """`_step_by_step`, looking at the clock only where a stretch without adjustments ends."""
    end = state.clock.step + steps

    def step(state: State) -> State:
        state = algorithm.ask(state)[1]
        told = _evaluated(problem, Batch.of(state)).told_to(state)
        return _tell(algorithm.tell_without_adjusting, *told)

    def stretch(state: State) -> State:
        ahead = state.clock.step + jnp.arange(LONGEST_STRETCH)
        stops = algorithm.due_after(state, ahead) | (ahead + 1 == end) | (ahead == ahead[-1])
        return algorithm.adjust_if_due(repeat_at_most(stops.argmax() + 1, step, state))

    return jax.lax.while_loop(lambda state: state.clock.step < end, stretch, state)


def _each(function: Callable, *seeded: PyTree) -> PyTree:
    """`vmap`, except that a lone seed runs the very program of a hand-driven loop."""
    if n_rows(seeded) > 1:
        return jax.vmap(function)(*seeded)
    rows = jax.tree.map(lambda leaf: leaf[0], seeded)
    # A leaf that passes unchanged stays the same object, by which the caller can tell.
    given = dict(zip(map(id, jax.tree.leaves(rows)), jax.tree.leaves(seeded), strict=True))
    return jax.tree.map(
        lambda leaf: given[id(leaf)] if id(leaf) in given else jnp.expand_dims(leaf, 0),
        function(*rows),
    )


def _each_state(function: Callable, states: State, *seeded: PyTree) -> PyTree:
    """`_each`, keeping the common clock unbatched so that `lax.cond` on it skips work."""
    clock = Clock(*(reading[0] for reading in states.clock))
    return _each(lambda state, *rest: function(state._replace(clock=clock), *rest), states, *seeded)
