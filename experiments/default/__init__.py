"""The default's plan of phases, beside the algorithms that it is made of."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from experiments.default import budgets, descent, parts, seconds
from experiments.gradients import networks
from jmoead._kernels.memo import forget_programs


def main(argv: Sequence[str] | None = None) -> None:
    """Print a Markdown table. What is kept in `--out` or in a summary is not run again."""
    tables = {"descent": descent.table, "parts": parts.table, "seconds": lambda _: seconds.table()}
    parser = argparse.ArgumentParser(prog="python -m experiments default", description=__doc__)
    parser.add_argument("table", choices=("budgets", "networks", *tables))
    parser.add_argument("--out", type=Path, default=Path("out/default"))
    add = parser.add_argument_group("some cells of budgets").add_argument
    add("--cases", nargs="*", choices=budgets.CASES, default=list(budgets.CASES))
    add("--methods", nargs="*", choices=budgets.METHODS, default=budgets.METHODS)
    add("--budgets", nargs="*", type=int, default=budgets.BUDGETS)
    options = parser.parse_args(argv)
    options.out.mkdir(parents=True, exist_ok=True)
    if options.table == "networks":
        print(*networks.table(descent.SEEDS, by_default=True), sep="\n")
    elif options.table in tables:
        print(tables[options.table](options.out).markdown())
    else:
        for name in options.cases:
            for method in options.methods:
                budgets.run(name, method, options.out, options.budgets)
            forget_programs()
        print(budgets.table(options.cases).markdown())
