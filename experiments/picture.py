"""Draw the picture of the README: `python -m experiments picture`."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from experiments.auto.protocol import RANKED_CASES, RANKING
from experiments.figures import median_seed
from experiments.protocol import Job, named
from experiments.runner import OUT

PICTURE = Path(__file__).parents[1] / "docs" / "fronts.png"
_METHODS = {"moead": ("Fixed weights", "tab:orange"), "auto": ("auto", "tab:blue")}


def main(argv: Sequence[str]) -> int:
    """Show the median run of two algorithms, at equal budgets, over the true front."""
    argparse.ArgumentParser("python -m experiments picture", description=__doc__).parse_args(argv)
    figure = Figure(figsize=(10, 4), layout="constrained")
    for column, case in enumerate(named(RANKED_CASES, "zdt3_m2", "wfg42_m2", "maf1_m3")):
        name = str(case.benchmark)
        truth = case.true_front(3000)
        for row, (method, (label, color)) in enumerate(_METHODS.items()):
            runs = RANKING.cell(Job(case, method)).runs(OUT / "cells")
            ax = figure.add_subplot(2, 3, 3 * row + column + 1, xticks=[], yticks=[])
            ax.plot(*truth.T[:2], ".", color="0.85", markersize=3)
            ax.plot(*runs.f[median_seed(case, runs)].T[:2], ".", color=color, markersize=4)
            title = name.upper() + ", seen along f3" * (truth.shape[1] > 2)
            ax.set(title=title if row == 0 else "", ylabel=label if column == 0 else "")
    figure.savefig(PICTURE, dpi=90)
    print(f"Drew {PICTURE}")
    return 0
