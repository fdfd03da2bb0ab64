"""pymoo's NSGA-II on the constrained cases, through the same functions and scoring."""

from typing import Any

import numpy as np

from experiments import summaries
from experiments.auto.protocol import ALONE, CONSTRAINED
from experiments.protocol import Case, Job
from jmoead.comparison.cell import Runs

LABEL = "pymoo_nsga2"


def run_missing() -> None:
    """Record every cell that the summary lacks."""
    done = summaries.read(ALONE.key)
    for job in (Job(case, LABEL) for case in CONSTRAINED):
        if (job.name, "hv") not in done:
            scores = job.case.score(nsga2(job.case, ALONE.seeds))
            summaries.record(ALONE.key, job.name, scores)
            print(f"{job.name}: hv {scores['hv'].mean():.4g}", flush=True)


def nsga2(case: Case, n_seeds: int) -> Runs:
    """The final populations, with pymoo's default operators."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    ours = case.problem()

    class Wrapped(Problem):
        def _evaluate(self, x: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"], out["G"] = (np.asarray(part, float) for part in ours.evaluate_both(x))

    box = {"xl": np.asarray(ours.lower, float), "xu": np.asarray(ours.upper, float)}
    theirs = Wrapped(ours.n_var, ours.n_obj, ours.n_constraints, **box)
    finals = [
        minimize(theirs, NSGA2(case.pop_size), ("n_eval", case.evaluations), seed=seed).pop
        for seed in range(n_seeds)
    ]
    f, g = (np.stack([final.get(name) for final in finals]) for name in "FG")
    return Runs(f, g.max(axis=-1) <= 0, {})
