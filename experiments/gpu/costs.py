"""What each algorithm costs on a GPU, as far as that can be told without one."""

import importlib.util
import json
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from experiments.gpu.programs import Sweep
from experiments.gpu.waits import waits_in_run
from experiments.speed.timing import in_new_process
from jmoead.results.text_table import Table

PLUGIN = Path(sys.prefix) / "gpu-compiler"
"""Where `make gpu-compiler` puts it: off the path, or JAX would look for a GPU at every start."""


class Cost(NamedTuple):
    """Of a sweep's programs, compiled for an H100.

    Attributes:
        launches: In the steps that evaluate N points.
        adjustment: The launches of the dearest one.
        open_loops: Loops of unknown length, in all stages together.
        temporary_gb: Of the stage that needs most.
        state_gb: Of all seeds. A launch holds the old states and the new.
        adds_by_scatter: Whether any floats are added in no fixed order.
        steps_alike: Whether the copies of the step, in the loops of each length, do the same
            arithmetic. If not, the bits could depend on where a chunk ends.
    """

    launches: float
    adjustment: int
    open_loops: int
    temporary_gb: float
    state_gb: float
    adds_by_scatter: bool
    steps_alike: bool


def has_compiler() -> bool:
    """Whether XLA's plugin for GPUs is there, with or without a GPU."""
    return PLUGIN.is_dir() or any(importlib.util.find_spec(f"jax_cuda{v}_plugin") for v in (12, 13))


def cost(sweep: Sweep, stages: Sequence[str] = ("begin", "advance", "finish")) -> Cost:
    """Compile the sweep, in a process that has the plugin."""
    path = os.pathsep.join(map(str, [Path(__file__).parents[2], PLUGIN]))
    done = subprocess.run(
        [sys.executable, "-m", "experiments.gpu.compiling", json.dumps(sweep), *stages],
        env=os.environ | {"PYTHONPATH": path, "JAX_PLATFORMS": "cpu"},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise RuntimeError(f"{sweep} did not compile for a GPU:\n{done.stderr[-3000:]}")
    return Cost(**json.loads(done.stdout))


def table(algorithms: Sequence[str], problem: str, sizes: Sequence[int]) -> Table:
    """A row for each algorithm. Waits and open loops are those of the first size."""
    rows = []
    for name in algorithms:
        sweeps = [Sweep(name, problem, size) for size in sizes]
        costs = list(map(cost, sweeps))
        rows.append(
            [
                name,
                ", ".join(f"{one.launches:.0f}" for one in costs),
                ", ".join(f"{one.adjustment}" for one in costs) if costs[0].adjustment else "",
                str(costs[0].open_loops),
                str(in_new_process(waits_in_run, sweeps[0])),
                f"{costs[-1].temporary_gb:.2f}",
                f"{costs[-1].state_gb:.2f}",
            ]
        )
        print(*rows[-1], sep=" | ", file=sys.stderr, flush=True)
    header = ["Launches a generation", "An adjustment", "Open loops", "Waits a run"]
    notes = [
        f"Launches are for N = {' and '.join(f'{size:,}' for size in sizes)}, loops and waits for "
        f"N = {sizes[0]:,}, and memory for N = {sizes[-1]:,}."
    ]
    return Table(["Algorithm", *header, "Temporary (GB)", "States (GB)"], rows, notes)
