"""Reading an algorithm's settings, to compare two algorithms, to record one and to trace it."""

import collections
import contextlib
import copy
import dataclasses
import functools
import hashlib
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, TypeVar

import jax
import numpy as np

from jmoead._tracing.snapshot import Snapshot, python_state, refresh_conversions

Part = TypeVar("Part")

_SPOILED: collections.Counter[bytes] = collections.Counter()
"""For each digest, how often code was traced under it after its values had changed."""


class Surroundings:
    """The globals, closures and attributes that the user's own parts of an algorithm read.

    Attributes:
        key: Equal as long as those are unchanged; None if all parts are the library's.
        has_tracers: Whether any of them is traced, as an optax optimiser's rate may be.
    """

    def __init__(self, algorithm: object) -> None:
        self._parts = tuple(_code_in(algorithm))
        self._snapshot = Snapshot(self._parts)
        self.has_tracers = any(isinstance(held, jax.core.Tracer) for held in self._snapshot.objects)
        self.key: tuple[bytes, int] | None = None
        if self._snapshot.has_users_code:
            digest = self._snapshot.digest()
            self.key = digest, _SPOILED[digest]

    @contextlib.contextmanager
    def tracing(self) -> Iterator[None]:
        """The context in which to trace the parts, which see their values of that moment."""
        if self.key is None:
            yield
            return
        now = Snapshot(self._parts)
        refresh_conversions(now.arrays)
        digest = now.digest()
        if digest != self.key[0]:  # No later algorithm may take this trace for its own.
            _SPOILED[self.key[0]] += 1
        with python_state(digest):
            yield


@dataclasses.dataclass(frozen=True)
class _Slot:
    """Stands for a traced setting, by its place among them."""

    place: int


def without_tracers(algorithm: Part) -> tuple[Part, list[jax.Array]]:
    """The static part, which is equal for any values of the traced settings, and those."""
    tracers = []

    def slot_for(tracer: jax.Array) -> _Slot:
        tracers.append(tracer)
        return _Slot(len(tracers) - 1)

    return _replaced(algorithm, jax.core.Tracer, slot_for), tracers


def with_tracers(static: Part, tracers: Sequence[jax.Array]) -> Part:
    """Undo `without_tracers`."""
    return _replaced(static, _Slot, lambda slot: tracers[slot.place])


def _replaced(part: Any, kind: type, replace: Callable) -> Any:
    """With each setting of this kind replaced. A part without any stays the same object."""
    if isinstance(part, kind):
        return replace(part)
    if isinstance(part, functools.partial):
        old = part.keywords
    elif dataclasses.is_dataclass(part) and not isinstance(part, type):
        old = _fields(part)
    else:
        return part
    new = {name: _replaced(value, kind, replace) for name, value in old.items()}
    if all(new[name] is old[name] for name in old):
        return part
    if isinstance(part, functools.partial):
        return functools.partial(part, **new)
    twin = copy.copy(part)  # Its constructor would check the settings again.
    for name, value in new.items():
        object.__setattr__(twin, name, value)
    return twin


def _fields(part: Any) -> dict[str, object]:
    names = (field.name for field in dataclasses.fields(part) if field.name != "options_json")
    return {name: getattr(part, name) for name in names}


def _code_in(part: object) -> Iterator[object]:
    """The classes and other objects that `identity` knows by name alone."""
    if dataclasses.is_dataclass(part):
        yield type(part)
        yield from _code_in([*_fields(part).values()])
    elif isinstance(part, tuple | list):
        for item in part:
            yield from _code_in(item)
    elif not isinstance(part, str | int | float | np.ndarray | jax.Array | None):
        yield part


def identity(part: object) -> object:
    """A hashable value that is equal for equal settings, although partials and arrays are not."""
    if dataclasses.is_dataclass(part):
        return (type(part), *map(identity, _fields(part).values()))
    if isinstance(part, functools.partial):
        return part.func, identity(part.args), identity(sorted(part.keywords.items()))
    if isinstance(part, jax.core.Tracer):
        return id(part)
    if isinstance(part, np.ndarray | jax.Array):
        return part.shape, str(part.dtype), np.asarray(part).tobytes()
    if isinstance(part, tuple | list):
        return tuple(map(identity, part))
    if isinstance(part, dict):
        return dict, identity(list(part.items()))
    return part if isinstance(part, Hashable) else id(part)


def describe(part: object) -> Any:
    """The settings as plain JSON data, the same in every process."""
    if dataclasses.is_dataclass(part):
        return {"part": type(part).__name__} | describe(_fields(part))
    if isinstance(part, functools.partial):
        return {"part": describe(part.func)} | describe(part.keywords)
    if isinstance(part, jax.core.Tracer):
        return "traced"
    if isinstance(part, np.ndarray | jax.Array | np.generic):
        array = np.asarray(part)
        return (
            array.tolist() if array.size <= 10_000 else hashlib.sha256(array.tobytes()).hexdigest()
        )
    if isinstance(part, dict):
        return {str(name): describe(value) for name, value in part.items()}
    if isinstance(part, tuple | list):
        return [describe(item) for item in part]
    if part is None or isinstance(part, str | int | float):
        return part
    return getattr(part, "__name__", type(part).__name__)
