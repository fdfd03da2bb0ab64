"""The outcome of one run or of a sweep."""

import dataclasses
import enum
import json
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Bool, Float, Int, UInt32

from jmoead.model.front import Front, best_rows
from jmoead.model.signature import Signature


class Stop(enum.IntEnum):
    """Why a run ended. The numbers are stored in result files."""

    BUDGET = 0
    TIME = 1
    STAGNATION = 2
    INTERRUPTED = 3


class History(NamedTuple):
    """The objectives of the population at intervals, in the user's signs."""

    evaluations: Int[Array, "*seeds records"]
    f: Float[Array, "*seeds records N m"]
    valid: Bool[Array, "*seeds records N"]


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class Result:
    """Final points, as a pytree of fixed shapes. A sweep adds a leading axis to every array.

    Attributes:
        x: The points. Rows that hold no point of their own repeat another row.
        f: Their objectives, in the user's signs; NaN only if every evaluation failed.
        valid: The rows that hold a feasible point whose evaluation succeeded.
        violation: Sum of the positive constraint values; infinite for rows without a point.
        evaluations: Evaluations spent, the initial population included.
        failures: Those of them that gave NaN or infinity.
        budget: Evaluations allowed.
        key: The run's random key, as `jax.random.key_data` gives it.
        stop: Why the run ended, as a `Stop` code; see `status`.
        details: Arrays particular to the algorithm, such as its final `directions`.
        history: The records asked for with `history=`, if any.
        signature: The problem's sizes, signs and names.
        settings_json: The text behind `settings`.
    """

    x: Float[Array, "*seeds N n"]
    f: Float[Array, "*seeds N m"]
    valid: Bool[Array, "*seeds N"]
    violation: Float[Array, "*seeds N"]
    evaluations: Int[Array, "*seeds"]
    failures: Int[Array, "*seeds"]
    budget: Int[Array, "*seeds"]
    key: UInt32[Array, "*seeds 2"]
    stop: Int[Array, "*seeds"]
    details: dict[str, Array]
    history: History | None
    signature: Signature = field(metadata={"static": True})
    settings_json: str = field(metadata={"static": True})

    @property
    def settings(self) -> dict[str, Any]:
        """The algorithm, its settings and the versions that the run used."""
        return json.loads(self.settings_json)

    def __len__(self) -> int:
        if self.valid.ndim == 1:
            raise TypeError("This result holds one run; pass a sequence of seeds to get several.")
        return len(self.valid)

    def __bool__(self) -> bool:
        return True

    def __getitem__(self, index: Any) -> "Result":
        """The run, or the runs, at a position of the leading axis."""
        positions = index if isinstance(index, jax.core.Tracer) else np.arange(len(self))[index]
        return jax.tree.map(lambda leaf: leaf[positions], self)

    def front(self) -> Front:
        """The feasible, non-dominated, distinct rows; of all seeds together for a sweep."""
        return best_rows(self.x, self.f, self.valid, self.signature)

    def replace(self, **changes: Any) -> "Result":
        """A copy with some fields changed."""
        return dataclasses.replace(self, **changes)
