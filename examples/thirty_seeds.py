"""Compare four algorithms over thirty seeds, with rank tests.

ZDT3 has a front in five pieces, and UF1 has variables that depend on one another. Finished runs are
kept in the output folder, so a second call only draws.

    python examples/thirty_seeds.py OUTPUT_FOLDER [--quick]
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import jmoead


def plot(table: jmoead.Comparison, path: Path) -> None:
    """Draw a dot for each run, and a bar at each algorithm's median."""
    figure, axes = plt.subplots(1, 2, figsize=(10, 3.4), sharey=True, layout="constrained")
    for ax, problem, by_algorithm in zip(axes, table.problems, table.values, strict=True):
        for row, scores in enumerate(by_algorithm):
            ax.plot(scores, row + np.linspace(-0.2, 0.2, len(scores)), ".")
            ax.plot(np.median(scores), row, "k|", markersize=30)
        ax.set(xscale="log", xlabel="IGD (lower is better)", title=problem)
        ax.xaxis.set_major_locator(plt.LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.minorticks_off()
    axes[0].set_yticks(range(len(table.algorithms)), table.algorithms)
    axes[0].set_ylim(len(table.algorithms) - 0.5, -0.5)
    figure.savefig(path, dpi=90)
    plt.close(figure)


def main() -> None:
    """Compare, report and plot."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("output", type=Path, help="folder for the plot and the runs")
    parser.add_argument("--quick", action="store_true", help="two algorithms, and fewer steps")
    arguments = parser.parse_args()

    algorithms = ["moead_de", "nsga2", "moead_awa", "auto"]
    table = jmoead.compare(
        algorithms[:2] if arguments.quick else algorithms,
        ["zdt3", "uf1"],
        evaluations=2_000 if arguments.quick else 50_000,
        seeds=30,
        directory=arguments.output / "runs",
        progress=True,
    )
    print(table)
    plot(table, arguments.output / "thirty_seeds.png")


if __name__ == "__main__":
    main()
