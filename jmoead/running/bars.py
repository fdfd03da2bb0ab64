"""A progress bar, on a terminal or in a notebook."""

import contextlib
import html
import sys
import time
from collections.abc import Iterator
from typing import Protocol

_SECONDS_BETWEEN_UPDATES = 0.2


class Show(Protocol):
    """Gives the bar a text, and moves it if `done` is given."""

    def __call__(self, text: str, done: int | None = None) -> None: ...


def in_notebook() -> bool:
    """Whether this process is a Jupyter kernel, as in JupyterLab, VS Code or Colab."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def bar(text: str, total: int) -> contextlib.AbstractContextManager[Show]:
    """A context in which the bar is shown."""
    return (_notebook_bar if in_notebook() else _terminal_bar)(text, total)


@contextlib.contextmanager
def _terminal_bar(text: str, total: int) -> Iterator[Show]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress, TextColumn

    def show(text: str, done: int | None = None) -> None:
        progress.update(task, description=text, completed=done, refresh=done is None)

    _, *usual = Progress.get_default_columns()
    columns = TextColumn("{task.description}", markup=False), *usual, MofNCompleteColumn()
    console = Console(stderr=True)
    vanishes = console.is_terminal  # A log gets nothing but the last state.
    with Progress(*columns, console=console, transient=vanishes, redirect_stdout=False) as progress:
        task = progress.add_task(text, total=total)
        yield show


@contextlib.contextmanager
def _notebook_bar(text: str, total: int) -> Iterator[Show]:
    """The browser's own element, since that of rich needs ipywidgets."""
    from IPython.display import display

    label, count, drawn_at = text, 0, time.monotonic()

    def content() -> dict[str, str]:
        words = f"{label}: {count:,} of {total:,}"
        element = f'<progress value="{count}" max="{total}"></progress>'
        escaped = f'<span class="tex2jax_ignore mathjax_ignore">{html.escape(words)}</span>'
        return {"text/plain": words, "text/html": f"{element} {escaped}"}

    def show(text: str, done: int | None = None) -> None:
        nonlocal label, count, drawn_at
        is_due = text != label or time.monotonic() - drawn_at > _SECONDS_BETWEEN_UPDATES
        label, count = text, count if done is None else done
        if is_due:
            handle.update(content(), raw=True)
            drawn_at = time.monotonic()

    handle = display(content(), raw=True, display_id=True)
    try:
        yield show
    finally:
        handle.update(content(), raw=True)
