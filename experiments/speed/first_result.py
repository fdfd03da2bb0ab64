"""How long a newcomer waits: whole processes on the README's beam, beside pymoo's NSGA-II."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator

import numpy as np

from experiments.speed.timing import compile_bytecode, timed
from jmoead.results.text_table import Table

_TURNS = 5

# It solves for each density that it is given, and prints the seconds of the last.
_OURS = """
import sys, time
import jmoead

for density in map(float, sys.argv[1:]):
    start = time.perf_counter()

    def beam(x):
        width, height = x
        return density * width * height, 1e-7 / (width * height**3)

    problem = jmoead.Problem(beam, [0.01, 0.02], [0.1, 0.3], constraints=lambda x: x[1] - 4 * x[0])
    jmoead.minimize(problem, evaluations=20_000, seed=range(4)).front().knee()
print(time.perf_counter() - start)
"""
_PYMOO = """
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

class Beam(Problem):
    def _evaluate(self, x, out, *_, **__):
        width, height = x.T
        out["F"] = np.column_stack([2700 * width * height, 1e-7 / (width * height**3)])
        out["G"] = height - 4 * width

problem = Beam(2, 2, n_ieq_constr=1, xl=np.array([0.01, 0.02]), xu=np.array([0.1, 0.3]))
minimize(problem, NSGA2(100), ("n_eval", 20_000), seed=0)
"""


def _turn() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as cache:

        def run(script: str, *arguments: str) -> tuple[float, bytes]:
            command = [sys.executable, "-c", script, *arguments]
            environment = os.environ | {"JMOEAD_CACHE_DIR": cache}
            return timed(lambda: subprocess.check_output(command, env=environment))

        return {
            "First process, empty cache": run(_OURS, "2700")[0],
            "pymoo script": run(_PYMOO)[0],
            "Later process, another objective": run(_OURS, "7900")[0],
            "Edited objective, same process": float(run(_OURS, "4500", "1800")[1]),
        }


def against_pymoo() -> Iterator[Table]:
    """Median seconds, and the median of each turn's ratio to the pymoo script."""
    compile_bytecode()
    turns, rows = [_turn() for _ in range(_TURNS)], []
    for name in sorted(turns[0], key=lambda name: name != "pymoo script"):
        seconds = np.array([(turn[name], turn[name] / turn["pymoo script"]) for turn in turns])
        rows.append([name, *(f"{value:.2f}" for value in np.median(seconds, axis=0))])
    yield Table(["Wait", "Seconds", "× pymoo"], rows)
