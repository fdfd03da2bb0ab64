"""The finished calls of a host function that the checkpoint does not hold yet.

A resumed run asks for the same designs again, and finds their values here. The format is described
in docs/formats.md.
"""

import io
import json
import threading
import weakref
from pathlib import Path

import numpy as np

from jmoead.problem.host_functions import Run
from jmoead.problem.problem import HostProblem, host_functions

_LABELS = 3
"""Numbers that say which call a row is of: its batch, its first column of values, and its place."""


def journal_path(checkpoint: Path) -> Path:
    """Where the journal of a checkpoint lies."""
    return checkpoint.with_name(f"{checkpoint.name}.journal")


class Journal:
    """The file beside a checkpoint. Rows are appended from any thread, each with one write."""

    def __init__(self, path: Path, problem: HostProblem, keeps_failures: bool) -> None:
        functions = host_functions(problem)
        self._path, self._objectives, self._keeps_failures = path, functions.f, keeps_failures
        self._x_from = _LABELS + functions.f.width + functions.g.width
        self._file: io.FileIO | None = None
        self._lock = threading.Lock()
        self._earlier = self._read(self._x_from + problem.n_var)
        self._latest = float(self._earlier[:, 0].max(initial=-1))

    def call(self, spent: int, run: Run, x: np.ndarray, columns: range) -> np.ndarray:
        """`run(x)` for the batch that follows so many evaluations, but for the rows that it has."""
        table = np.zeros((len(x), self._earlier.shape[1]))
        table[:, :2], table[:, 2] = (spent, columns.start), np.arange(1, len(x) + 1)
        table[:, self._x_from :] = x
        is_missing = np.ones(len(x), bool)
        for row in self._earlier[(self._earlier[:, :2] == (spent, columns.start)).all(axis=1)]:
            place = int(row[2]) - 1
            is_same = 0 <= place < len(x) and np.array_equal(row[self._x_from :], x[place])
            if is_same and (self._keeps_failures or np.isfinite(row).all()):
                table[place], is_missing[place] = row, False
        new, appended = table[is_missing], set[int]()
        values = slice(_LABELS + columns.start, _LABELS + columns.stop)

        def append(rows: slice, found: np.ndarray) -> None:
            with self._lock:
                if rows.start not in appended:
                    new[rows, values], self._latest = found, max(self._latest, spent)
                    self._append(new[rows].tobytes())
                    appended.add(rows.start)

        table[is_missing, values] = run(x[is_missing], append)
        return table[:, values]

    def clear_before(self, spent: int) -> None:
        """Delete the file, if a checkpoint that has come so far holds all its rows."""
        with self._lock:
            if self._latest < spent:
                if self._file:
                    self._file.close()
                self._file, self._earlier = None, self._earlier[:0]
                self._path.unlink(missing_ok=True)

    def _append(self, data: bytes) -> None:
        if self._file is None:
            self._file = io.FileIO(self._path, "a")
            weakref.finalize(self, self._file.close)  # Calls may finish after the run has stopped.
            if not self._file.tell():
                data = json.dumps({"keys": self._objectives.keys}).encode() + b"\n" + data
        while data:
            data = data[self._file.write(data) :]

    def _read(self, width: int) -> np.ndarray:
        """The whole rows. A torn one is cut off, so that the next is appended in its place."""
        content = self._path.read_bytes() if self._path.exists() else b""
        header, newline, body = content.partition(b"\n")
        count = len(body) // (8 * width)
        if count:
            try:
                keys = json.loads(header)["keys"]
            except (KeyError, TypeError, ValueError):
                raise ValueError(
                    f"{self._path} is damaged or no journal of jmoead. Move it away to go on from "
                    "the checkpoint without it."
                ) from None
            self._objectives.keys = tuple(keys) if keys else self._objectives.keys
        if content:
            with self._path.open("r+b") as file:
                file.truncate(len(header + newline) + 8 * width * count if count else 0)
        return np.frombuffer(body, np.float64, width * count).reshape(count, width)
