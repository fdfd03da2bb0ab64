"""Calling the user's Python code on a batch of points, here or through an executor."""

import functools
import math
import os
import pickle
from collections.abc import Callable
from concurrent import futures
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from jmoead import _checks

OnError = Literal["raise", "fail"]

# A dead pool is no verdict on a point, so these are never counted as failed evaluations.
_EXECUTOR_ERRORS = (futures.BrokenExecutor, futures.CancelledError, pickle.PicklingError)


class EvaluationError(RuntimeError):
    """A host function raised an exception, which is this one's `__cause__`.

    Attributes:
        x: The point that caused it; the whole batch if no single point raises it.
    """

    def __init__(self, message: str, x: np.ndarray | None = None) -> None:
        super().__init__(message)
        self.x = x


@dataclass(frozen=True)
class Simulator:
    """How host functions are called. See `Problem.from_numpy` for the settings."""

    vectorized: bool
    executor: futures.Executor | None
    chunk_size: int | None
    on_error: OnError

    def __post_init__(self) -> None:
        if self.on_error not in ("raise", "fail"):
            raise ValueError(f"on_error must be 'raise' or 'fail', got {self.on_error!r}.")
        if self.executor is not None and not hasattr(self.executor, "submit"):
            raise TypeError(f"executor must be a concurrent.futures executor: {self.executor!r}.")
        if self.chunk_size is not None:
            _checks.whole_number("chunk_size", self.chunk_size)

    def check(self, role: str, function: Callable) -> None:
        """Refuse a function that the executor could never run."""
        _checks.function(role, function)
        if isinstance(self.executor, futures.ProcessPoolExecutor):
            try:
                pickle.dumps(function)
            except (pickle.PicklingError, AttributeError, TypeError) as error:
                raise TypeError(
                    f"A process pool cannot receive the {role}: {error}. Define the function at "
                    "the top level of a module."
                ) from error

    def run(
        self, function: Callable, x: np.ndarray, extra: tuple, widths: dict[str, int]
    ) -> np.ndarray:
        """One row of outputs for each row of x; NaN where an exception counts as a failure.

        Args:
            function: Returns one output for each of `widths`: a pair if there are two.
            x: The points.
            extra: Further arguments of the function.
            widths: The name and the length of each output.
        """
        parts = [x[start : start + self._rows(len(x))] for start in self._starts(len(x))]
        rows = self._gather(function, parts, extra, widths)
        return np.concatenate([np.zeros((0, sum(widths.values()))), *rows])

    def _rows(self, n_points: int) -> int:
        if not self.vectorized:
            return 1
        pieces = 1 if self.executor is None else os.cpu_count() or 1
        return int(self.chunk_size or max(math.ceil(n_points / pieces), 1))

    def _starts(self, n_points: int) -> range:
        return range(0, n_points, self._rows(n_points))

    def _gather(
        self, function: Callable, parts: list[np.ndarray], extra: tuple, widths: dict[str, int]
    ) -> list[np.ndarray]:
        def outcome(call: Callable[[], Any], part: np.ndarray) -> np.ndarray:
            try:
                output = call()
            except _EXECUTOR_ERRORS:
                raise
            except Exception as error:
                if len(part) > 1:  # Only a second try, point by point, can tell which it was.
                    rows = np.concatenate(self._gather(function, [*part[:, None]], extra, widths))
                    if self.on_error == "fail":
                        return rows
                if self.on_error == "raise":
                    raise _blame(error, part) from error
                return np.full((1, sum(widths.values())), np.nan)
            return self._read(output, len(part), widths)

        # Workers receive the user's function itself, so they need neither jmoead nor JAX.
        arguments = [(part if self.vectorized else part[0]).copy() for part in parts]
        pending: list[futures.Future] = []
        try:
            if self.executor is None:
                calls: list[Callable] = [functools.partial(function, a, *extra) for a in arguments]
            else:
                pending.extend(self.executor.submit(function, a, *extra) for a in arguments)
                calls = [future.result for future in pending]
            return list(map(outcome, calls, parts))
        finally:
            for future in pending:
                if not future.done():
                    future.cancel()

    def _read(self, output: Any, n_points: int, widths: dict[str, int]) -> np.ndarray:
        if len(widths) == 1:
            output = (output,)
        elif not isinstance(output, tuple | list) or len(output) != 2:
            raise ValueError(
                "With n_constraints and no constraints function, the objectives must return the "
                f"pair (f, g), got {type(output).__name__}."
            )
        pairs = zip(output, widths.items(), strict=True)
        return np.hstack([self._table(role, part, n_points, n) for part, (role, n) in pairs])

    def _table(self, role: str, output: Any, n_points: int, width: int) -> np.ndarray:
        try:
            if output is None:
                raise TypeError("got None")
            table = np.array(output, np.float64)
        except (TypeError, ValueError) as error:
            raise ValueError(f"The {role} must return numbers: {error}.") from None
        if self.vectorized and isinstance(output, tuple):
            table = table.T  # A tuple holds columns, as it holds objectives for one point.
        expected = (n_points, width) if self.vectorized else (width,)
        if table.shape != expected and not (width == 1 and table.shape == expected[:-1]):
            raise ValueError(f"The {role} must return shape {expected}, got {table.shape}.")
        return table.reshape(n_points, width)


def _blame(error: Exception, part: np.ndarray) -> EvaluationError:
    x = part[0] if len(part) == 1 else part
    where = f"at x = {x.tolist()}" if x.ndim == 1 else f"on a batch of {len(x)} points"
    return EvaluationError(
        f"The problem's function raised {error!r} {where}. With on_error='fail' this would count "
        "as a failed evaluation.",
        x,
    )
