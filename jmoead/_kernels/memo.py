"""Keeping compiled code within bounds. JAX's own caches hold thousands of programs."""

import gc
import threading
import weakref
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import jax

Value = TypeVar("Value")


class Memo:
    """The values of the `size` keys that were asked for last."""

    def __init__(self, size: int) -> None:
        self._size, self._values = size, dict[Hashable, Any]()
        with _LOCK:
            _MEMOS.add(self)

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """The value under `key`, made if there is none."""
        value = self._values.get(key)
        return self.put(key, make() if value is None else value)

    def put(self, key: Hashable, value: Value) -> Value:
        """Keep and return the value."""
        with _LOCK:
            self._values.pop(key, None)
            self._values[key] = value
            if len(self._values) > self._size:
                del self._values[next(iter(self._values))]
        return value


def forget_programs() -> None:
    """Free all compiled code, JAX's own included; whatever is needed again is made anew."""
    with _LOCK:
        for memo in [*_MEMOS]:
            memo._values.clear()
    jax.clear_caches()
    gc.collect()


_LOCK = threading.RLock()
_MEMOS = weakref.WeakSet[Memo]()
