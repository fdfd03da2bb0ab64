"""The plan for a call that names no algorithm: models, then evolution; or descent.

It follows from the shapes and the budget alone. docs/default.md gives the reasons for its numbers.
"""

import math
from typing import Any

from jmoead.algorithms.auto import auto
from jmoead.algorithms.ego import moead_ego
from jmoead.algorithms.gradient import minibatches
from jmoead.algorithms.gradient.trial import descent_on_trial
from jmoead.algorithms.suited import RESULT_ROWS, Suited
from jmoead.engine.algorithm import Algorithm
from jmoead.engine.derivatives import has_gradients
from jmoead.engine.state import Setup
from jmoead.problem.executors import count_workers
from jmoead.problem.problem import HostProblem, Problem

MOST_MODELLED_VARIABLES = 100
MOST_MODELLED_OUTPUTS = 32
_MODELS_IN_JAX, _MODELS_ON_HOST = (600, 10_000), (1000, 20_000)
"""The most evaluations that models get, and a budget that is ample without any."""
_FEWEST_BATCHES = 5
_MODELLED_BATCHES = {0: 1, 400: 4, 600: 8}
_POPULATIONS = {0: 6, 144: 12, 625: 25, 2500: 50, 10_000: 70, 20_000: RESULT_ROWS}
"""Both by the least budget of each size. They are few, so that most new budgets compile little.

A population gets at least as many generations as it has members.
"""


def default_phase(problem: Problem, setup: Setup, budget: int) -> tuple[Algorithm, int]:
    """The algorithm for what `setup` has left of a run's budget, and what it leaves in turn."""
    spent, workers = budget - int(setup.budget), _workers(problem, budget)
    if spent < (end := _end_of_models(problem, budget)):
        return moead_ego(batch_size=max(_size(_MODELLED_BATCHES, budget), workers)), budget - end
    return _descent(problem, setup, budget) or _evolution(setup, budget, workers), 0


def described_default(stored: dict[str, Any]) -> Algorithm | None:
    """The algorithm that a checkpoint describes, if the default could have chosen it."""
    name = stored.get("factory", stored.get("name"))
    if stored.get("suited"):
        factory = auto if name == "auto" else descent_on_trial
        return Suited.of(factory(stored["pop_size"], batch_size=stored["batch_size"]))
    if name == "moead_ego":
        return moead_ego(batch_size=stored["batch_size"])
    return auto() if name == "auto" else None


def _end_of_models(problem: Problem, budget: int) -> int:
    """Their time pays less as evolution gets more, so they fade out: 200 for each 2,000."""
    is_too_large = (
        problem.n_var > MOST_MODELLED_VARIABLES
        or problem.n_obj + problem.n_constraints > MOST_MODELLED_OUTPUTS
    )
    if is_too_large or problem.signature.blocks_of("permutation"):
        return 0
    most, ample = _MODELS_ON_HOST if isinstance(problem, HostProblem) else _MODELS_IN_JAX
    fading = 200 * math.ceil((ample - budget) / 2000)
    return budget if budget < most + RESULT_ROWS else min(most, fading)


def _descent(problem: Problem, setup: Setup, budget: int) -> Algorithm | None:
    """Where reals are too many for models. Paths need more steps than evolution does."""
    if problem.signature.n_real <= MOST_MODELLED_VARIABLES:
        return None
    is_network = minibatches.suits(problem.signature)
    wanted = minibatches.FEWEST_POINTS if is_network else _size(_POPULATIONS, budget // 4)
    size = _batch_size(wanted, setup)
    if not has_gradients(problem, size):
        return None
    return Suited.of(descent_on_trial(size, batch_size=size))


def _evolution(setup: Setup, budget: int, workers: int) -> Algorithm:
    batch_size = _batch_size(max(_size(_POPULATIONS, budget), workers), setup)
    given = 0 if setup.initial is None else len(setup.initial.x) + setup.initial.known.size
    plain = auto(min(max(batch_size, given), RESULT_ROWS), batch_size=batch_size)
    is_whole = (setup.budget - setup.lacking(plain.pop_size)) % batch_size == 0
    is_usual = batch_size == RESULT_ROWS and is_whole and setup.budget == budget
    return plain if is_usual else Suited.of(plain)


def _size(sizes: dict[int, int], budget: int) -> int:
    return max(size for least, size in sizes.items() if least <= budget)


def _batch_size(wanted: int, setup: Setup) -> int:
    return min(wanted, max(int(setup.budget) // 2, 3))


def _workers(problem: Problem, budget: int) -> int:
    executor = problem.simulator.executor if isinstance(problem, HostProblem) else None
    workers = 1 if executor is None else count_workers(executor)
    return min(workers, max(budget // _FEWEST_BATCHES, 1), RESULT_ROWS)
