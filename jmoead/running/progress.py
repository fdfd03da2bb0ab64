"""Showing how far a run has come, and that it waits for the compiler."""

import contextlib
import functools
import itertools
import sys
from collections.abc import Callable, Iterator

from jmoead._compile.notice import on_compiling
from jmoead.running.bars import bar, in_notebook

Report = Callable[[int, int], object]
"""Called with the evaluations that each seed has spent, and with its budget."""


def no_report(done: int, budget: int) -> None:
    """The report of a run that nobody watches."""


def noting_compilation(label: str) -> contextlib.AbstractContextManager[None]:
    """A context in which the first compilation gets a line on standard error."""
    notice = functools.partial(print, f"Compiling {label} ...", file=sys.stderr, flush=True)
    return on_compiling(functools.cache(notice))


@contextlib.contextmanager
def reporting(progress: bool | Report, label: str, budget: int) -> Iterator[Report]:
    """The user's own function, or silence. True gives a bar, but in a log only one notice."""
    if callable(progress):
        yield progress
    elif not progress or sys.stderr is None:
        yield no_report
    elif in_notebook() or sys.stderr.isatty():
        with bar(label, budget) as show, on_compiling(lambda: show(f"Compiling {label}")):
            yield lambda done, _: show(label, done)
    else:
        with noting_compilation(label):
            yield no_report


@contextlib.contextmanager
def tasks_shown(
    count: int, is_wanted: bool
) -> Iterator[Callable[[str], contextlib.AbstractContextManager]]:
    """A bar of so many tasks. It gives the function from a task's name to a context to do it in."""
    if not is_wanted:
        yield contextlib.nullcontext
        return
    finished = itertools.count(1)

    @contextlib.contextmanager
    def showing(name: str) -> Iterator[None]:
        show(name)
        with on_compiling(lambda: show(f"{name}, compiling")):
            yield
        show(name, next(finished))

    with bar("", count) as show:
        yield showing
