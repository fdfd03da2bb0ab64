"""A pymoo problem as a NumPy function over a box."""

import functools
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from pymoo.core.problem import Problem as PymooProblem


def describe_pymoo(
    problem: "PymooProblem", tolerance: float, executor: Executor | None
) -> dict[str, Any]:
    """The arguments of `Problem.from_numpy` for a pymoo problem."""
    if not all(hasattr(problem, field) for field in ("evaluate", "n_ieq_constr", "xl", "xu")):
        raise TypeError(f"from_pymoo needs an instance of a pymoo Problem, got {problem!r}.")
    if problem.xl is None or problem.xu is None or isinstance(problem.xl, dict):
        raise ValueError("from_pymoo needs a problem with the bounds xl and xu as arrays.")
    is_integer = problem.vtype is not None and np.dtype(problem.vtype).kind in "iub"
    return {
        "objectives": functools.partial(_evaluate_pymoo, problem, tolerance),
        "lower": np.broadcast_to(problem.xl, problem.n_var),
        "upper": np.broadcast_to(problem.xu, problem.n_var),
        "n_obj": problem.n_obj,
        "n_constraints": problem.n_ieq_constr + problem.n_eq_constr,
        "vectorized": True,
        # Where points are evaluated one by one anyway, a task for each keeps every worker busy.
        "chunk_size": 1 if executor is not None and problem.elementwise else None,
        "integer": is_integer,
        "name": type(problem).__name__,
    }


def _evaluate_pymoo(problem: "PymooProblem", tolerance: float, x: np.ndarray) -> object:
    if problem.vtype is not None and (x % 1 == 0).all():
        x = x.astype(problem.vtype)
    f, g, h = problem.evaluate(x, return_values_of=["F", "G", "H"])
    constraints = np.hstack([g, np.abs(h) - tolerance])
    return (f, constraints) if constraints.shape[1] else f
