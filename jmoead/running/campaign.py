"""A series of experiments whose values are measured outside Python, perhaps days apart.

Only the designs and their values are stored. The state of `moead_ego` follows from them, so a value
can be corrected, a design added and the size of a batch changed at any time.
"""

import enum
import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jmoead._kernels.tracing import float_type
from jmoead.algorithms.ego import moead_ego
from jmoead.algorithms.ego.loop import first_points
from jmoead.engine.algorithm import run_settings
from jmoead.engine.initial import check_points
from jmoead.engine.state import make_setup
from jmoead.model.problem import Problem, equality_excess
from jmoead.model.result import Result, Stop, load

_SAME_DESIGN = 1e-5
"""Of a variable's value or range, whichever is less. It allows for a spreadsheet's rounding."""
_SPARE_DESIGNS = 1000
"""Random ones, of which some take the place of any repeats."""


class Status(enum.IntEnum):
    """What became of a design. The numbers are stored."""

    WAITING = 0
    MEASURED = 1
    FAILED = 2
    SKIPPED = 3


class Entry(NamedTuple):
    """One row of a sheet.

    Attributes:
        number: The design's, from 1; None if the row has none.
        x: The design as it was made; None if the sheet has no variables.
        values: The objectives and constraints; NaN unless it was measured.
    """

    line: int
    number: int | None
    x: Float[np.ndarray, "n"] | None
    values: Float[np.ndarray, "m+c"]
    status: Status


@dataclass(frozen=True)
class Campaign:
    """Every design so far, in the order of its number. `values` are in the user's signs."""

    problem: Problem
    seed: int
    batch_size: int
    x: Float[np.ndarray, "k n"]
    values: Float[np.ndarray, "k m+c"]
    status: Int[np.ndarray, "k"]

    @classmethod
    def new(cls, problem: Problem) -> "Campaign":
        moead_ego().planned(make_setup(problem, 1, None))  # It refuses permutations.
        width = problem.n_obj + problem.n_constraints - problem.signature.n_equalities
        return cls(
            problem, 0, 1, np.zeros((0, problem.n_var)), np.zeros((0, width)), np.zeros(0, int)
        )

    @classmethod
    def load(cls, problem: Problem, path: Path) -> "Campaign":
        """Undo `result().save(path)`. The bounds may have changed, if they hold every design."""
        stored = load(path)
        if "status" not in stored.details:
            raise ValueError(f"{path} holds the result of a run, not the state of ask and tell.")
        ours, theirs = (side.signature.described() for side in (problem, stored))
        if changed := [
            key for key in ours | theirs if json.dumps(ours.get(key)) != json.dumps(theirs.get(key))
        ]:
            raise ValueError(
                f"{path} belongs to another problem, which differs in {', '.join(changed)}."
            )
        x, values, status = (stored.details[name] for name in ("designs", "values", "status"))
        check_points(np.asarray(x), problem, lambda row: f"design {row + 1} of {path}")
        batch_size = stored.settings["algorithm"]["batch_size"]
        return cls(
            problem, stored.settings["seed"], batch_size, *map(np.asarray, (x, values, status))
        )

    @property
    def waiting(self) -> Int[np.ndarray, "w"]:
        """The rows that have been asked for and not told."""
        return np.flatnonzero(self.status == Status.WAITING)

    def asked(self) -> "Campaign":
        """With the next batch, unless designs are still waiting. There may be no new design."""
        if len(self.waiting):
            return self
        batch = self._next_batch()
        after = self._with_new(batch, len(batch))
        if missing := len(batch) - len(after.waiting):
            after = after._with_new(self._hypercube(_SPARE_DESIGNS), missing)
        return after

    def told(self, entries: list[Entry], overwrite: bool) -> "Campaign":
        """With all the entries, or else an error. An entry that it already has changes nothing."""
        after, lines = self, dict[int, int]()
        for entry in sorted(entries, key=lambda entry: entry.number is None):
            if entry.x is not None:
                check_points(entry.x[None], self.problem, lambda _, at=entry.line: f"line {at}")  # type: ignore[misc]
            row = self._row_of(entry, taken=list(lines))
            if row is None:
                assert entry.x is not None
                after, row = after._with_design(entry.x), len(after.x)
            if lines.setdefault(row, entry.line) != entry.line:
                raise ValueError(
                    f"lines {lines[row]} and {entry.line} are both design {row + 1}. For a "
                    "repeated measurement, leave the number blank."
                )
            after = after._with_entry(row, entry, overwrite)
        return after

    def result(self) -> Result:
        """A row for each design. The campaign itself is in `details`."""
        is_measured, n_obj = self.status == Status.MEASURED, self.problem.n_obj
        violation = np.where(is_measured, np.maximum(self._constraints(), 0).sum(axis=1), np.inf)
        shown = np.where(is_measured, np.arange(len(self.x)), violation.argmin())
        settings = run_settings(moead_ego(batch_size=self.batch_size))
        settings |= {"seed": self.seed, "precision": str(self.x.dtype)}
        fields: dict = {
            "x": self.x[shown],
            "f": self.values[shown, :n_obj],
            "valid": violation == 0,
            "violation": violation,
            "evaluations": self._is_evaluated.sum(),
            "failures": np.sum(self.status == Status.FAILED),
            "budget": np.array(len(self.x)),
            "key": np.array([0, self.seed], np.uint32),
            "stop": np.array(Stop.BUDGET.value),
            "details": {"designs": self.x, "values": self.values, "status": self.status},
        }
        signature, text = self.problem.signature, json.dumps(settings)
        return Result(**fields, history=None, signature=signature, settings_json=text)

    @property
    def _is_evaluated(self) -> Bool[np.ndarray, "k"]:
        return np.isin(self.status, [Status.MEASURED, Status.FAILED])

    def _constraints(self) -> Float[np.ndarray, "k c"]:
        measured = self.values[:, self.problem.n_obj :]
        return np.hstack([measured, equality_excess(self.problem, self.x)])

    @property
    def _seed(self) -> int:
        """Without a new one, a skipped design would be asked for again."""
        return (self.seed + int(np.sum(self.status == Status.SKIPPED))) % 2**32

    def _hypercube(self, count: int) -> Float[np.ndarray, "count n"]:
        algorithm, seed = moead_ego(n_initial=count), self._seed + (len(self.x) << 32)
        return np.asarray(algorithm.ask(algorithm.init(seed, self.problem, count))[0])

    def _next_batch(self) -> Float[np.ndarray, "B n"]:
        """What a loop of ask and tell asks for after these evaluations."""
        problem, rows, size = self.problem, self._is_evaluated, self.batch_size
        x = np.clip(self.x[rows], problem.lower, problem.upper).astype(float_type())
        if len(x) < first_points(size):
            return self._hypercube(first_points(size) - len(x))
        f, g = self.values[rows, : problem.n_obj], self._constraints()[rows]
        algorithm = moead_ego(batch_size=size)
        batch, state = algorithm.ask(algorithm.init(self._seed, problem, len(x) + size))
        for end in range(len(batch), len(x) + 1, size):
            told = slice(end - len(batch), end)
            batch, state = algorithm.ask(algorithm.tell(state, f[told], g[told], x=x[told]))
        return np.asarray(batch)

    def _with_new(self, designs: np.ndarray, most: int) -> "Campaign":
        after = self
        # Through their shortest digits, so that a sheet shows 0.1 and not 0.10000000149.
        for x in np.asarray(self.problem.project(designs)).astype(str).astype(float):
            is_new = self.problem.signature.stochastic or not after._is_near(x).any()
            if is_new and len(after.x) < len(self.x) + most:
                after = after._with_design(x)
        return after

    def _is_near(self, x: np.ndarray) -> Bool[np.ndarray, "k"]:
        span = np.asarray(self.problem.upper, float) - np.asarray(self.problem.lower, float)
        slack = (
            _SAME_DESIGN * np.minimum(span, np.abs(x)) * ~np.array(self.problem.signature.integer)
        )
        return (np.abs(self.x - x) <= slack).all(axis=1)

    def holds(self, entry: Entry) -> Bool[np.ndarray, "k"]:
        """The rows that have just this design and these values."""
        alike = np.isclose(self.values, entry.values, rtol=1e-12, atol=0, equal_nan=True)
        is_near = True if entry.x is None else self._is_near(entry.x)
        return (self.status == entry.status) & alike.all(axis=1) & is_near

    def _row_of(self, entry: Entry, taken: list[int]) -> int | None:
        """Without a number, an entry is one that was told before, one that waits, or a new one."""
        if entry.number is not None:
            if entry.number > len(self.x):
                raise ValueError(
                    f"line {entry.line}: design {entry.number} has not been asked for. For a "
                    "design of your own, leave the number blank."
                )
            return entry.number - 1
        assert entry.x is not None
        waits = (self.status == Status.WAITING) & self._is_near(entry.x)
        rows = (row for fits in (self.holds(entry), waits) for row in np.flatnonzero(fits).tolist())
        return next((row for row in rows if row not in taken), None)

    def _with_design(self, x: np.ndarray) -> "Campaign":
        values = np.vstack([self.values, np.full(self.values.shape[1], np.nan)])
        status = np.append(self.status, Status.WAITING)
        return replace(self, x=np.vstack([self.x, x]), values=values, status=status)

    def _with_entry(self, row: int, entry: Entry, overwrite: bool) -> "Campaign":
        if self.holds(entry)[row]:
            return self
        if self._is_evaluated[row] and not overwrite:
            raise ValueError(
                f"line {entry.line}: design {row + 1} has been told before, with other values. To "
                "correct it, add --overwrite. For a repeated measurement, leave the number blank."
            )
        x, values, status = self.x.copy(), self.values.copy(), self.status.copy()
        x[row] = x[row] if entry.x is None else entry.x
        values[row], status[row] = entry.values, entry.status
        return replace(self, x=x, values=values, status=status)
