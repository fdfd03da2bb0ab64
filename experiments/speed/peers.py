"""Our sweeps beside other libraries' MOEA/D, which get a process for each core."""

import contextlib
import functools
import importlib.util
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from experiments.speed import peer_runs
from experiments.speed.timing import SPAWN, Task, compile_bytecode, measure, median_seconds, timed
from jmoead._compile.placement import n_cores
from jmoead.results.text_table import Table
from jmoead.weights import even

_TURNS = 7


@contextlib.contextmanager
def _peer(name: str, task: Task) -> Iterator[Callable[[int], list[np.ndarray]]]:
    """The function from a number of seeds to a peer's fronts."""
    problem = task.problem()
    weights = np.array(even(task.pop_size, problem.n_obj))
    one = functools.partial(getattr(peer_runs, name), task.name, problem.n_var, weights)
    with ProcessPoolExecutor(n_cores(), mp_context=SPAWN) as pool:
        # Start-up, imports and any compilation are left out, as they are from our warm time.
        list(pool.map(functools.partial(one, 3 * task.pop_size), range(4 * n_cores())))
        yield lambda count: list(pool.map(functools.partial(one, task.evaluations), range(count)))


def _in_turns_with_pygmo(algorithm: str, task: Task) -> tuple[float, tuple[float, float, float]]:
    """Our sweep's seconds; and pygmo's, those of one seed alone, and its IGD.

    The two take turns, since the speed of a shared machine drifts by more than the margin.
    """
    ours = task.sweep(algorithm)
    with _peer("pygmo", task) as sweep:
        ours()
        igd = task.igd(sweep(task.n_seeds))
        calls = ours, lambda: sweep(task.n_seeds), lambda: sweep(1)
        times = [[timed(call)[0] for call in calls] for _ in range(_TURNS)]
    warm, seconds, alone = np.median(times, axis=0)
    return warm, (seconds, alone, igd)


def _scaled_up(name: str, task: Task, per_core: int) -> tuple[float, float, float]:
    """A slow peer's seconds for all seeds, from a few on each core; for one alone; and its IGD."""
    count = per_core * n_cores()
    with _peer(name, task) as sweep:
        seconds, fronts = timed(lambda: sweep(count))
    return seconds * task.n_seeds / count, seconds / per_core, task.igd(fronts)


def against_peers(tasks: list[Task]) -> Iterator[Table]:
    """Warm times, with the quality that each library reaches."""
    rows = []
    for task in tasks:
        ours = measure("moead_de", task)
        warm, pygmo = _in_turns_with_pygmo("moead_de", task)
        figures = (f"{value:.3g}" for value in (warm, 1, ours.alone, ours.igd))
        rows.append([task.name, "jmoead", *figures, f"{ours.memory:.2f}"])
        peers = {"pygmo": pygmo, "pymoo": _scaled_up("pymoo", task, 1)}
        if importlib.util.find_spec("evomo") and task.name != "uf1":  # EvoMO has no UF suite.
            peers["evomo"] = _scaled_up("evomo", task, 2)
        for peer, (seconds, alone, igd) in peers.items():
            ratio = f"{seconds / warm:,.1f}"
            rows.append(["", peer, f"{seconds:.3g}", ratio, f"{alone:.3g}", f"{igd:.3g}", ""])
    header = ["Problem", "Library", "Sweep (s)", "Ratio", "One seed (s)", "IGD", "Peak (GB)"]
    yield Table(header, rows)


def default_against_pygmo(tasks: list[Task]) -> Iterator[Table]:
    """The warm sweep of `auto`, and the quality that each reaches."""
    rows = []
    for task in tasks:
        warm, (seconds, _, igd) = _in_turns_with_pygmo("auto", task)
        figures = warm, seconds, seconds / warm, task.score(task.sweep("auto")()), igd
        rows.append([task.name, str(task.pop_size), *(f"{value:.3g}" for value in figures)])
    yield Table(["Problem", "N", "auto (s)", "pygmo (s)", "Ratio", "IGD", "pygmo's IGD"], rows)


def whole_processes(task: Task) -> Iterator[Table]:
    """The command line, first and repeated, against a script that runs pygmo's sweep."""
    ours = [sys.executable, "-m", "jmoead", "run", "zdt1", "--algorithm", "moead_de"]
    ours += ["--seeds", str(task.n_seeds)]
    theirs = [sys.executable, "-P", peer_runs.__file__, str(task.n_seeds), str(n_cores())]
    compile_bytecode()
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"JMOEAD_CACHE_DIR": cache}

        def run(command: list[str]) -> int:
            return subprocess.run(
                command, env=environment, check=True, capture_output=True
            ).returncode

        seconds = {
            "jmoead run, empty cache": timed(lambda: run(ours))[0],
            "jmoead run, repeated": median_seconds(lambda: run(ours)),
            "of which importing JAX": median_seconds(
                lambda: run([sys.executable, "-c", "import jax"])
            ),
            "pygmo script": median_seconds(lambda: run(theirs)),
        }
    yield Table(["Process", "Seconds"], [[name, f"{time:.2f}"] for name, time in seconds.items()])
