"""All that a visit to a GPU should do, within a time limit, saved cell by cell."""

import contextlib
import json
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import NamedTuple

import jax

from experiments.gpu.cell import Cell, Outcome, Trial, in_process
from jmoead._compile.fingerprints import fingerprint
from jmoead._compile.placement import n_cores
from jmoead.algorithms.registry import EVOLUTIONARY

Outcomes = dict[Cell, Outcome]

_MOST_PROCESSES = 16
"""Each holds half a gigabyte of the GPU."""


class Scale(NamedTuple):
    """How large the sweeps are. `with_models` is the budget of `moead_ego`."""

    checked_sizes: Sequence[int] = (100,)
    timed_sizes: Sequence[int] = (100, 1000, 10_000)
    generations: int = 250
    with_models: int = 50
    n_seeds: int = 30

    def trials(
        self, algorithms: Sequence[str], problems: Sequence[str], sizes: Sequence[int]
    ) -> list[Trial]:
        def budget(algorithm: str, size: int) -> int:
            return self.generations * size if algorithm in EVOLUTIONARY else self.with_models

        return [
            Trial(algorithm, problem, size, budget(algorithm, size), self.n_seeds)
            for algorithm in algorithms
            for problem in problems
            for size in sizes
        ]


REHEARSAL = Scale((20,), (20,), generations=30, with_models=12, n_seeds=4)


def check_cells(trial: Trial) -> tuple[Cell, Cell, Cell]:
    """On the host, on the device, and there again."""
    on_device = Cell(trial, "accelerator", "check")
    return Cell(trial, "cpu", "check"), on_device, on_device._replace(purpose="repeat")


def time_cells(trial: Trial) -> tuple[Cell, Cell]:
    """On the host and on the device."""
    return Cell(trial, "cpu", "time"), Cell(trial, "accelerator", "time")


def run(
    checked: Sequence[Trial],
    timed: Sequence[Trial],
    file: Path,
    seconds: float,
    report: Callable[[Outcomes], object],
) -> Outcomes:
    """Check side by side, and then time one by one. `report` gets all that is known after each.

    What `file` holds for this code and this machine is not done again, unless it failed.
    """
    deadline = time.monotonic() + seconds
    checks = [cell for trial in checked for cell in check_cells(trial)]
    timings = [cell for trial in timed for cell in time_cells(trial)]
    saved = _read(file)
    outcomes = {cell: saved[key] for cell in checks + timings if (key := _key(cell)) in saved}

    def attempt(cell: Cell) -> Outcome | None:
        left = deadline - time.monotonic()
        return in_process(cell, left) if left > 0 else None

    def complete(cells: list[Cell], workers: int) -> None:
        with contextlib.ExitStack() as stack:
            pool = ThreadPoolExecutor(workers)
            stack.callback(pool.shutdown, cancel_futures=True)
            futures = {pool.submit(attempt, cell): cell for cell in cells if cell not in outcomes}
            for future in as_completed(futures):
                cell, outcome = futures[future], future.result()
                if outcome and cell.purpose != "compile":
                    print(*cell.trial[:3], *cell[1:], outcome.error, file=sys.stderr, flush=True)
                    outcomes[cell] = outcome
                    _append(file, cell, outcome)
                    report(outcomes)

    compilations = [cell._replace(purpose="compile") for cell in timings if cell not in outcomes]
    complete(compilations + checks, min(n_cores(), _MOST_PROCESSES))
    complete(timings, 1)
    return outcomes


def _key(cell: Cell) -> str:
    return fingerprint(jax.devices()[0], n_cores(), cell)


def _append(file: Path, cell: Cell, outcome: Outcome) -> None:
    with file.open("a", encoding="utf-8") as lines:
        # The line break comes first, so that a torn line costs only itself.
        lines.write("\n" + json.dumps([_key(cell), cell, outcome]))


def _read(file: Path) -> dict[str, Outcome]:
    file.touch()
    saved = {}
    for line in file.read_text("utf-8").splitlines():
        with contextlib.suppress(json.JSONDecodeError):
            key, _, fields = json.loads(line)
            saved[key] = Outcome(*fields)
    return {key: outcome for key, outcome in saved.items() if not outcome.error}
