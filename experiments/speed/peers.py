"""`moead_de` beside other libraries' MOEA/D, which get a process for each core."""

import compileall
import functools
import importlib.util
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import jmoead
import problems
from experiments.speed import peer_runs
from experiments.speed.timing import SPAWN, Task, measure, median_seconds, timed
from jmoead.comparison.tables import Table
from jmoead.running.placement import n_cores
from jmoead.weights import even


def _sweep(run: Callable, task: Task, n_seeds: int) -> tuple[float, float, float]:
    """Seconds for all of the task's seeds, scaled up from `n_seeds`; for one alone; and IGD."""
    problem = task.problem()
    weights = np.array(even(task.pop_size, problem.n_obj))
    one = functools.partial(run, task.name, problem.n_var, weights)
    with ProcessPoolExecutor(n_cores(), mp_context=SPAWN) as pool:
        # Start-up, imports and any compilation are left out, as they are from our warm time.
        list(pool.map(functools.partial(one, 3 * task.pop_size), range(4 * n_cores())))
        full = functools.partial(one, task.evaluations)
        seconds, fronts = timed(lambda: list(pool.map(full, range(n_seeds))))
        alone = seconds
        if n_seeds > n_cores():
            seconds = median_seconds(lambda: list(pool.map(full, range(n_seeds))))
            alone = min(timed(lambda: pool.submit(full, 0).result())[0] for _ in range(3))
    return seconds * task.n_seeds / n_seeds, alone, task.igd(fronts)


def against_peers(tasks: list[Task]) -> Iterator[Table]:
    """Warm and first times, with the quality that each library reaches."""
    rows = []
    for task in tasks:
        ours = measure("moead_de", task)
        figures = (f"{value:.3g}" for value in (ours.warm, 1, ours.first, ours.alone, ours.igd))
        rows.append([task.name, "jmoead", *figures, f"{ours.memory:.2f}"])
        seeds = {"pygmo": task.n_seeds, "pymoo": n_cores()}
        if importlib.util.find_spec("evomo") and task.name != "uf1":  # EvoMO has no UF suite.
            seeds["evomo"] = 2 * n_cores()
        for peer, n_seeds in seeds.items():
            seconds, alone, igd = _sweep(getattr(peer_runs, peer), task, n_seeds)
            ratio = f"{seconds / ours.warm:,.1f}"
            rows.append(["", peer, f"{seconds:.3g}", ratio, "", f"{alone:.3g}", f"{igd:.3g}", ""])
    header = ["Problem", "Library", "Sweep (s)", "Ratio", "First call (s)", "One seed (s)", "IGD"]
    yield Table([*header, "Peak (GB)"], rows)


def whole_processes(task: Task) -> Iterator[Table]:
    """The command line, first and repeated, against a script that runs pygmo's sweep."""
    ours = [sys.executable, "-m", "jmoead", "run", "zdt1", "--algorithm", "moead_de"]
    ours += ["--seeds", str(task.n_seeds)]
    theirs = [sys.executable, "-P", peer_runs.__file__, str(task.n_seeds), str(n_cores())]
    # An installed package has its bytecode, as pygmo does; a checkout may not.
    for package in (jmoead, problems):
        compileall.compile_dir(package.__path__[0], quiet=2)
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": cache}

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
