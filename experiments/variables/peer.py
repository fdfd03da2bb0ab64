"""pymoo's NSGA-II with its operators for each kind, and without duplicates in a population."""

from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.ux import UX
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling, PermutationRandomSampling
from pymoo.optimize import minimize

from experiments.variables.cases import Case
from jmoead.variables import Binary, Permutation


class _ToShares(Repair):
    def _do(self, problem: Problem, x: np.ndarray, **_: Any) -> np.ndarray:
        return x / x.sum(axis=1, keepdims=True)


def nsga2(case: Case, seed: int) -> np.ndarray:
    """The objectives of its final front."""
    operators: dict[str, Any] = {"repair": _ToShares()}
    if isinstance(case.variables, Binary):
        operators = {
            "sampling": BinaryRandomSampling(),
            "crossover": UX(),
            "mutation": BitflipMutation(),
        }
    if isinstance(case.variables, Permutation):
        operators = {
            "sampling": PermutationRandomSampling(),
            "crossover": OrderCrossover(),
            "mutation": InversionMutation(),
        }

    class Theirs(Problem):
        def _evaluate(self, x: np.ndarray, out: dict[str, Any]) -> None:
            out["F"] = np.column_stack(case.objectives(x))

    problem = Theirs(n_var=case.problem(on_host=True).n_var, n_obj=2, xl=0, xu=1)
    return minimize(problem, NSGA2(100, **operators), ("n_eval", case.evaluations), seed=seed).F
