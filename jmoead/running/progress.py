"""Showing how far a run has come."""

import contextlib
import sys
from collections.abc import Callable, Iterator

Report = Callable[[int, int], object]
"""Called with the evaluations that each seed has spent, and with its budget."""


def no_report(done: int, budget: int) -> None:
    """The report of a run that nobody watches."""


@contextlib.contextmanager
def reporting(progress: bool | Report, label: str, budget: int) -> Iterator[Report]:
    """The user's own function, a bar if stderr is a terminal, or silence."""
    if callable(progress):
        yield progress
    elif progress and sys.stderr is not None and sys.stderr.isatty():
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import MofNCompleteColumn, Progress

        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        console = Console(stderr=True)
        with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(escape(label), total=budget)
            yield lambda done, _: bar.update(task, completed=done)
    else:
        yield no_report
