"""`moead_ego` beside Optuna at 100 evaluations."""

import argparse
import functools
import json
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import jax
import numpy as np

import jmoead
from experiments.ego import cases
from experiments.ego.peer import by_optuna
from experiments.speed.timing import in_new_process

EVALUATIONS = 100
PEERS = "GPSampler", "TPESampler"

Run = Callable[[jmoead.Problem, int, int], np.ndarray]


def by_ego(batch_size: int, problem: jmoead.Problem, evaluations: int, seed: int) -> np.ndarray:
    """The objectives of the result's front."""
    algorithm = jmoead.moead_ego(batch_size=batch_size)
    return jmoead.minimize(problem, algorithm, evaluations=evaluations, seed=seed).front().f


RUNS: dict[str, Run] = {
    "ego": functools.partial(by_ego, 1),
    "ego8": functools.partial(by_ego, 8),
    **{sampler: functools.partial(by_optuna, sampler) for sampler in PEERS},
}


def fronts_row(name: str, seeds: int, peer_seeds: int, out: Path) -> str:
    """The median share of the best known hypervolume for each method, and its worst."""
    best = cases.best_known(cases.CASES[name](), out / f"{name}_best.npy")
    problem, cells = cases.on_host(cases.CASES[name]()), []
    for method, run in RUNS.items():
        shares = []
        for seed in range(peer_seeds if method in PEERS else seeds):
            file = out / f"{name}_{method}_{EVALUATIONS}_{seed}.json"
            if not file.exists():
                file.write_text(json.dumps({"f": run(problem, EVALUATIONS, seed).tolist()}))
            shares.append(cases.share(json.loads(file.read_text())["f"], best))
        cells.append(f"{np.median(shares):.3f} ({min(shares):.3f})")
    sizes = f"{problem.n_var}, {problem.n_obj}, {problem.n_constraints}"
    return f"| `{name}` | {sizes} | {' | '.join(cells)} |"


def seconds_of(method: str, name: str, runs: int) -> list[float]:
    """Each of the first runs of a process. The evaluations themselves take no time to speak of."""
    jax.config.update("jax_enable_compilation_cache", False)
    problem = cases.on_host(cases.CASES[name]())
    marks = [time.perf_counter()]
    for seed in range(runs):
        RUNS[method](problem, EVALUATIONS, seed)
        marks.append(time.perf_counter())
    return np.diff(marks).tolist()


def times_row(name: str) -> str:
    """With no cache on disk."""
    first, later = in_new_process(seconds_of, "ego", name, 2)
    (theirs,) = in_new_process(seconds_of, "GPSampler", name, 1)
    return f"| `{name}` | {first:.1f} | {later:.1f} | {theirs:.0f} |"


def main(argv: Sequence[str] | None = None) -> None:
    """Print a Markdown table. Each run of the first is kept in `--out`, and not made again."""
    parser = argparse.ArgumentParser(prog="python -m experiments ego", description=__doc__)
    parser.add_argument("table", nargs="?", choices=("fronts", "times"), default="fronts")
    parser.add_argument("--cases", nargs="*", choices=cases.CASES, default=list(cases.CASES))
    parser.add_argument("--seeds", type=int, default=11)
    parser.add_argument("--peer-seeds", type=int, default=5)
    parser.add_argument("--out", type=Path, default=Path("out/ego"))
    options = parser.parse_args(argv)
    seeds, out = options.seeds, options.out
    out.mkdir(parents=True, exist_ok=True)
    tables: dict[str, tuple[list[str], Callable[[str], str]]] = {
        "fronts": (
            ["n, m, c", "`moead_ego`", "Batches of 8", *PEERS],
            lambda name: fronts_row(name, seeds, options.peer_seeds, out),
        ),
        "times": (["First run (s)", "Later run (s)", "`GPSampler` (s)"], times_row),
    }
    header, row_of = tables[options.table]
    print(f"| Problem | {' | '.join(header)} |\n|---{'|---' * len(header)}|")
    for name in options.cases:
        print(row_of(name), flush=True)
