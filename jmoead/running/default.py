"""The algorithm for a call that names none."""

import contextlib
import math
from typing import Any

from jmoead.algorithms.auto import auto
from jmoead.algorithms.auto.suited import RESULT_ROWS, SuitedAuto
from jmoead.algorithms.ego import moead_ego
from jmoead.engine.algorithm import Algorithm
from jmoead.engine.state import Setup
from jmoead.model.atomic import PathLike
from jmoead.model.executors import count_workers
from jmoead.model.npz import read_npz
from jmoead.model.problem import HostProblem, Problem
from jmoead.running.checkpoint import VERSION

FEWEST_FOR_EVOLUTION = 250
"""With fewer evaluations, it is often no better than random search."""
MOST_MODELLED_EVALUATIONS = 1000
MOST_MODELLED_VARIABLES = 100
MOST_MODELLED_OUTPUTS = 32
_MOST_FITS = 125
_FEWEST_BATCHES = 5
_POPULATIONS = 6, 12, 25, 50, RESULT_ROWS
"""A few sizes, so that most new budgets compile little."""


def default_algorithm(problem: Problem, setup: Setup, checkpoint: PathLike | None) -> Algorithm:
    """The one that began the checkpoint, or else one that suits the budget and any workers."""
    if (earlier := _begun_by(checkpoint)) is not None:
        return earlier
    budget = int(setup.budget)
    executor = problem.simulator.executor if isinstance(problem, HostProblem) else None
    workers = 1 if executor is None else count_workers(executor)
    workers = min(workers, max(budget // _FEWEST_BATCHES, 1), RESULT_ROWS)
    if _models_pay(problem, budget):
        return moead_ego(batch_size=max(workers, math.ceil(budget / _MOST_FITS)))

    fitting = max((size for size in _POPULATIONS if size**2 <= budget), default=_POPULATIONS[0])
    batch_size = min(max(fitting, workers), max(budget // 2, 3))
    given = 0 if setup.initial is None else len(setup.initial.x) + setup.initial.known.size
    pop_size = min(max(batch_size, given), RESULT_ROWS)
    if batch_size == RESULT_ROWS and (budget - setup.lacking(pop_size)) % batch_size == 0:
        return auto()
    return SuitedAuto.of(pop_size, batch_size)


def _models_pay(problem: Problem, budget: int) -> bool:
    """Whether the evaluations seem worth a step of `moead_ego`, and it can learn from them."""
    is_slow = isinstance(problem, HostProblem) and budget <= MOST_MODELLED_EVALUATIONS
    return (
        (is_slow or budget < FEWEST_FOR_EVOLUTION)
        and problem.n_var <= MOST_MODELLED_VARIABLES
        and problem.n_obj + problem.n_constraints <= MOST_MODELLED_OUTPUTS
        and not problem.signature.blocks_of("permutation")
    )


def _begun_by(checkpoint: PathLike | None) -> Algorithm | None:
    """A run must resume with other workers, or after the rules above have changed."""
    stored: dict[str, Any] = {}
    if checkpoint is not None:
        # `Checkpoint` explains a file that cannot be read.
        with contextlib.suppress(KeyError, OSError, TypeError, ValueError):
            header, _ = read_npz(checkpoint, "checkpoint", VERSION, with_arrays=False)
            stored = header["run"]["algorithm"]
    if stored.get("suited"):
        return SuitedAuto.of(stored["pop_size"], stored["batch_size"])
    if stored.get("factory") == "moead_ego":
        return moead_ego(batch_size=stored["batch_size"])
    return auto() if stored.get("factory", stored.get("name")) == "auto" else None
