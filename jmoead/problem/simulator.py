"""Calling the user's Python code on a batch of points, here or through an executor."""

import contextlib
import functools
import itertools
import pickle
from collections.abc import Callable, Sequence
from concurrent import futures
from dataclasses import dataclass
from typing import Literal, NamedTuple, NoReturn

import numpy as np

from jmoead import _checks
from jmoead.problem import executors
from jmoead.problem.host_outputs import Output

OnError = Literal["raise", "fail"]
Finished = Callable[[slice, np.ndarray], None]
"""Takes the values of some rows as soon as their call ends: perhaps twice, and on any thread."""

# A dead pool is no verdict on a point, so these are never counted as failed evaluations.
_EXECUTOR_ERRORS = (futures.BrokenExecutor, futures.CancelledError, pickle.PicklingError)


class EvaluationError(RuntimeError):
    """A function given to `Problem.from_numpy` raised an exception, this one's `__cause__`.

    Under `on_failure="raise"`, any evaluation that gives NaN or infinity raises it too.

    Args:
        message: What went wrong.
        x: The point that caused it; the whole batch if no single point raises it. It is kept as
            the attribute `x`.

    Example:
        >>> problem = jmoead.Problem.from_numpy(lambda x: (x[0], 1 / float(x[0])), 0, 1, n_obj=2)
        >>> try:
        ...     problem.evaluate([[0.5], [0.0]])
        ... except jmoead.EvaluationError as error:
        ...     print(error.x.tolist(), type(error.__cause__).__name__)
        [0.0] ZeroDivisionError
    """

    def __init__(self, message: str, x: np.ndarray | None = None) -> None:
        super().__init__(message)
        self.x = x


def measured_elsewhere(*_: object) -> NoReturn:
    """The function of a problem that has none."""
    raise ValueError(
        "this problem has no function. Use `jmoead ask` and `jmoead tell`, or an algorithm's own "
        "ask and tell."
    )


def spelt_out(point: object) -> str:
    """A flat x, or the values of the user's variables, for a message."""
    return repr(point.tolist() if isinstance(point, np.ndarray) else point)


class Task(NamedTuple):
    """A function, and how it is called.

    Attributes:
        decode: Makes its first argument from flat points.
        extra: Its further arguments.
        outputs: What it returns: a pair, if there are two.
    """

    function: Callable
    decode: Callable
    extra: tuple
    outputs: Sequence[Output]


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

    def check(self, role: str, value: object) -> None:
        """Refuse at once a function, or the "params", that the executor could never pass on."""
        advice = "Keep plain data in params, and open files or connections inside the function."
        if role != "params":
            _checks.function(role, value)
            advice = "Define the function at the top level of a module."
        if isinstance(self.executor, futures.ProcessPoolExecutor):
            try:
                pickle.dumps(value)
            except Exception as error:  # Each type refuses in its own way.
                message = f"A process pool cannot receive the {role}: {error}. {advice}"
                raise TypeError(message) from error

    def run(self, task: Task, x: np.ndarray, finished: Finished | None = None) -> np.ndarray:
        """One row of outputs for each row of x; NaN where an exception counts as a failure."""
        if not len(x):
            return np.zeros((0, sum(output.width for output in task.outputs)))
        parts = itertools.starmap(slice, itertools.pairwise(self._cuts(len(x), task.outputs)))
        return self._gather(task, x, [*parts], finished)

    def _cuts(self, size: int, outputs: Sequence[Output]) -> list[int]:
        """The first row of each call, and the end of the last."""
        if rows := (self.chunk_size if self.vectorized else 1):
            return [*range(0, size, int(rows)), size]
        if self.executor is None:
            return [0, size]
        # A cluster that is still starting may be of any size, and may scale to the tasks it sees.
        count = min(executors.count_workers(self.executor, if_awaited=size), size)
        # If every part gave a square table, a transposed one would pass unnoticed.
        squares = {output.width for output in outputs if not output.has_shown_axes} - {1}
        while size / count in squares:
            count += 1
        return [0, *itertools.accumulate(map(len, np.array_split(np.arange(size), count)))]

    def _gather(
        self, task: Task, x: np.ndarray, parts: list[slice], finished: Finished | None
    ) -> np.ndarray:
        function, decode, extra, outputs = task

        def outcome(call: Callable[[], object], rows: slice) -> np.ndarray:
            count = rows.stop - rows.start
            try:
                returned = call()
            except Exception as error:
                if self.executor is not None:
                    executors.refuse_if_in_transit(error, function)
                if isinstance(error, _EXECUTOR_ERRORS):
                    raise
                if count > 1:  # Only a second try, point by point, can tell which it was.
                    each = [slice(row, row + 1) for row in range(rows.start, rows.stop)]
                    values = self._gather(task, x, each, finished)
                    if self.on_error == "fail":
                        return values
                if self.on_error == "raise":
                    raise _evaluation_error(error, x[rows], decode) from error
                values = np.full((1, sum(output.width for output in outputs)), np.nan)
            else:
                values = _read(returned, count, outputs)
            if finished:
                finished(rows, values)
            return values

        def out_of_turn(rows: slice, future: futures.Future) -> None:
            with contextlib.suppress(Exception):  # It is raised again when its turn comes.
                error = future.exception()
                if error is None or (isinstance(error, Exception) and rows.stop == rows.start + 1):
                    outcome(future.result, rows)

        # Workers receive the user's function itself, so they need neither jmoead nor JAX.
        arguments = [decode(x[rows if self.vectorized else rows.start].copy()) for rows in parts]
        pending: list[futures.Future] = []
        try:
            if self.executor is None:
                calls: list[Callable] = [functools.partial(function, a, *extra) for a in arguments]
            else:
                for rows, argument in zip(parts, arguments, strict=True):
                    pending.append(executors.submit(self.executor, function, argument, *extra))
                    if finished:
                        pending[-1].add_done_callback(functools.partial(out_of_turn, rows))
                calls = [future.result for future in pending]
            return np.concatenate([*map(outcome, calls, parts)])
        finally:
            for future in pending:
                if not future.done():
                    future.cancel()


def _read(returned: object, n_points: int, outputs: Sequence[Output]) -> np.ndarray:
    if len(outputs) == 1:
        return outputs[0].read(returned, n_points)
    if not isinstance(returned, tuple | list) or len(returned) != 2:
        raise ValueError(
            "With n_constraints and no constraints function, the objectives must return the "
            f"pair (f, g), got {type(returned).__name__}."
        )
    pairs = zip(outputs, returned, strict=True)
    return np.hstack([output.read(values, n_points) for output, values in pairs])


def _evaluation_error(error: Exception, part: np.ndarray, decode: Callable) -> EvaluationError:
    x = part[0] if len(part) == 1 else part
    where = f"at x = {spelt_out(decode(x))}" if x.ndim == 1 else f"on a batch of {len(x)} points"
    return EvaluationError(
        f"The problem's function raised {error!r} {where}. With on_error='fail' this would count "
        "as a failed evaluation.",
        x,
    )
