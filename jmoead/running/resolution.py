"""Whether float32 can tell where a problem's constraints are met.

Rounding leaves every active constraint violated by a little. That is harmless where truly feasible
points lie close by, or where it is small beside the slack that the constraint allows, such as the
tolerance of an equality. Elsewhere, feasibility is an accident of rounding.
"""

from typing import Any

import jax
import numpy as np

from jmoead._tracing.float64 import in_float64
from jmoead._tracing.program import Program
from jmoead.problem.problem import HostProblem, Problem, host_residuals, programs
from jmoead.results.result import Result

_POINTS = 8
_POINTS_FOR_EQUALITIES = 100
_NEIGHBORS = 6
"""Of each point. Each also has its mirror image, so one of the two is inside any flat wall."""
_REACH = 1e-3
"""How far away the neighbours are, in widths of the box. Integers move by 1 at most."""
_HARMLESS_SHARE = 0.1


def unresolved_constraints(problem: Problem, result: Result) -> dict[int, float]:
    """For each constraint that rounding decides, the most by which some valid points violate it."""
    program = programs(problem)[1]
    if program is None or problem.signature.stochastic or result.x.dtype != np.float32:
        return {}
    x = np.asarray(result.x)[np.asarray(result.valid)]
    if not len(x):
        return {}
    probes = _probes(problem, x[np.linspace(0, len(x) - 1, _POINTS).astype(int)])
    if (g := _values_in_float64(program, probes, problem)) is None:
        return {}
    g = np.where(np.isfinite(g), g, 0)
    violation = g[:, :3].max(axis=1)
    if not (violation > 0).any():
        return {}
    g = _with_opposites(g)
    slack = np.maximum(-g.min(axis=(0, 1)), 0)
    is_alone = (g[:, 3:] > 0).all(axis=1)
    excess = np.where(is_alone & (violation > _HARMLESS_SHARE * slack), violation, 0).max(axis=0)
    return {int(index): float(excess[index]) for index in np.flatnonzero(excess)}


def unresolved_equalities(problem: Problem, result: Result) -> dict[int, float]:
    """For each equality that valid points meet only within rounding, their greatest residual."""
    if not problem.signature.n_equalities or not np.any(result.valid):
        return {}
    x = np.asarray(result.x, float)[np.asarray(result.valid)]
    x = x[np.linspace(0, len(x) - 1, _POINTS_FOR_EQUALITIES).astype(int)]
    if isinstance(problem, HostProblem):
        h = host_residuals(problem, x)
    elif (h := _values_in_float64(programs(problem)[2], x, problem)) is None:
        return {}
    worst = np.abs(h).max(axis=0)
    beyond = np.flatnonzero(worst > (1 + _HARMLESS_SHARE) * problem.tolerance)
    return {int(index): float(worst[index]) for index in beyond}


def _values_in_float64(program: Program | None, x: np.ndarray, problem: Problem) -> Any:
    """None if they cannot be had, which must not cost the user the run."""
    if program is None or not program.is_pure:
        return None
    leaves = [_as_traced(leaf) for leaf in jax.tree.leaves(problem.params)]
    try:
        with jax.enable_x64():
            return np.asarray(in_float64(program, x, leaves))
    except Exception:  # An operation or a device may lack float64.
        return None


def _probes(problem: Problem, x: np.ndarray) -> np.ndarray:
    """For each point: itself, two that float32 cannot tell from it, and then its neighbours."""
    lower, upper = (np.asarray(bound, float) for bound in (problem.lower, problem.upper))
    is_integer = np.array(problem.signature.integer)
    spacing = np.spacing(np.abs(x))[:, None].astype(float)
    blur = np.where(~is_integer & (lower < x) & (x < upper), 0.49, 0)[:, None] * spacing
    draws = np.random.default_rng(0).uniform(-1, 1, (len(x), _NEIGHBORS, problem.n_var))
    steps = np.where(is_integer, draws.round(), draws * _REACH * (upper - lower))
    shifts = np.concatenate([0 * blur, blur, -blur, steps, -steps], axis=1)
    return np.clip(x[:, None] + shifts, lower, upper)


def _with_opposites(g: np.ndarray) -> np.ndarray:
    """Read the two sides of a band, `h - tolerance` and `-h - tolerance`, as one constraint."""
    rows = g.reshape(-1, g.shape[-1])
    change = rows - rows[0]
    summary = np.linspace(1, 2, len(rows)) @ change
    joined = g.copy()
    for index in np.flatnonzero((g[:, :3] > 0).any(axis=(0, 1))):
        other = np.abs(summary + summary[index]).argmin()
        size = np.abs(change[:, index]).max()
        if np.abs(change[:, index] + change[:, other]).max() < 1e-6 * size:
            joined[..., index] = np.maximum(g[..., index], g[..., other])
    return joined


def _as_traced(leaf: Any) -> Any:
    return leaf if isinstance(leaf, jax.Array) else np.asarray(leaf, jax.typeof(leaf).dtype)
