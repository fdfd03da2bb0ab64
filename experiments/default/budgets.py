"""The default from 50 to 20,000 evaluations: does it ever fall, or lag behind its own parts?"""

import functools
import itertools
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import jax
import numpy as np

import jmoead
import problems
from experiments import held_out, summaries
from experiments.ego import cases
from jmoead.comparison import statistics
from jmoead.engine.algorithm import Algorithm
from jmoead.engine.state import make_setup
from jmoead.results.text_table import Table
from jmoead.running.default import default_phase

KEY, SEEDS = "default", range(21)
ROUND = 50, 100, 190, 250, 400, 600, 1000, 2000, 5000, 10_000, 20_000
BUDGETS = sorted([*ROUND, 399, 9999, 19_999])
"""With both sides of each budget at which the plan changes most."""
SHOWN = 100, 190, 250, 1000, 5000, 20_000
EGO_BUDGETS = [budget for budget in BUDGETS if budget <= 600]
"""More would take days. Beyond these the rival is `moead_ego` at its last budget."""


def _wfg(name: str, n_var: int) -> Callable[[], jmoead.Problem]:
    return functools.partial(problems.get, name, n_var=n_var, n_obj=2, k=2)


def _front(name: str) -> Callable[[], jmoead.Problem]:
    (case,) = held_out.cases((name,), (100, 0), (100, 0))
    return case.problem


TUNED_ON: dict[str, Any] = {
    **{name: cases.CASES[name] for name in ("osy", "dtlz2", "dtlz7")},
    "wfg4": _wfg("wfg4", 10),
    "uf1": functools.partial(problems.get, "uf1", n_var=10),
    "zdt2": functools.partial(problems.get, "zdt2", n_var=30),
    "maf1": functools.partial(problems.get, "maf1", n_var=12, n_obj=3),
    "islands": _front("islands"),
}
HELD_OUT = {
    "wfg9": _wfg("wfg9", 10),
    "coil": _front("coil"),
    "disc_brake": cases.disc_brake,
    "wfg2": _wfg("wfg2", 24),
    "uf7": functools.partial(problems.get, "uf7", n_var=10),
    "dtlz5": functools.partial(problems.get, "dtlz5"),
}
CASES: dict[str, Any] = TUNED_ON | HELD_OUT
METHODS = "jax", "auto", "host", "moead_ego"


def run(name: str, method: str, out: Path, budgets: list[int] = BUDGETS) -> None:
    """Score the cells that the summary lacks."""
    problem = CASES[name]()
    best = cases.best_known(problem, out / f"{name}_best.npy")
    problem = cases.on_host(problem, vectorized=True) if method == "host" else problem
    stem = out / f"{name}_{'host' if method == 'host' else 'jax'}"
    plans = {budget: _models(problem, method, budget) for budget in budgets}
    for budget in sorted(budgets, key=lambda budget: plans[budget][1]):
        cell, (models, end) = f"{name}/{method}/{budget}", plans[budget]
        is_possible = {"auto": budget >= 100, "moead_ego": budget in EGO_BUDGETS}.get(method, True)
        if (cell, "share") in summaries.read(KEY) or not is_possible:
            continue
        file = _after_models(problem, models, end, stem) if end else None
        algorithm = None if method in ("jax", "host") else method
        result = jmoead.minimize(
            problem, algorithm, evaluations=budget, seed=SEEDS, checkpoint=file
        )
        shares = [cases.share(one.front().f, best) for one in jax.device_get(result)]
        summaries.record(KEY, cell, {"share": np.array(shares)})
        print(f"{cell}: {np.median(shares):.3f}", flush=True)


def _models(problem: jmoead.Problem, method: str, budget: int) -> tuple[Algorithm, int]:
    """The first phase, and its evaluations if it is one of models."""
    if method in ("auto", "moead_ego"):
        return jmoead.moead_ego(), budget * (method == "moead_ego")
    algorithm, left = default_phase(problem, make_setup(problem, budget, None), budget)
    return algorithm, (budget - left) * (algorithm.name == "moead_ego")


def _after_models(problem: jmoead.Problem, models: Algorithm, end: int, stem: Path) -> Path:
    """A checkpoint to go on from. That gives the bits of a fresh run, and saves hours."""

    def file(evaluations: int) -> Path:
        return Path(f"{stem}_{models.batch_size}_{evaluations}.npz")

    shorter = next((file(count) for count in range(end, 0, -1) if file(count).exists()), file(end))
    if shorter != file(end):
        shutil.copy(shorter, file(end))
    jmoead.minimize(problem, models, evaluations=end, seed=SEEDS, checkpoint=file(end))
    return Path(shutil.copy(file(end), f"{stem}_going_on.npz"))


def table(names: list[str]) -> Table:
    """From the summary, however far that has come."""
    header = ["Problem", "As", *(f"{budget:,}" for budget in SHOWN), "Worst fall", "Worst lag"]
    return Table(header, [row for name in names for row in _rows(name, summaries.read(KEY))])


def _rows(name: str, summary: summaries.Summary) -> Iterator[list[str]]:
    def curve(method: str) -> dict[int, np.ndarray]:
        cells = {budget: summary.get((f"{name}/{method}/{budget}", "share")) for budget in BUDGETS}
        return {budget: shares for budget, shares in cells.items() if shares is not None}

    ego, auto = curve("moead_ego"), curve("auto")
    for kind, label in {"jax": "JAX", "host": "host"}.items():
        if not (ours := curve(kind)):
            continue
        falls = {f"{a:,} to {b:,}": (ours[a], ours[b]) for a, b in itertools.combinations(ours, 2)}
        lags = {f"auto at {b:,}": (auto[b], ours[b]) for b in ours if b in auto}
        lags |= {f"moead_ego at {b:,}": (ego[min(b, max(ego))], ours[b]) for b in ours if ego}
        medians = [f"{np.median(ours[b]):.2f}" if b in ours else "" for b in SHOWN]
        yield [f"{name}", label, *medians, _worst(falls), _worst(lags)]


def _worst(pairs: dict[str, tuple[np.ndarray, np.ndarray]]) -> str:
    """The most by which a second median lies below a first; † if over 0.02 and significant."""
    losses = {where: np.median(a) - np.median(b) for where, (a, b) in pairs.items()}
    faults = [
        where
        for where, loss in losses.items()
        if loss > 0.02 and statistics.rank_sum(*pairs[where])[0] < statistics.LEVEL
    ]
    where = max(faults or losses, key=losses.__getitem__, default="")
    if losses.get(where, 0) < 0.0005:
        return "none"
    return f"{losses[where]:.3f}{' †' * bool(faults)}, {where}"
