"""The ask/tell interface, and all that the algorithms share behind it.

Signs, integer variables, failed evaluations, constraint rules and the budget are settled here,
once. A subclass sees only minimised objectives and supplies `start`, `breed` and `select`.
"""

import abc
import functools
import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray, UInt32
from numpy.typing import ArrayLike

from jmoead import _checks, _random
from jmoead._arrays import choose, float_type, is_traced, take
from jmoead._compile import compiled, fence
from jmoead._version import __version__
from jmoead.constraints import feasibility_first
from jmoead.engine import settings
from jmoead.engine.context import Clock, Context
from jmoead.engine.population import Population
from jmoead.model.problem import Problem
from jmoead.model.result import Result, Stop
from jmoead.model.signature import Signature

MAX_POP_SIZE = 1_000_000
MAX_EVALUATIONS = 2_000_000_000  # Counters are 32-bit.


class State(NamedTuple):
    """A run between two calls. Only `evaluations`, `failures` and `done` are meant for users."""

    key: UInt32[Array, "2"]
    lower: Float[Array, "n"]
    upper: Float[Array, "n"]
    signature: Signature
    clock: Clock
    budget: Int[Array, ""]
    evaluations: Int[Array, ""]
    failures: Int[Array, ""]
    asked: Float[Array, "k n"]
    """The points that the next `tell` is about."""
    first_violations: Float[Array, "N"] | None = None
    search: Any = None
    """The algorithm's own state; None until the initial population is told."""

    @property
    def done(self) -> Bool[Array, ""]:
        """Whether the budget has no room for another batch."""
        return (self.clock.step >= self.clock.steps) & (self.search is not None)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Algorithm(abc.ABC):
    """An immutable optimiser with pure, jittable and vmappable `init`, `ask` and `tell`.

    Make one with a factory such as `moead_de`. Equal algorithms share their compiled code.

    Attributes:
        name: The factory's name.
        pop_size: Points in the initial population, and rows in the result.
        batch_size: Points in each later `ask`.
        constraint_rule: See `jmoead.constraints`.
    """

    name: str
    pop_size: int
    batch_size: int
    constraint_rule: Callable = feasibility_first

    def __post_init__(self) -> None:
        object.__setattr__(self, "pop_size", check_pop_size(self.pop_size))
        batch_size = _checks.whole_number("batch_size", self.batch_size)
        if batch_size > self.pop_size:
            raise ValueError(f"batch_size={batch_size} is larger than pop_size={self.pop_size}.")
        object.__setattr__(self, "batch_size", batch_size)
        _checks.function("constraint_rule", self.constraint_rule)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Algorithm) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __repr__(self) -> str:
        return f"{self.name}(pop_size={self.pop_size}, batch_size={self.batch_size})"

    @functools.cached_property
    def _identity(self) -> Any:
        return settings.identity(self)

    @abc.abstractmethod
    def start(self, key: PRNGKeyArray, population: Population, context: Context) -> Any:
        """The algorithm's own state, with a field `population`, from `pop_size` evaluated rows."""

    @abc.abstractmethod
    def breed(self, key: PRNGKeyArray, search: Any, context: Context) -> tuple[Array, Any]:
        """`batch_size` new points in the box, and the state with whatever `select` must know of them."""

    @abc.abstractmethod
    def select(self, key: PRNGKeyArray, search: Any, children: Population, context: Context) -> Any:
        """The state after taking in the evaluated children."""

    def outcome(self, search: Any, context: Context) -> tuple[Population, dict[str, Array]]:
        """The `pop_size` rows of the result, some perhaps empty, and its `details`."""
        return search.population, {}

    def init(self, key: PRNGKeyArray | int, problem: Problem, evaluations: int) -> State:
        """Begin a run that may spend `evaluations`, the initial population included.

        Raises:
            ValueError: If the budget does not cover the initial population.
        """
        budget = _checks.whole_number("evaluations", evaluations, most=MAX_EVALUATIONS)
        if budget < self.pop_size:
            raise ValueError(
                f"The budget of {budget} evaluations is below the population of {self.pop_size}, "
                "which is evaluated first. Raise evaluations or lower pop_size."
            )
        return self._init(key_words(key), problem.lower, problem.upper, problem.signature, budget)

    @compiled
    def _init(
        self, key: Array, lower: Array, upper: Array, signature: Signature, budget: Array
    ) -> State:
        lower, upper = lower.astype(float_type()), upper.astype(float_type())
        integer = np.array(signature.integer)
        draws = _random.uniform(_key(key, -1, _BREED), (self.pop_size, signature.n_var))
        x = lower + draws * (upper - lower + integer)
        x = jnp.clip(jnp.where(integer, jnp.floor(x), x), lower, upper)
        zero, budget = jnp.zeros((), int), jnp.asarray(budget, int)
        clock = Clock(zero, (budget - self.pop_size) // self.batch_size)
        return State(key, lower, upper, signature, clock, budget, zero, zero, x)

    @compiled
    def ask(self, state: State) -> tuple[Float[Array, "k n"], State]:
        """Points to evaluate: the initial population first, then `batch_size` rows at a time."""
        if state.search is None:
            return state.asked, state
        key = _key(state.key, state.clock.step, _BREED)
        x, search = self.breed(key, state.search, self._context(state))
        if any(state.signature.integer):
            # Rounding at random keeps small steps alive, which rounding to nearest would undo.
            up = _random.uniform(_key(state.key, state.clock.step, _ROUND), x.shape) < x % 1
            x = jnp.where(np.array(state.signature.integer), jnp.floor(x) + up, x)
        return x, state._replace(asked=x, search=search)

    def tell(self, state: State, f: ArrayLike, constraints: ArrayLike | None = None) -> State:
        """Take in the values of the points last asked for, in the user's signs.

        A row with NaN or infinity counts as a failed evaluation.

        Raises:
            ValueError: If a shape is wrong or the constraints are missing.
        """
        rows, signature = len(state.asked), state.signature
        if constraints is None and signature.n_constraints:
            raise ValueError("This problem has constraints: call tell(state, f, constraints=g).")
        f = _told("f", f, (rows, signature.n_obj))
        constraints = np.zeros((rows, 0)) if constraints is None else constraints
        return self._tell(
            state, f, _told("constraints", constraints, (rows, signature.n_constraints))
        )

    @compiled
    def _tell(self, state: State, f: Array, constraints: Array) -> State:
        told = Population.from_values(state.asked, f * state.signature.signs, constraints)
        told = told._replace(f=fence(told.f), violation=fence(told.violation))
        state = state._replace(
            evaluations=state.evaluations + told.size,
            failures=state.failures + jnp.sum(~told.usable),
        )
        if state.search is None:
            return self._begin(state, told)
        key = _key(state.key, state.clock.step, _SELECT)
        search = self.select(key, state.search, told, self._context(state))
        return state._replace(search=search, clock=Clock(state.clock.step + 1, state.clock.steps))

    def _begin(self, state: State, population: Population) -> State:
        if state.signature.n_constraints:
            violations = jnp.where(population.usable, population.violation, 0)
            state = state._replace(first_violations=jnp.sort(violations))
        search = self.start(_key(state.key, -1, _SELECT), population, self._context(state))
        return state._replace(search=search, asked=population.x[: self.batch_size])

    @compiled
    def result(self, state: State) -> Result:
        """The result so far. At `state.done` it is that of `minimize` with the same key."""
        if state.search is None:
            raise ValueError("There is no result before the initial population has been told.")
        population, details = self.outcome(state.search, self._context(state))
        stand_in = take(population, jnp.argmin(population.violation)[None])
        shown = choose(population.usable, population, stand_in)
        return Result(
            x=shown.x,
            f=choose(shown.usable, shown.f * state.signature.signs, jnp.nan),
            valid=population.feasible,
            violation=population.violation,
            evaluations=state.evaluations,
            failures=state.failures,
            budget=state.budget,
            key=state.key,
            stop=jnp.asarray(Stop.BUDGET.value, int),
            details=details,
            history=None,
            signature=state.signature,
            settings_json=json.dumps(self._settings()),
        )

    def _settings(self) -> dict[str, Any]:
        return {
            "algorithm": settings.describe(self),
            "precision": str(float_type()),
            "versions": {"jmoead": __version__, "jax": jax.__version__, "numpy": np.__version__},
        }

    def _context(self, state: State) -> Context:
        tolerance = jnp.zeros(())
        if state.first_violations is not None:
            progress = (state.clock.step + 1) / jnp.maximum(state.clock.steps, 1)
            tolerance = self.constraint_rule(state.first_violations, progress)
        return Context(
            state.lower, state.upper, state.clock, tolerance, state.signature, self.batch_size
        )


_BREED, _ROUND, _SELECT = range(3)


def _key(words: UInt32[Array, "2"], step: Int[Array, ""] | int, purpose: int) -> PRNGKeyArray:
    return fence(_random.fold_in(_random.fold_in(_random.as_key(words), purpose), step + 1))


def key_words(seed: Any) -> UInt32[Array, "... 2"]:
    """The two words behind an integer seed, a JAX key or a legacy `PRNGKey`."""
    if isinstance(seed, jax.Array) and jnp.issubdtype(seed.dtype, jax.dtypes.prng_key):
        return jax.random.key_data(seed)[..., -2:]
    if getattr(seed, "dtype", None) == np.uint32 and seed.shape[-1:] == (2,):
        return seed
    if is_traced(seed):
        return jax.random.key_data(jax.random.key(seed, impl="threefry2x32"))
    number = _checks.whole_number("seed", seed, least=0, most=2**64 - 1)
    return np.array(divmod(number, 2**32), np.uint32)  # type: ignore[return-value]


def check_pop_size(pop_size: int) -> int:
    """Return `pop_size` as an int, if a population of that size can mate."""
    size = _checks.whole_number("pop_size", pop_size, most=MAX_POP_SIZE)
    if size < 3:
        raise ValueError(
            f"pop_size={size} is too small to mate: a child needs a parent and two other members, "
            "so use at least 3."
        )
    return size


def _told(name: str, values: Any, shape: tuple[int, int]) -> Array:
    array = jnp.asarray(values, float_type())
    if array.shape != shape:
        raise ValueError(
            f"tell expects {name} of shape {shape}, one row for each of the {shape[0]} points "
            f"asked for, but got {array.shape}."
        )
    return array
