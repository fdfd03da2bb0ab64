"""The default on bits, orders and shares, as a share of the exact hypervolume, beside pymoo."""

import argparse
from collections.abc import Sequence

import numpy as np

import jmoead
from experiments.variables import noise
from experiments.variables.cases import CASES, Case


def shares(case: Case, seeds: range, on_host: bool, algorithm: str = "auto") -> list[float]:
    """That of each seed's front."""
    result = jmoead.minimize(
        case.problem(on_host), algorithm, evaluations=case.evaluations, seed=seeds
    )
    return [case.share(result[run].front().f) for run in range(len(seeds))]


def main(argv: Sequence[str] | None = None) -> None:
    """Print a Markdown table of the median over the seeds, and the worst in brackets."""
    from experiments.variables.peer import nsga2

    parser = argparse.ArgumentParser(prog="python -m experiments variables", description=__doc__)
    parser.add_argument("--cases", nargs="*", choices=CASES, default=list(CASES))
    parser.add_argument("--seeds", type=int, default=11)
    parser.add_argument("--instance", type=int, default=0, help="the seed of the problems' data")
    options = parser.parse_args(argv)
    seeds = range(options.seeds)
    print("| Case | Evaluations | In JAX | As a host function | pymoo |\n|---|---|---|---|---|")
    for name in options.cases:
        case = CASES[name](np.random.default_rng(options.instance))
        columns = [shares(case, seeds, on_host) for on_host in (False, True)]
        columns.append([case.share(nsga2(case, seed)) for seed in seeds])
        cells = " | ".join(f"{np.median(found):.3f} ({min(found):.3f})" for found in columns)
        print(f"| `{name}` | {case.evaluations:,} | {cells} |", flush=True)
    print(f"\n{noise.summary(seeds)}")
