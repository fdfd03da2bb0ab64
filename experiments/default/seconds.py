"""What the plan costs in time, for one seed of a function that itself takes next to none."""

import functools

import jmoead
from experiments.default.budgets import CASES
from experiments.ego import cases
from experiments.speed.timing import timed
from jmoead.results.text_table import Table

NAMES = "dtlz2", "dtlz7", "zdt2", "osy"
"""With the most objectives, variables and constraints among them."""
BUDGETS = 100, 399, 599, 1099, 10_000
"""Models take longest at the last budget of each batch size."""


def table() -> Table:
    """Milliseconds for each evaluation of a host function, in the second of two equal calls."""

    def milliseconds(problem: jmoead.Problem, budget: int) -> str:
        run = functools.partial(jmoead.minimize, problem, evaluations=budget)
        run()
        return f"{1000 * timed(run)[0] / budget:.1f}"

    on_host = {name: cases.on_host(CASES[name](), vectorized=True) for name in NAMES}
    rows = [[name, *(milliseconds(on_host[name], b) for b in BUDGETS)] for name in NAMES]
    return Table(["Problem", *(f"{budget:,}" for budget in BUDGETS)], rows)
