"""Look problems up by name and size."""

import difflib
import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache
from numbers import Integral, Real

import numpy as np
from jaxtyping import Array, Float

from jmoead.problem.problem import Problem

from . import (
    cf,
    classic,
    dascmop,
    dtlz,
    engineering,
    glt,
    irregular,
    lircmop,
    maf,
    mw,
    uf,
    wfg,
    zdt,
)
from ._benchmark import Benchmark

_SUITES = (zdt, dtlz, irregular, glt, uf, cf, mw, lircmop, dascmop, wfg, maf, classic, engineering)
_BUILDERS: dict[str, Callable[..., Benchmark]] = {
    name: getattr(suite, name) for suite in _SUITES for name in suite.__all__
}

Sizes = tuple[tuple[str, float], ...]


def names() -> list[str]:
    """Return the name of every problem, suite by suite.

    Example:
        >>> import problems
        >>> problems.names()[:3]
        ['zdt1', 'zdt2', 'zdt3']
    """
    return list(_BUILDERS)


def describe(name: str) -> str:
    """Return one line on a problem: its default sizes and what sets it apart.

    Args:
        name: One of `names()`.

    Example:
        >>> import problems
        >>> problems.describe("zdt1")
        'n_var=30, n_obj=2. Convex front.'
    """
    benchmark = _build(name, _resolve(name, {}))
    n_var = len(benchmark.bounds[0])
    constrained = ", constrained" if benchmark.constraints else ""
    summary = (_BUILDERS[name].__doc__ or "").partition("\n")[0]
    return f"n_var={n_var}, n_obj={benchmark.n_obj}{constrained}. {summary}"


def get(name: str, **sizes: float | None) -> Problem:
    """Build a benchmark problem.

    The module of its suite, such as `problems.zdt`, names the paper and holds the formulas.

    Args:
        name: One of `names()`.
        **sizes: `n_var`, `n_obj` and whatever else the suite takes, such as WFG's `k`. A size that
            the problem fixes may be given, if it has that value.

    Returns:
        The problem in the current precision. Equal calls share their compiled code.

    Raises:
        ValueError: If the name is unknown, or a size is unknown or impossible.
        TypeError: If a size is not a number of the right kind.

    Example:
        >>> import problems
        >>> problem = problems.get("zdt1", n_var=3)
        >>> problem.evaluate([[0.25, 0, 0]]).tolist()  # on the front, f_2 = 1 - √f_1
        [[0.25, 0.5]]
    """
    resolved = _resolve(name, sizes)
    benchmark = _build(name, resolved)
    lower, upper = benchmark.bounds
    constraints = _Function(name, resolved, "constraints") if benchmark.constraints else None
    objectives = _Function(name, resolved, "objectives")
    return Problem(objectives, lower.copy(), upper.copy(), constraints=constraints, name=name)


def true_front(
    name: str, n_points: int = 1000, *, spacing: str | None = None, **sizes: float | None
) -> Float[np.ndarray, "k n_obj"]:
    """Sample a problem's Pareto front evenly and deterministically, in float64.

    Args:
        name: One of `names()`.
        n_points: The most rows to return. Lattices, grids and finite fronts may have fewer.
        spacing: How to spread the points; by default the first of these that the front allows.
            Curves: "arc_length", "f1_uniform", "f1_minus_f2".
            Surfaces: "lattice_rays", "area_uniform", "f1_f2_grid", "x1_x2_grid".
        **sizes: As for `get`.

    Raises:
        ValueError: As for `get`, or if the front has no such spacing.

    Example:
        >>> import problems
        >>> problems.true_front("zdt2", 3, spacing="f1_uniform").round(3).tolist()  # f_2 = 1 - f_1²
        [[0.0, 1.0], [0.5, 0.75], [1.0, 0.0]]
    """
    resolved = _resolve(name, sizes)
    n_points = _whole_number("n_points", n_points)
    if n_points < 1:
        raise ValueError(f"n_points must be at least 1, got {n_points}.")
    spacings = list(_build(name, resolved).front)
    if spacing is not None and spacing not in spacings:
        raise ValueError(f"{name} has no spacing {spacing!r}; choose from {', '.join(spacings)}.")
    return _sample(name, resolved, spacing or spacings[0], n_points).copy()


@dataclass(frozen=True)
class _Function:
    """A problem's function by name: unlike a closure, it compares by value and can be pickled."""

    name: str
    sizes: Sizes
    role: str

    def __call__(self, x: Array) -> Array:
        # Built afresh for each trace: JAX remembers the precision in which it first met a NumPy
        # array, so constants that outlived a switch to or from float64 would fail to compile.
        return getattr(_BUILDERS[self.name](**dict(self.sizes)), self.role)(x)


@cache
def _build(name: str, sizes: Sizes) -> Benchmark:
    try:
        return _BUILDERS[name](**dict(sizes))
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


@lru_cache(maxsize=128)
def _sample(name: str, sizes: Sizes, spacing: str, n_points: int) -> np.ndarray:
    import moocore

    front = _build(name, sizes).front[spacing](n_points)
    # Where a front is flat to within round-off, neighbours tie in one objective.
    return front[moocore.is_nondominated(front)]


def _resolve(name: str, sizes: dict[str, float | None]) -> Sizes:
    """Check a request and fill in its defaults, so that equal problems get equal keys."""
    parameters = inspect.signature(_builder(name)).parameters
    chosen = {key: parameter.default for key, parameter in parameters.items()}
    given = {}
    for key, value in sizes.items():
        if key not in (*parameters, "n_var", "n_obj"):
            takes = ", ".join(parameters) or "none"
            raise ValueError(f"{name} has no size {key!r}; it takes {takes}.")
        if value is not None:
            check = _real_number if isinstance(chosen.get(key), float) else _whole_number
            given[key] = check(key, value)
    chosen |= {key: value for key, value in given.items() if key in parameters}
    benchmark = _build(name, tuple(chosen.items()))
    for key, actual in (("n_var", len(benchmark.bounds[0])), ("n_obj", benchmark.n_obj)):
        if given.get(key, actual) != actual:
            raise ValueError(f"{name} always has {key}={actual}, got {given[key]}.")
        if key in parameters:
            chosen[key] = actual
    return tuple(chosen.items())


def _builder(name: str) -> Callable[..., Benchmark]:
    if not isinstance(name, str):
        raise TypeError(f"A problem's name must be a string, got {name!r}.")
    if name not in _BUILDERS:
        nearest = difflib.get_close_matches(name.lower(), _BUILDERS)
        hint = f"Did you mean {' or '.join(map(repr, nearest))}? " if nearest else ""
        raise ValueError(f"Unknown problem {name!r}. {hint}problems.names() lists them all.")
    return _BUILDERS[name]


def _whole_number(key: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{key} must be an integer, got {value!r}.")
    return int(value)


def _real_number(key: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{key} must be a number, got {value!r}.")
    if not math.isfinite(value):
        raise ValueError(f"{key} must be finite, got {value}.")
    return float(value)
