"""The default on many variables, where gradients lead, and where they vanish or mislead."""

import functools
import json
from collections.abc import Callable
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

import jmoead
import problems
from experiments.gradients import cases
from jmoead._kernels.memo import forget_programs
from jmoead.results.text_table import Table

SEEDS, BUDGETS = range(5), (5000, 25_000)


def around_a_point(distance: Callable[[Array], Array], rng: np.random.Generator) -> cases.Case:
    """ZDT1 in 120 variables, with this distance of each from a random optimum."""
    best = rng.uniform(0.2, 0.8, 119).astype(np.float32)

    def objectives(x: Array) -> tuple[Array, Array]:
        g = 1 + 9 * distance(x[1:] - best).mean()
        return x[0], g - jnp.sqrt(x[0] * g)

    problem = jmoead.Problem(objectives, np.zeros(120), 1)
    return cases.Case(problem, problems.true_front("zdt1", 5000), BUDGETS[-1])


_DISTANCES = {
    "stairs": lambda gap: (jnp.round(20 * gap) / 20) ** 2,
    "wrong_sign": lambda gap: 2 * jax.lax.stop_gradient(gap**2) - gap**2,
    "ripple": lambda gap: gap**2 + 1e-3 * (1 - jnp.cos(3000 * gap)),
    "rastrigin": lambda gap: gap**2 + 0.03 * (1 - jnp.cos(60 * gap)),
}
SMOOTH = {
    name: cases.CASES[name] for name in ("rotated", "zdt2", "dtlz2", "zdt6", "dtlz7", "diagonal")
}
ROUGH = {
    **{name: functools.partial(around_a_point, distance) for name, distance in _DISTANCES.items()},
    "staircase": functools.partial(cases.staircase, size=300),
    "wfg4": functools.partial(cases.benchmark, "wfg4", 200),
    "wfg9": functools.partial(cases.benchmark, "wfg9", 120),
}
"""Only those of `around_a_point` shaped the default's descent."""


def shares(case: cases.Case, algorithm: str | None) -> list[float]:
    """The median share of the exact hypervolume at each budget."""

    def median(budget: int) -> float:
        sweep = jmoead.minimize(case.problem, algorithm, evaluations=budget, seed=SEEDS)
        fronts = (run.front().f for run in jax.device_get(sweep))
        return float(1 - np.median([*map(case.missing_volume, fronts)]))

    return [*map(median, BUDGETS)]


def row(name: str, out: Path) -> list[str]:
    """Beside `moead_gradient` if it is smooth, and otherwise beside `auto`."""
    case = (SMOOTH | ROUGH)[name](np.random.default_rng(0))
    rival, file = "moead_gradient" if name in SMOOTH else "auto", out / f"descent_{name}.json"
    if not file.exists():
        file.write_text(json.dumps([shares(case, None), shares(case, rival)]))
        forget_programs()
    pairs = zip(*json.loads(file.read_text()), strict=True)
    cells = (f"{ours:.3f} / {theirs:.3f}" for ours, theirs in pairs)
    return [f"{name}", f"{case.problem.n_var:,}", f"{rival}", *cells]


def table(out: Path) -> Table:
    """A row for each problem."""
    header = ["Problem", "Variables", "Rival", *(f"{budget:,}" for budget in BUDGETS)]
    return Table(header, [row(name, out) for name in SMOOTH | ROUGH])
