"""Whether the values of an earlier run are those of the problem at hand."""

import json

import numpy as np

from jmoead._checks import warn_user
from jmoead._kernels.tracing import float_type, is_traced
from jmoead.engine.initial import Earlier, Initial, read_initial
from jmoead.engine.population import Population
from jmoead.problem.problem import Problem, is_pure
from jmoead.problem.sampling import probe_points
from jmoead.results.digest import described, same_data
from jmoead.results.record import Record

_ROUNDING = 1e-4
"""Of a value plus the typical value in the box, since an active constraint is 0 but for noise."""
_N_PROBES = 16


def trusted(earlier: Earlier, problem: Problem, may_evaluate: bool) -> Initial:
    """Its points with their values, or with a warning the points alone if the problem differs.

    If it `may_evaluate`, a problem in JAX is also asked for its own values at the points.
    """
    initial = read_initial(earlier, problem)
    change = _described_change(earlier, problem)
    if not change and may_evaluate and _gives_other_values(problem, initial.known):
        change = "functions give other values"
    if not change:
        return initial
    warn_user(
        f"The points of initial are evaluated again, since this problem's {change}. Pass x alone "
        "to say so yourself."
    )
    if isinstance(earlier, Record) and len(front := earlier.front()):
        initial = read_initial(front, problem)
    return read_initial(initial.known.x, problem)


def _described_change(earlier: Earlier, problem: Problem) -> str:
    theirs, ours = earlier.signature, problem.signature
    if (theirs.n_constraints, theirs.n_equalities) != (ours.n_constraints, ours.n_equalities):
        return "constraints are not as many as theirs"
    before = json.loads(getattr(earlier, "inputs_json", "{}")).get("problem")
    if before is None or is_traced(problem):
        return ""
    now = described(problem)
    for name in ("params", "tolerance"):
        if not same_data(before.get(name), now.get(name)):
            return f"`{name}` is not theirs"
    is_renamed = before["name"] and now["name"] and before["name"] != now["name"]
    return "name is not theirs" if is_renamed and not _can_be_asked(problem) else ""


def _can_be_asked(problem: Problem) -> bool:
    """Only a JAX function without noise or callbacks answers for itself, and at no cost."""
    return is_pure(problem) and not problem.signature.stochastic


def _gives_other_values(problem: Problem, known: Population) -> bool:
    if not _can_be_asked(problem) or is_traced((problem, known)):
        return False
    probes = probe_points(_N_PROBES, problem.lower, problem.upper, problem.signature)
    values = problem.evaluate_both(np.vstack([known.x, probes]).astype(float_type()))
    if is_traced(values):
        return False
    table, typical = np.split(np.hstack(values).astype(float), [known.size])
    sizes = np.abs(table) + np.median(np.nan_to_num(np.abs(typical), posinf=0), axis=0)
    (f, g), (f_size, g_size) = (np.split(part, [problem.n_obj], axis=1) for part in (table, sizes))
    usable = np.asarray(known.usable)
    with np.errstate(invalid="ignore"):
        f_holds = np.abs(f * problem.signature.signs - known.f) <= _ROUNDING * f_size
        g_holds = np.abs(np.maximum(g, 0).sum(1) - known.violation) <= _ROUNDING * g_size.sum(1)
    holds = f_holds.all(axis=1) & g_holds & np.isfinite(table).all(axis=1)
    return not holds[usable].all()
