"""A run that goes on from a checkpoint, beside one that had the whole budget from the start."""

import argparse
import tempfile
from collections.abc import Sequence
from pathlib import Path

import jax
import moocore
import numpy as np

import jmoead
import problems
from jmoead.algorithms.registry import EVOLUTIONARY
from jmoead.results.text_table import Table

FIRST_BUDGET, BUDGET, SEEDS = 5_000, 20_000, range(21)
PROBLEMS = "zdt3", "dtlz2", "dtlz7", "osy", "wfg9", "welded_beam"
DEFAULT = "default"


def share_of_fresh(name: str, method: str) -> str:
    """The ratio of the median hypervolumes, or "same" if the two sweeps agree to the bit."""
    problem, front = problems.get(name), np.asarray(problems.true_front(name, 1000))
    low, extent = front.min(axis=0), np.ptp(front, axis=0)

    def sweep(budget: int, checkpoint: Path | None = None) -> jmoead.Result:
        algorithm = None if method == DEFAULT else method
        return jmoead.minimize(
            problem, algorithm, evaluations=budget, seed=SEEDS, checkpoint=checkpoint
        )

    def hypervolume(result: jmoead.Result) -> float:
        fronts = ((run.front().f - low) / extent for run in jax.device_get(result))
        return float(
            np.median([moocore.hypervolume(f, ref=np.full(len(low), 1.1)) for f in fronts])
        )

    with tempfile.TemporaryDirectory() as folder:
        sweep(FIRST_BUDGET, Path(folder, "run.npz"))
        longer, fresh = sweep(BUDGET, Path(folder, "run.npz")), sweep(BUDGET)
    is_same = np.array_equal(longer.x, fresh.x)
    return "same" if is_same else f"{hypervolume(longer) / hypervolume(fresh):.3f}"


def main(argv: Sequence[str]) -> int:
    """Print each method's hypervolume after going on, as a share of a fresh run's."""
    parser = argparse.ArgumentParser("python -m experiments going_on", description=main.__doc__)
    methods = [DEFAULT, *EVOLUTIONARY]
    parser.add_argument("--only", choices=methods, action="append", help="may be repeated")
    parser.add_argument("--problem", action="append", help="may be repeated")
    chosen = parser.parse_args(argv)
    names = chosen.problem or PROBLEMS
    rows = [[m, *(share_of_fresh(name, m) for name in names)] for m in chosen.only or methods]
    print(Table(["Method", *names], rows).markdown())
    return 0
