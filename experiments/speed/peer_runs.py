"""One run of each peer's MOEA/D on its own version of the problem.

This file imports neither JAX nor jmoead, so that it can be timed as a whole process:
`python peer_runs.py SEEDS WORKERS` is pygmo's sweep of ZDT1.
"""

import functools
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np


def pygmo(name: str, n_var: int, weights: np.ndarray, evaluations: int, seed: int) -> np.ndarray:
    """pygmo's C++ MOEA/D-DE, which makes the same lattice of weights itself."""
    import pygmo as pg

    problem = {
        "zdt1": lambda: pg.zdt(1, n_var),
        "dtlz2": lambda: pg.dtlz(2, n_var, 3),
        "uf1": lambda: pg.cec2009(1, False, n_var),
    }[name]()
    algorithm = pg.algorithm(pg.moead(gen=evaluations // len(weights) - 1, seed=seed))
    return algorithm.evolve(pg.population(problem, len(weights), seed=seed)).get_f()


def pymoo(name: str, n_var: int, weights: np.ndarray, evaluations: int, seed: int) -> np.ndarray:
    """pymoo's MOEAD with its default operators and 20 neighbours.

    pymoo has no UF1, so that is given in NumPy.
    """
    from pymoo.algorithms.moo.moead import MOEAD
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    class Uf1(Problem):
        def _evaluate(self, x: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = _uf1(x)

    lower = np.append(0, -np.ones(n_var - 1))
    problem = Uf1(n_var, 2, xl=lower, xu=1) if name == "uf1" else get_problem(name, n_var=n_var)
    algorithm = MOEAD(weights, n_neighbors=20)
    return minimize(problem, algorithm, ("n_eval", evaluations), seed=seed).pop.get("F")


def evomo(name: str, n_var: int, weights: np.ndarray, evaluations: int, seed: int) -> np.ndarray:
    """EvoMO's TensorMOEAD under `torch.compile`, with its own weights and N / 10 neighbours."""
    import torch

    workflow, step = _compiled_evomo(name, n_var, *weights.shape)
    torch.manual_seed(seed)
    workflow.algorithm.pop = torch.rand_like(workflow.algorithm.pop)
    workflow.init_step()
    for _ in range(evaluations // len(weights) - 1):
        step()
    return workflow.algorithm.fit.numpy().astype(float)


@functools.cache
def _compiled_evomo(name: str, n_var: int, pop_size: int, n_obj: int) -> tuple[Any, Any]:
    import torch
    from evomo.algorithms import TensorMOEAD
    from evomo.problems import numerical
    from evox.workflows import StdWorkflow

    torch.set_num_threads(1)  # Each core has a process of its own.
    problem = numerical.ZDT1(n=n_var) if name == "zdt1" else numerical.DTLZ2(d=n_var, m=n_obj)
    algorithm = TensorMOEAD(pop_size, n_obj, torch.zeros(n_var), torch.ones(n_var))
    workflow = StdWorkflow(algorithm, problem)
    return workflow, torch.compile(workflow.step)


def _uf1(x: np.ndarray) -> np.ndarray:
    n_var = x.shape[1]
    misses = (x - np.sin(6 * np.pi * x[:, :1] + np.arange(1, n_var + 1) * np.pi / n_var)) ** 2
    first, second = 2 * misses[:, 2::2].mean(1), 2 * misses[:, 1::2].mean(1)
    return np.stack([x[:, 0] + first, 1 - np.sqrt(x[:, 0]) + second], 1)


if __name__ == "__main__":
    with ProcessPoolExecutor(int(sys.argv[2])) as pool:
        sweep = functools.partial(pygmo, "zdt1", 30, np.zeros((100, 2)), 50_000)
        list(pool.map(sweep, range(int(sys.argv[1]))))
