"""Telling whoever shows progress that a run waits for the compiler."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar

_LISTENER: ContextVar[Callable[[], object]] = ContextVar("listener", default=lambda: None)


def announce_compiling() -> None:
    """Say that a program was in no cache."""
    _LISTENER.get()()


@contextlib.contextmanager
def on_compiling(listener: Callable[[], object]) -> Iterator[None]:
    """A context in which `listener` is called before each program is compiled."""
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)
