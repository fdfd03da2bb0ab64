"""Count what a GPU would do for each algorithm, or check its results against the CPU's."""

import argparse
import sys
from collections.abc import Sequence

from experiments.gpu import check, costs
from jmoead.algorithms.registry import EVOLUTIONARY, FACTORIES


def main(argv: Sequence[str]) -> int:
    """The command line; its status is 1 if a check fails."""
    parser = argparse.ArgumentParser("python -m experiments gpu", description=__doc__)
    parser.add_argument("--check", action="store_true", help="run and time, in place of counting")
    parser.add_argument("--algorithm", action="append", choices=FACTORIES, help="may be repeated")
    parser.add_argument("--problem", action="append", help="a benchmark; may be repeated")
    parser.add_argument("--pop-size", action="append", type=int, help="may be repeated")
    chosen = parser.parse_args(argv)
    algorithms = chosen.algorithm or list(EVOLUTIONARY)
    if chosen.check:
        tasks = check.tasks(chosen.problem or ["zdt3", "dtlz2"], chosen.pop_size or [100])
        table, agree = check.against_cpu(algorithms, tasks)
        print(table.markdown())
        return 0 if agree else 1
    if not costs.has_compiler():
        print("XLA's compiler for GPUs is missing. Run `make gpu-compiler`.", file=sys.stderr)
        return 2
    for problem in chosen.problem or ["dtlz2"]:
        table = costs.table(algorithms, problem, chosen.pop_size or [100, 10_000])
        print(f"\n## {problem}\n\n{table.markdown()}", flush=True)
    return 0
