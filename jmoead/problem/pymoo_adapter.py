"""A pymoo problem as a host function."""

import functools
import sys
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

import numpy as np

from jmoead.variables import Binary, Choice, Integer, Real, Variable

if TYPE_CHECKING:
    from pymoo.core.problem import Problem as PymooProblem


def describe_pymoo(
    problem: "PymooProblem", tolerance: float, executor: Executor | None
) -> dict[str, Any]:
    """The arguments of `Problem.from_numpy` for a pymoo problem."""
    if not all(hasattr(problem, field) for field in ("evaluate", "n_ieq_constr", "xl", "xu")):
        raise TypeError(f"from_pymoo needs an instance of a pymoo Problem, got {problem!r}.")
    from pymoo.core.problem import LoopedElementwiseEvaluation

    chunk_size = None
    if executor is not None and problem.elementwise:
        # A task for each point keeps every worker busy, but a parallel runner needs whole batches.
        is_serial = type(problem.elementwise_runner) is LoopedElementwiseEvaluation
        chunk_size = 1 if is_serial else sys.maxsize
    return _space(problem) | {
        "objectives": functools.partial(_evaluate_pymoo, problem, tolerance),
        "n_obj": problem.n_obj,
        "n_constraints": problem.n_ieq_constr + problem.n_eq_constr,
        "vectorized": True,
        "chunk_size": chunk_size,
        "name": type(problem).__name__,
    }


def _space(problem: "PymooProblem") -> dict[str, Any]:
    if mixed := getattr(problem, "vars", None):
        return {"variables": {name: _variable(name, kind) for name, kind in mixed.items()}}
    if problem.xl is None or problem.xu is None or isinstance(problem.xl, dict):
        raise ValueError("from_pymoo needs a problem with vars, or with xl and xu as arrays.")
    return {
        "lower": np.broadcast_to(problem.xl, problem.n_var),
        "upper": np.broadcast_to(problem.xu, problem.n_var),
        "integer": problem.vtype is not None and np.dtype(problem.vtype).kind in "iub",
    }


def _variable(name: str, theirs: Any) -> Variable:
    from pymoo.core import variable

    if isinstance(theirs, variable.Choice):
        return Choice(theirs.options)
    if isinstance(theirs, variable.Binary):
        return Binary()
    if not isinstance(theirs, variable.Real | variable.Integer) or None in theirs.bounds:
        raise ValueError(f"The variable {name!r} needs bounds, or must be a Binary or a Choice.")
    return (Real if isinstance(theirs, variable.Real) else Integer)(*theirs.bounds)


def _evaluate_pymoo(problem: "PymooProblem", tolerance: float, x: Any) -> object:
    if isinstance(x, dict):  # pymoo takes mixed variables as a dict for each point.
        rows = zip(*(column.tolist() for column in x.values()), strict=True)
        x = np.array([dict(zip(x, row, strict=True)) for row in rows], object)
    elif problem.vtype is not None and (x % 1 == 0).all():
        x = x.astype(problem.vtype)
    f, g, h = problem.evaluate(x, return_values_of=["F", "G", "H"])
    constraints = np.hstack([g, np.abs(h) - tolerance])
    return (f, constraints) if constraints.shape[1] else f
