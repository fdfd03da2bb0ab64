"""The results and times of the forms for an accelerator, beside those of the CPU."""

import itertools
import sys
from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np

from experiments.gpu.programs import GENERATIONS
from experiments.speed.timing import Task, timed
from jmoead._kernels.platforms import FORM, Form
from jmoead.comparison import statistics
from jmoead.model.text_table import Table
from jmoead.running.programs import forget_programs

_LEVEL = 0.05


class Runs(NamedTuple):
    """The IGD of each seed, the time of a warm sweep, and whether it gave the first one's bits."""

    igd: list[float]
    seconds: float
    repeats: bool


def tasks(names: Sequence[str], sizes: Sequence[int]) -> list[Task]:
    """30 seeds of 250 generations, for each problem and size."""
    return [Task(name, {}, size, GENERATIONS * size) for name in names for size in sizes]


def runs(algorithm: str, task: Task, platform: str, form: Form) -> Runs:
    """Run a sweep twice."""
    sweep = task.sweep(algorithm)
    with jax.default_device(jax.devices(platform)[0]), FORM(form):
        first = jax.device_get(sweep())
        seconds, second = timed(sweep)
    igd = task.igd_of_each([f[valid] for f, valid in zip(first.f, first.valid, strict=True)])
    return Runs(igd, seconds, np.array_equal(first.x, second.x))


def against_cpu(algorithms: Sequence[str], tasks: Sequence[Task]) -> tuple[Table, bool]:
    """The table, and whether every sweep repeats its bits and has the IGD of the CPU's.

    Without an accelerator its forms run on the CPU, and their times are left out.
    """
    platform, cells = jax.default_backend(), list(itertools.product(algorithms, tasks))
    pairs = []
    for name, task in cells:
        print(name, task.name, task.pop_size, file=sys.stderr, flush=True)
        pairs.append((runs(name, task, "cpu", "cpu"), runs(name, task, platform, "accelerator")))
        forget_programs()
    p_values = [statistics.rank_sum(other.igd, cpu.igd)[0] for cpu, other in pairs]
    passes = (statistics.holm(p_values) >= _LEVEL) & [other.repeats for _, other in pairs]

    header = ["Algorithm", "Problem", "N", "IGD on the CPU", "Ratio", "p", "Repeats", "Passes"]
    rows = []
    for (name, task), (cpu, other), p, passed in zip(cells, pairs, p_values, passes, strict=True):
        igd = np.median(cpu.igd)
        figures = f"{task.pop_size}", f"{igd:.3g}", f"{np.median(other.igd) / igd:.3f}", f"{p:.2f}"
        verdicts = ("yes" if holds else "NO" for holds in (other.repeats, passed))
        times = [] if platform == "cpu" else [f"{one.seconds:.3g}" for one in (cpu, other)]
        rows.append([name, task.name, *figures, *verdicts, *times])
    if platform == "cpu":
        note = "JAX sees no accelerator, so its forms ran on the CPU."
        return Table(header, rows, [note]), bool(passes.all())
    times = ["CPU (s)", f"{jax.devices()[0].device_kind} (s)"]
    return Table(header + times, rows), bool(passes.all())
