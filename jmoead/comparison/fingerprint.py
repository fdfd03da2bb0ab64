"""A digest of a setting that is the same in every process and changes when the setting does."""

import contextlib
import dataclasses
import functools
import hashlib
import pickle
import types
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from pathlib import Path

import jax
import numpy as np

from jmoead._kernels.random import as_numbers
from jmoead._kernels.tracing import float_type
from jmoead._tracing.program import constants
from jmoead._tracing.snapshot import INSTALLED, array_digest, names_in
from jmoead.problem.problem import HostProblem, Problem
from jmoead.problem.signature import Signature

_DEEPEST = 24


def fingerprint(setting: object) -> str:
    """Twenty hexadecimal digits. Functions count by their code and data, not by their names."""
    return hashlib.sha256("\0".join(_words(setting, ())).encode()).hexdigest()[:20]


def _words(value: object, parents: tuple[int, ...]) -> Iterator[str]:
    if value is None or isinstance(value, str | bytes | int | float | complex | range):
        yield repr(value)
    elif isinstance(value, np.ndarray | np.generic | jax.Array):
        yield _array_digest(value)
    elif id(value) not in parents and len(parents) < _DEEPEST:
        yield f"{type(value).__name__}("
        for part in _parts(value):
            yield from _words(part, (*parents, id(value)))
        yield ")"


def _array_digest(array: np.ndarray | np.generic | jax.Array) -> str:
    array = np.asarray(as_numbers(array))
    if array.dtype != object:
        return array_digest(array)
    return f"object{array.shape}{hashlib.sha256(repr(array.tolist()).encode()).hexdigest()}"


def _parts(value: object) -> Iterable[object]:
    match value:
        case Problem():
            tolerance = [] if value.tolerance is None else [value.tolerance]
            box = value.lower, value.upper
            return [_program(value), *box, value.params, value.signature, *tolerance]
        case Signature():
            slots = value.layout.slots if value.layout else ()
            return [Signature, *value.described().values(), *(slot.options for slot in slots)]
        case tuple() | list():
            return value
        case set() | frozenset():
            return sorted(map(fingerprint, value))
        case Mapping():
            return value.items()
        case functools.partial():
            return [value.func, value.args, sorted(value.keywords.items())]
        case types.MethodType():
            return [value.__func__, value.__self__]
        case types.FunctionType():
            return _function_parts(value)
        case types.CodeType():
            return [value.co_code, value.co_consts, value.co_names]
        case types.CellType():
            with contextlib.suppress(ValueError):  # Its variable is not assigned yet.
                return [value.cell_contents]
            return []
        case types.ModuleType():
            return [value.__name__, _own_source(value)]
        case types.BuiltinFunctionType() | np.ufunc():
            return [value.__name__]
        case Executor():  # Where a function runs does not change its values.
            return []
        case type():
            return [value.__qualname__, *_own_methods(value)]
    if dataclasses.is_dataclass(value):
        return [type(value), *(getattr(value, field.name) for field in dataclasses.fields(value))]
    if hasattr(value, "__wrapped__"):
        return [value.__wrapped__]
    if hasattr(value, "__array__"):
        return [np.asarray(value)]
    if hasattr(value, "__dict__"):
        return [type(value), vars(value)]
    try:
        return [pickle.dumps(value)]
    except (TypeError, RuntimeError, pickle.PicklingError):  # Locks and the like hold no setting.
        return []


def _program(problem: Problem) -> object:
    """The traced program and its constants; for a host function, its Python code."""
    points = jax.ShapeDtypeStruct((1, problem.n_var), float_type())
    key = 0 if problem.signature.stochastic else None
    both = jax.jit(lambda x: (problem.evaluate(x, key), problem.evaluate_constraints(x, key)))
    traced = both.trace(points)
    if "callback" in str(traced.jaxpr):
        on_error = problem.simulator.on_error if isinstance(problem, HostProblem) else None
        equalities = [] if problem.equalities is None else [problem.equalities]
        return problem.objectives, problem.constraints, on_error, *equalities
    return traced.lower().as_text(), list(constants(traced.jaxpr))


def _is_users(function: types.FunctionType) -> bool:
    package = (function.__module__ or "").partition(".")[0]
    return package != "jmoead" and not function.__code__.co_filename.startswith(INSTALLED)


def _own_source(module: types.ModuleType) -> bytes:
    file = getattr(module, "__file__", None) or ""
    is_library = file.startswith(INSTALLED) or module.__name__.partition(".")[0] == "jmoead"
    return Path(file).read_bytes() if not is_library and Path(file).is_file() else b""


def _own_methods(kind: type) -> list[object]:
    members = (member for base in kind.__mro__ for member in vars(base).values())
    return [m for m in members if isinstance(m, types.FunctionType) and _is_users(m)]


def _function_parts(function: types.FunctionType) -> list[object]:
    parts: list[object] = [function.__qualname__, function.__defaults__, function.__kwdefaults__]
    package = (function.__module__ or "").partition(".")[0]
    if package == "jmoead" or _is_users(function):
        parts += [function.__closure__]
    if _is_users(function):
        used = [name for name in names_in(function.__code__) if name in function.__globals__]
        parts += [function.__code__, [function.__globals__[name] for name in used]]
    return [*parts, getattr(function, "__wrapped__", None)]
