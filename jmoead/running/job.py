"""What was asked of `minimize`, checked, and the schedule that follows from it."""

import functools
import hashlib
import math
from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, PyTree, UInt32

from jmoead._kernels.tracing import OWN_RULES, Rules
from jmoead.engine.algorithm import Algorithm
from jmoead.engine.state import Setup
from jmoead.model.problem import HostProblem, Problem
from jmoead.running.resampling import Reserve

_MOST_LISTED = 1000
_MOST_IN_HISTORY = 10**7


@dataclass(frozen=True, eq=False)
class Job:
    """All that decides the result of a run.

    Attributes:
        keys: One row for each seed.
        is_sweep: Whether the result keeps the axis of seeds.
        history: Evaluations between records.
        stagnation: Evaluations between checks for progress.
        stops_at_failure: Whether the first failed evaluation raises an exception.
        record: Whether every evaluation is kept.
        reserve: For a stochastic problem, the fresh samples that follow the search.
        rules: The caller's settings, under which the caller's code runs.
    """

    problem: Problem
    algorithm: Algorithm
    setup: Setup
    keys: UInt32[Array | np.ndarray, "seeds 2"]
    is_sweep: bool
    history: int | None
    stagnation: int | None
    stops_at_failure: bool = False
    rules: Rules = OWN_RULES
    record: bool = False
    reserve: Reserve = field(default_factory=Reserve)

    @property
    def evaluates_on_host(self) -> bool:
        """Whether the host evaluates each batch, and not the compiled loop."""
        is_debugged = self.rules.disable_jit or self.rules.debug_nans or self.rules.debug_infs
        return isinstance(self.problem, HostProblem) or self.stops_at_failure or is_debugged

    @property
    def budget(self) -> int:
        return int(self.setup.budget) + self.reserve.total

    @property
    def steps(self) -> int:
        """The batches that follow the initial population."""
        return (int(self.setup.budget) - self.spent(0)) // self.algorithm.batch_size

    @property
    def n_records(self) -> int:
        """No fewer than the history will hold."""
        return min(self.budget // self.history, self.steps) + 2 if self.history else 0

    @property
    def history_holds_points(self) -> bool:
        """Whether they are few enough. A history that fits without them must not be refused."""
        numbers = len(self.keys) * self.n_records * self.algorithm.pop_size * self.problem.n_var
        return numbers <= _MOST_IN_HISTORY

    def spent(self, step: int) -> int:
        """Evaluations of one seed after so many steps."""
        return self.setup.first_batch + step * self.algorithm.batch_size

    def next_record(self, step: int) -> int:
        """The first later step that reaches a multiple of `history`, or the last step."""
        if not self.history:
            return self.steps
        missing = self.history - self.spent(step) % self.history
        return min(step + math.ceil(missing / self.algorithm.batch_size), self.steps)

    def next_check(self, step: int) -> int:
        """The first later step that ends a window of `stagnation`, or the last step."""
        if not self.stagnation:
            return self.steps
        window = math.ceil(self.stagnation / self.algorithm.batch_size)
        return min((step // window + 1) * window, self.steps)

    @functools.cached_property
    def inputs(self) -> dict[str, Any]:
        """What a result does not already say about its run, as JSON data."""
        tolerance = self.problem.tolerance
        return {
            "problem": {
                "name": self.problem.name,
                "lower": np.asarray(self.setup.lower).tolist(),
                "upper": np.asarray(self.setup.upper).tolist(),
                "params": _described(self.problem.params),
            }
            | ({} if tolerance is None else {"tolerance": float(tolerance)}),
            "initial": _described(self.setup.initial),
            "history": self.history,
            "stagnation": self.stagnation,
        }


def _described(tree: PyTree) -> dict[str, Any] | None:
    """Each leaf by its path: its values if they are few, and otherwise their digest."""
    if tree is None:
        return None
    leaves = jax.tree.leaves_with_path(tree)
    return {leaf_name(path): _leaf(leaf) for path, leaf in leaves}


def leaf_name(path: tuple) -> str:
    """The place of a leaf in its pytree, such as `search/population/x`."""
    return jax.tree_util.keystr(path, simple=True, separator="/")


def _leaf(leaf: Any) -> Any:
    if isinstance(leaf, jax.Array) and jnp.issubdtype(leaf.dtype, jax.dtypes.prng_key):
        leaf = jax.random.key_data(leaf)
    if not isinstance(leaf, jax.Array | np.ndarray | np.generic | int | float | complex | str):
        return type(leaf).__name__  # A host function may take any object.
    array = np.asarray(leaf)
    if array.dtype.kind == "O":
        return f"objects of shape {array.shape}"
    if array.size <= _MOST_LISTED and array.dtype.kind in "biufU":
        return array.tolist()
    return f"sha256:{hashlib.sha256(array.tobytes()).hexdigest()}"
