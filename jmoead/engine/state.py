"""What a run starts from, and what it carries from one call to the next."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, PyTree, UInt32

from jmoead import _checks
from jmoead._kernels import random
from jmoead._kernels.tracing import float_type, is_traced
from jmoead.engine.context import Clock
from jmoead.engine.initial import Initial, InitialLike, read_initial
from jmoead.engine.population import Population
from jmoead.model.problem import Problem
from jmoead.model.signature import Signature

MAX_EVALUATIONS = 2_000_000_000  # Counters are 32-bit.
KEY_WIDTHS = (1, 2, 4)
"""The words in a key of each of JAX's generators."""


class Setup(NamedTuple):
    """All that a run starts from but its key. The problem's functions are no part of it."""

    lower: Float[Array | np.ndarray, "n"]
    upper: Float[Array | np.ndarray, "n"]
    signature: Signature
    budget: Int[Array | np.ndarray, ""]
    initial: Initial | None

    def first_batch(self, pop_size: int) -> int:
        """The points of the initial population that have to be evaluated."""
        if self.initial is None:
            return pop_size
        return max(len(self.initial.x), pop_size - self.initial.known.size)


def make_setup(problem: Problem, pop_size: int, evaluations: int, initial: InitialLike) -> Setup:
    """Check the budget and the starting points against the problem and each other."""
    if not isinstance(problem, Problem):
        raise TypeError(
            f"problem must be a jmoead.Problem, got {type(problem).__name__}. Wrap a function in "
            "Problem or Problem.from_numpy, and a pymoo problem in Problem.from_pymoo."
        )
    if is_traced(evaluations):
        raise TypeError("evaluations must be a Python number: make it a static argument of jit.")
    budget = _checks.whole_number("evaluations", evaluations, most=MAX_EVALUATIONS)
    lower, upper = (bound.astype(float_type()) for bound in (problem.lower, problem.upper))
    given = None if initial is None else read_initial(initial, problem)
    setup = Setup(lower, upper, problem.signature, np.array(budget, np.int32), given)
    if budget < (first := setup.first_batch(pop_size)):
        raise ValueError(
            f"The budget of {budget} evaluations is below the initial population of {first}, "
            "which is evaluated first. Raise evaluations or lower pop_size."
        )
    return setup


class State(NamedTuple):
    """A run between two calls. Only `evaluations`, `failures` and `done` are meant for users.

    Attributes:
        first_points: The initial points to evaluate, until they are asked for.
        known: For a warm start, its points with known values, until the first `tell`.
        asked: The points that await their values; None between a `tell` and the next `ask`.
        search: The algorithm's own state; None until the initial population has been told.
    """

    key: UInt32[Array, "2"]
    lower: Float[Array, "n"]
    upper: Float[Array, "n"]
    signature: Signature
    clock: Clock
    budget: Int[Array, ""]
    evaluations: Int[Array, ""]
    failures: Int[Array, ""]
    first_points: Float[Array, "k n"] | None
    known: Population | None
    asked: Float[Array, "k n"] | None = None
    first_violations: Float[Array, "N"] | None = None
    search: PyTree = None

    @property
    def done(self) -> Bool[Array | np.ndarray, ""]:
        """Whether the budget has no room for another batch."""
        step, steps = self.clock if is_traced(self.clock) else jax.device_get(self.clock)
        return (step >= steps) & (self.search is not None)


def key_words(seed: Any) -> UInt32[Array, "... 2"]:
    """The two words behind an integer seed, a JAX key or a legacy `PRNGKey`."""
    if isinstance(seed, jax.Array) and jnp.issubdtype(seed.dtype, jax.dtypes.prng_key):
        return _two_words(jax.random.key_data(seed))
    if getattr(seed, "dtype", None) == np.uint32 and seed.ndim and seed.shape[-1] in KEY_WIDTHS:
        return _two_words(seed)
    if is_traced(seed):
        return jax.random.key_data(jax.random.key(seed, impl="threefry2x32"))
    number = _checks.whole_number("seed", seed, least=0, most=2**64 - 1)
    return np.array(divmod(number, 2**32), np.uint32)  # type: ignore[return-value]


def _two_words(words: UInt32[Array, "... w"]) -> UInt32[Array, "... 2"]:
    if words.shape[-1] == 2:
        return words
    if words.shape[-1] == 1:
        return jnp.concatenate([jnp.zeros_like(words), words], axis=-1)
    return jnp.vectorize(_condensed, signature="(w)->(2)")(words)


def _condensed(words: UInt32[Array, "w"]) -> UInt32[Array, "2"]:
    """A digest of a long key. An rbg key is a threefry key twice over, and gives that key's run."""
    key = functools.reduce(jax.random.fold_in, words[:-2], random.as_key(words[-2:]))
    return jnp.where(jnp.array_equal(words[:-2], words[-2:]), words[-2:], jax.random.key_data(key))
