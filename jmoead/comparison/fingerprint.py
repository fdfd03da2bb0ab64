"""A digest of a setting that is the same in every process and changes when the setting does."""

import contextlib
import dataclasses
import functools
import hashlib
import pickle
import sysconfig
import types
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jmoead._kernels.tracing import float_type
from jmoead.model.host import HostProblem
from jmoead.model.problem import Problem

_DEEPEST = 24
_INSTALLED = tuple(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib"))


def fingerprint(setting: Any) -> str:
    """Twenty hexadecimal digits. Functions count by their code and data, not by their names."""
    return hashlib.sha256("\0".join(_words(setting, ())).encode()).hexdigest()[:20]


def _words(value: Any, parents: tuple[int, ...]) -> Iterator[str]:
    if value is None or isinstance(value, str | bytes | int | float | complex | range):
        yield repr(value)
    elif isinstance(value, np.ndarray | np.generic | jax.Array):
        yield _array_digest(value)
    elif id(value) not in parents and len(parents) < _DEEPEST:
        yield f"{type(value).__name__}("
        for part in _parts(value):
            yield from _words(part, (*parents, id(value)))
        yield ")"


def _array_digest(array: Any) -> str:
    if isinstance(array, jax.Array) and jax.dtypes.issubdtype(array.dtype, jax.dtypes.prng_key):
        array = jax.random.key_data(array)
    array = np.asarray(array)
    content = repr(array.tolist()).encode() if array.dtype == object else array.tobytes()
    return f"{array.dtype}{array.shape}{hashlib.sha256(content).hexdigest()}"


def _parts(value: Any) -> list[Any]:
    match value:
        case Problem():
            return [_program(value), value.lower, value.upper, value.params, value.signature]
        case tuple() | list():
            return list(value)
        case set() | frozenset():
            return sorted(map(fingerprint, value))
        case Mapping():
            return list(value.items())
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


def _program(problem: Problem) -> Any:
    """The traced program and its constants; for a host function, its Python code."""
    points = jax.ShapeDtypeStruct((1, problem.n_var), float_type())
    traced = jax.jit(lambda x: (problem.evaluate(x), problem.evaluate_constraints(x))).trace(points)
    if "callback" in str(traced.jaxpr):
        on_error = problem.simulator.on_error if isinstance(problem, HostProblem) else None
        return problem.objectives, problem.constraints, on_error
    return traced.lower().as_text(), list(_constants(traced.jaxpr))


def _constants(program: Any) -> Iterator[Any]:
    """The arrays of a jaxpr and of those within it. JAX may leave large ones out of the text."""
    if isinstance(program, tuple | list):
        for branch in program:
            yield from _constants(branch)
    elif hasattr(program, "eqns"):
        yield from getattr(program, "consts", ())
        for equation in program.eqns:
            yield from (atom.val for atom in equation.invars if hasattr(atom, "val"))
            yield from _constants(list(equation.params.values()))


def _is_users(function: types.FunctionType) -> bool:
    package = (function.__module__ or "").partition(".")[0]
    return package != "jmoead" and not function.__code__.co_filename.startswith(_INSTALLED)


def _own_source(module: types.ModuleType) -> bytes:
    file = getattr(module, "__file__", None) or ""
    is_library = file.startswith(_INSTALLED) or module.__name__.partition(".")[0] == "jmoead"
    return Path(file).read_bytes() if not is_library and Path(file).is_file() else b""


def _own_methods(kind: type) -> list[Any]:
    members = (member for base in kind.__mro__ for member in vars(base).values())
    return [m for m in members if isinstance(m, types.FunctionType) and _is_users(m)]


def _function_parts(function: types.FunctionType) -> list[Any]:
    parts: list[Any] = [function.__qualname__, function.__defaults__, function.__kwdefaults__]
    package = (function.__module__ or "").partition(".")[0]
    if package == "jmoead" or _is_users(function):
        parts += [function.__closure__]
    if _is_users(function):
        used = [name for name in _names(function.__code__) if name in function.__globals__]
        parts += [function.__code__, [function.__globals__[name] for name in used]]
    return [*parts, getattr(function, "__wrapped__", None)]


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)
