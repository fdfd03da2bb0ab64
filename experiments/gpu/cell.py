"""One sweep of the check on one side, in a process of its own, which prints the outcome as JSON."""

import hashlib
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Literal, NamedTuple

import jax
import numpy as np

import problems
from experiments.speed.timing import Task, median_seconds, timed
from jmoead import weights
from jmoead._kernels.platforms import FORM, Form
from jmoead.comparison import scoring

PROBLEM = "dtlz2"
_LONG_SECONDS = 3
"""A sweep that takes longer is timed once."""


class Trial(NamedTuple):
    """What `minimize` is given for one sweep."""

    algorithm: str
    problem: str
    pop_size: int
    evaluations: int
    n_seeds: int


class Cell(NamedTuple):
    """A trial in one form. That for an accelerator runs on the CPU if there is no other device.

    Attributes:
        purpose: To "check" and to "repeat" are the same work, each compiled afresh. To "compile"
            fills the disk cache, so that the machine need not be idle for long to "time".
    """

    trial: Trial
    form: Form
    purpose: Literal["check", "repeat", "compile", "time"]


class Outcome(NamedTuple):
    """The IGD of each seed, a digest of the designs, and the time of a warm sweep; or an error."""

    igd: tuple[float, ...] = ()
    bits: str = ""
    seconds: float = 0.0
    error: str = ""


def in_process(cell: Cell, seconds: float) -> Outcome | None:
    """None if it does not end within so many seconds."""
    root = Path(__file__).parents[2]
    settings = {"JAX_PLATFORMS": "cpu"} if cell.form == "cpu" else {}
    if cell.purpose in ("check", "repeat"):
        settings |= {"JMOEAD_CACHE_DIR": "", "JAX_ENABLE_COMPILATION_CACHE": "false"}
    command = [sys.executable, "-m", "experiments.gpu.cell", json.dumps(cell)]
    try:
        done = subprocess.run(
            command, cwd=root, env=os.environ | settings, capture_output=True, timeout=seconds
        )
    except subprocess.TimeoutExpired:
        return None
    if done.returncode:
        last_words = done.stderr.decode(errors="replace")[-3000:]
        return Outcome(error=f"Status {done.returncode}.\n{last_words}")
    return Outcome(*json.loads(done.stdout.splitlines()[-1]))


def _outcome(trial: Trial, purpose: str) -> Outcome:
    run = Task(trial.problem, {}, *trial[2:]).sweep(trial.algorithm)
    if purpose in ("compile", "time"):
        run(max_seconds=0)
    if purpose == "compile":
        return Outcome()
    seconds, result = timed(run)
    if purpose == "time" and seconds < _LONG_SECONDS:
        seconds = median_seconds(run)
    x, f, valid = jax.device_get((result.x, result.f, result.valid))
    reference = _true_front(trial.problem)
    igd = [scoring.igd(points[mask], reference) for points, mask in zip(f, valid, strict=True)]
    return Outcome(tuple(igd), hashlib.sha256(x.tobytes() + f.tobytes()).hexdigest(), seconds)


def _true_front(problem: str) -> np.ndarray:
    if problem != PROBLEM:
        return problems.true_front(problem, 5000)
    # That needs moocore, which a borrowed machine may lack. This front lies on the unit sphere.
    directions = weights.lattice(98, 3)
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


if __name__ == "__main__":
    fields, form, purpose = json.loads(sys.argv[1])
    with FORM(form):
        print(json.dumps(_outcome(Trial(*fields), purpose)))
