"""Reading an algorithm's settings, to compare two algorithms and to record one."""

import dataclasses
import functools
import hashlib
from collections.abc import Hashable
from typing import Any

import jax
import numpy as np


def identity(part: Any) -> Any:
    """A hashable value that is equal for equal settings, although partials and arrays are not."""
    if dataclasses.is_dataclass(part):
        values = (getattr(part, field.name) for field in dataclasses.fields(part))
        return (type(part), *map(identity, values))
    if isinstance(part, functools.partial):
        return part.func, identity(part.args), identity(sorted(part.keywords.items()))
    if isinstance(part, np.ndarray | jax.Array):
        return part.shape, str(part.dtype), np.asarray(part).tobytes()
    if isinstance(part, tuple | list):
        return tuple(map(identity, part))
    return part if isinstance(part, Hashable) else id(part)


def describe(part: Any) -> Any:
    """The settings as plain JSON data, the same in every process."""
    if dataclasses.is_dataclass(part):
        values = {field.name: getattr(part, field.name) for field in dataclasses.fields(part)}
        return {"part": type(part).__name__} | describe(values)
    if isinstance(part, functools.partial):
        return {"part": describe(part.func)} | describe(part.keywords)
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
