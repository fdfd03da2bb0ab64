"""One run of each peer's MOEA/D, with 20 neighbours, on its own version of the problem.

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
    """pymoo's MOEAD with its default operators. pymoo has no UF1, so that is given in NumPy."""
    from pymoo.algorithms.moo.moead import MOEAD
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    class Uf1(Problem):
        def _evaluate(self, x: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = _uf1(np, x)

    lower = np.append(0, -np.ones(n_var - 1))
    problem = Uf1(n_var, 2, xl=lower, xu=1) if name == "uf1" else get_problem(name, n_var=n_var)
    algorithm = MOEAD(weights, n_neighbors=20)
    return minimize(problem, algorithm, ("n_eval", evaluations), seed=seed).pop.get("F")


def _uf1(xp: Any, x: Any) -> Any:
    n_var = x.shape[1]
    misses = (x - xp.sin(6 * np.pi * x[:, :1] + xp.arange(1, n_var + 1) * np.pi / n_var)) ** 2
    first, second = 2 * misses[:, 2::2].mean(1), 2 * misses[:, 1::2].mean(1)
    return xp.stack([x[:, 0] + first, 1 - xp.sqrt(x[:, 0]) + second], 1)


if __name__ == "__main__":
    with ProcessPoolExecutor(int(sys.argv[2])) as pool:
        sweep = functools.partial(pygmo, "zdt1", 30, np.zeros((100, 2)), 50_000)
        list(pool.map(sweep, range(int(sys.argv[1]))))
