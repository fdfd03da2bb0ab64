"""What the `concurrent.futures` interface does not say: an executor's size, and its own faults."""

import functools
import os
import re
import traceback
from collections.abc import Callable
from concurrent import futures
from pathlib import PurePath
from typing import Any

_SERIALISING = re.compile(r"pickl|seriali[sz]", re.I)
_UNSENT_EXCEPTION = re.compile(r"During handling of the above.* in _sendback_result", re.S)
"""A process pool's trace when the function raised, and its exception could not be pickled."""


def count_workers(executor: futures.Executor, if_awaited: int | None = None) -> int:
    """The tasks that the executor runs at once; this machine's cores if it does not tell.

    Args:
        executor: Any executor.
        if_awaited: The count for a Dask cluster that has no worker yet.
    """
    if client := _dask_client(executor):
        return sum(client.nthreads().values()) or if_awaited or os.cpu_count() or 1
    # mpi4py has the first; the standard library and loky have the second.
    workers = getattr(executor, "num_workers", None) or getattr(executor, "_max_workers", None)
    return workers if isinstance(workers, int) and workers > 0 else os.cpu_count() or 1


def submit(executor: futures.Executor, function: Callable, *arguments: object) -> futures.Future:
    """A call of its own. Dask would take equal calls for one, though a function may be noisy."""
    options = {"pure": False} if _dask_client(executor) else {}
    try:
        return executor.submit(function, *arguments, **options)
    except Exception as error:
        refuse_if_in_transit(error, function)
        raise


def _dask_client(executor: object) -> Any:
    client = getattr(executor, "_client", executor)
    return client if hasattr(client, "nthreads") else None


def refuse_if_in_transit(error: Exception, function: Callable) -> None:
    """Raise if `error` came from serialising a call or its result, and not from `function`.

    Executors deliver both kinds alike, and workers run no code of ours that could mark them. The
    traceback, with the worker's part of it, tells them apart.
    """
    trace = "".join(traceback.format_exception(error))
    is_functions = _appears_in(trace, function) or _UNSENT_EXCEPTION.search(trace)
    if _SERIALISING.search(trace) and not is_functions:
        raise TypeError(
            f"The executor could not pass the function, its params or its result between "
            f"processes: {error!r}. All three must be picklable: open files, locks and connections "
            "inside the function, and return plain numbers."
        ) from error


def _appears_in(trace: str, function: Callable) -> bool:
    while isinstance(function, functools.partial):
        function = function.func
    code = getattr(function, "__code__", None) or getattr(type(function).__call__, "__code__", None)
    if code is None:
        return False
    file, name = re.escape(PurePath(code.co_filename).name), re.escape(code.co_name)
    return bool(re.search(rf'{file}", line -?\d+, in {name}$', trace, re.M))
