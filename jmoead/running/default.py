"""The algorithm for a call that names none."""

import math
from typing import Any

from jmoead.algorithms.auto import auto
from jmoead.algorithms.auto.suited import RESULT_ROWS, SuitedAuto
from jmoead.algorithms.ego import moead_ego
from jmoead.engine.algorithm import Algorithm
from jmoead.engine.state import Setup
from jmoead.problem.executors import count_workers
from jmoead.problem.problem import HostProblem, Problem

FEWEST_FOR_EVOLUTION = 250
"""With fewer evaluations, it is often no better than random search."""
MOST_MODELLED_EVALUATIONS = 1000
MOST_MODELLED_VARIABLES = 100
MOST_MODELLED_OUTPUTS = 32
_MOST_FITS = 125
_FEWEST_BATCHES = 5
_POPULATIONS = 6, 12, 25, 50, RESULT_ROWS
"""A few sizes, so that most new budgets compile little."""


def default_algorithm(problem: Problem, setup: Setup, budget: int) -> Algorithm:
    """One that suits a run's budget and any workers, and can spend what `setup` has left of it."""
    left = int(setup.budget)
    executor = problem.simulator.executor if isinstance(problem, HostProblem) else None
    workers = 1 if executor is None else count_workers(executor)
    workers = min(workers, max(budget // _FEWEST_BATCHES, 1), RESULT_ROWS)
    if _models_pay(problem, budget):
        return moead_ego(batch_size=max(workers, math.ceil(budget / _MOST_FITS)))

    fitting = max((size for size in _POPULATIONS if size**2 <= budget), default=_POPULATIONS[0])
    batch_size = min(max(fitting, workers), max(left // 2, 3))
    given = 0 if setup.initial is None else len(setup.initial.x) + setup.initial.known.size
    pop_size = min(max(batch_size, given), RESULT_ROWS)
    if batch_size == RESULT_ROWS and (left - setup.lacking(pop_size)) % batch_size == 0:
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


def described_default(stored: dict[str, Any]) -> Algorithm | None:
    """The algorithm that a checkpoint describes, if the default could have chosen it."""
    if stored.get("suited"):
        return SuitedAuto.of(stored["pop_size"], stored["batch_size"])
    if stored.get("factory") == "moead_ego":
        return moead_ego(batch_size=stored["batch_size"])
    return auto() if stored.get("factory", stored.get("name")) == "auto" else None
