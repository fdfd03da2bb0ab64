"""Showing how far a run has come, and that it waits for the compiler."""

import contextlib
import functools
import sys
from collections.abc import Callable, Iterator
from contextvars import ContextVar

Report = Callable[[int, int], object]
"""Called with the evaluations that each seed has spent, and with its budget."""

_LISTENER: ContextVar[Callable[[], object]] = ContextVar("listener", default=lambda: None)


def no_report(done: int, budget: int) -> None:
    """The report of a run that nobody watches."""


def announce_compiling() -> None:
    """Tell whoever shows progress that a program was in no cache."""
    _LISTENER.get()()


@contextlib.contextmanager
def on_compiling(listener: Callable[[], object]) -> Iterator[None]:
    """A context in which `listener` is called before each program is compiled."""
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)


def noting_compilation(label: str) -> contextlib.AbstractContextManager[None]:
    """A context in which the first compilation gets a line on standard error."""
    notice = functools.partial(print, f"Compiling {label} ...", file=sys.stderr, flush=True)
    return on_compiling(functools.cache(notice))


@contextlib.contextmanager
def reporting(progress: bool | Report, label: str, budget: int) -> Iterator[Report]:
    """The user's own function, or silence. True gives a terminal a bar, and a log one notice."""
    if callable(progress):
        yield progress
    elif not progress or sys.stderr is None:
        yield no_report
    elif sys.stderr.isatty():
        with _bar(label, budget) as report:
            yield report
    else:
        with noting_compilation(label):
            yield no_report


@contextlib.contextmanager
def _bar(label: str, budget: int) -> Iterator[Report]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    console, name = Console(stderr=True), escape(label)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(name, total=budget)
        with on_compiling(lambda: bar.update(task, description=f"Compiling {name}", refresh=True)):
            yield lambda done, _: bar.update(task, description=name, completed=done)


@contextlib.contextmanager
def tasks_shown(
    count: int, is_wanted: bool
) -> Iterator[Callable[[str], contextlib.AbstractContextManager]]:
    """A bar of so many tasks. It gives the function from a task's name to a context to do it in."""
    if not is_wanted:
        yield contextlib.nullcontext
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    @contextlib.contextmanager
    def showing(name: str) -> Iterator[None]:
        bar.update(task, description=name)
        with on_compiling(lambda: bar.update(task, description=f"{name}, compiling", refresh=True)):
            yield
        bar.update(task, description=name, advance=1)

    label = TextColumn("{task.description}", markup=False)
    columns = label, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task("", total=count)
        yield showing
