"""What a piece of Python code can read just now: globals, closures, attributes and arrays."""

import dataclasses
import functools
import hashlib
import os
import random
import sys
import sysconfig
import types
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path

import jax
import numpy as np

from jmoead._kernels.jax_internals import JAX_FOLDER
from jmoead._kernels.memo import forget_programs
from jmoead._kernels.random import is_key

INSTALLED = tuple(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib"))
LIBRARIES = (
    *INSTALLED,
    *(f"{Path(__file__).parents[2] / package}{os.sep}" for package in ("jmoead", "problems")),
    JAX_FOLDER,
    "<frozen ",
)
"""How the file names of code that is not the user's begin."""
_PLAIN = (type(None), str, bytes, int, float, complex, range, np.generic)
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)

python_state = jax.make_user_context(None)
"""Part of the key of JAX's own caches. Under a new value, inner loops and jits are traced anew."""


class Snapshot:
    """A walk from `root` through the user's own code and data. It stops at installed libraries.

    Attributes:
        arrays: The NumPy arrays on the way.
        generators: The random number generators on the way.
        objects: All that has an identity besides its value. Holding them keeps their ids unique.
        has_users_code: Whether any function or class on the way is the user's.
    """

    def __init__(self, root: object) -> None:
        self.arrays: list[np.ndarray] = []
        self.generators: list[object] = []
        self.objects: list[object] = []
        self.has_users_code = False
        self._names: set[str] = set()
        self._unread: list[dict[str, object]] = []
        self._words: list[object] = []
        seen: dict[int, tuple[int, object]] = {}
        waiting = deque([root])
        while waiting or self._add_mentioned(waiting):
            value = waiting.popleft()
            if isinstance(value, _PLAIN):
                self._words.append(repr(value))
            elif id(value) in seen:
                self._words.append(seen[id(value)][0])
            else:
                if not isinstance(value, tuple):  # Equal tuples may or may not be one object.
                    seen[id(value)] = len(seen), value
                parts = list(self._parts(value))
                self._words.append((type(value).__qualname__, len(parts)))
                waiting.extend(parts)

    def digest(self) -> bytes:
        """Equal for equal values, within this process."""
        contents = [array_digest(array) for array in self.arrays]
        return hashlib.sha256(repr((self._words, contents)).encode()).digest()

    def _parts(self, value: object) -> Iterable[object]:
        match value:
            case tuple() | frozenset():
                return value
            case np.ndarray() if value.dtype != object:
                self.arrays.append(value)
                return ()
            case np.ndarray():
                return value.shape, *value.flat
            case functools.partial():
                return value.func, value.args, *value.keywords.items()
            case types.MethodType():
                return value.__func__, value.__self__
            case types.BuiltinMethodType():
                return value.__qualname__, value.__self__
            case types.FunctionType():
                return self._function_parts(value)
            case types.CodeType():
                self._names.update(value.co_names)
                return value.co_code, value.co_names, value.co_consts
            case property():
                return (value.fget,)
            case functools.cached_property():
                return (value.func,)
            case types.ModuleType():
                if _is_users_module(value):
                    self._unread.append(dict(vars(value)))
                return (value.__name__,)
            case type():
                return self._class_parts(value)
        self.objects.append(value)
        return self._object_parts(value)

    def _object_parts(self, value: object) -> Iterable[object]:
        if isinstance(value, _GENERATORS):
            self.generators.append(value)
            return (id(value),)
        if isinstance(value, jax.Array):
            return (array_digest(value),)
        if isinstance(value, list | set | deque):
            return value
        if isinstance(value, dict | types.MappingProxyType):
            return value.items()
        if dataclasses.is_dataclass(value) or _is_users_class(type(value)):
            held = [getattr(value, name, None) for name in _slots(type(value))]
            return type(value), *held, *getattr(value, "__dict__", {}).items()
        if isinstance(value, types.SimpleNamespace):
            return vars(value).items()
        if hasattr(type(value), "to_numpy"):  # A table or a column, and its labels.
            labels = [list(axis) for axis in getattr(value, "axes", ())]
            return np.asarray(value), *map(tuple, labels)
        attributes = dict(getattr(value, "__dict__", {}))
        self._unread.append(attributes)
        return id(value), attributes.get("__wrapped__")

    def _function_parts(self, function: types.FunctionType) -> Iterator[object]:
        code = function.__code__
        if code.co_filename.startswith(LIBRARIES):
            yield code.co_filename, code.co_qualname, code.co_firstlineno
        else:
            self.has_users_code = True
            names = list(names_in(code))
            self._names.update(names)
            yield code, function.__defaults__, tuple((function.__kwdefaults__ or {}).items())
            yield from vars(function).items()
            yield from (function.__globals__[n] for n in names if n in function.__globals__)
        for cell in function.__closure__ or ():
            try:
                yield cell.cell_contents
            except ValueError:  # Its variable is not assigned yet.
                yield None

    def _class_parts(self, kind: type) -> Iterator[object]:
        self.objects.append(kind)
        yield id(kind)
        for base in filter(_is_users_class, kind.__mro__):
            self.has_users_code = True
            for name, member in vars(base).items():
                is_internal = name.startswith(("__", "_abc_"))
                if not is_internal or isinstance(member, types.FunctionType):
                    yield name, getattr(member, "__func__", member)

    def _add_mentioned(self, waiting: deque) -> bool:
        """Of modules and libraries' objects, only attributes that the code names are followed."""
        for attributes in self._unread:
            for name in sorted(self._names.intersection(attributes)):
                waiting.append((name, attributes.pop(name)))
        return bool(waiting)


def array_digest(array: object) -> str:
    """An array's type, shape and content; only its identity if the content cannot be read."""
    if isinstance(array, jax.core.Tracer) or not isinstance(
        array, (jax.Array, np.ndarray, *_PLAIN)
    ):
        return f"object {id(array)}"
    if isinstance(array, jax.Array):
        if array.is_deleted() or not array.is_fully_addressable:
            return f"object {id(array)}"
        if is_key(array):
            return f"{array.dtype}{array_digest(jax.random.key_data(array))}"
    values = np.asarray(array)
    return f"{values.dtype}{values.shape}{hashlib.sha256(values.tobytes()).hexdigest()}"


def refresh_conversions(arrays: Iterable[np.ndarray]) -> bool:
    """Have JAX convert these arrays again if it holds an outdated copy, and say whether it did.

    JAX narrows a float64 array once, and reuses the copy for as long as any trace holds it,
    although the array may have been changed in place.

    Raises:
        ValueError: If something other than a cache holds such a trace.
    """
    if not (stale := [*filter(_is_stale, arrays)]):
        return False
    forget_programs()
    for array in filter(_is_stale, stale):
        raise ValueError(
            f"A {array.dtype} array of shape {array.shape} was changed in place, but a trace that "
            "is still in use makes JAX read its old values. Use a new array, as in `a = a.copy()`."
        )
    return True


def _is_stale(array: np.ndarray) -> bool:
    if not _is_narrowed(array):
        return False
    copies = jax.make_jaxpr(lambda: array)().consts
    with np.errstate(over="ignore"):
        return not all(np.array_equal(c, array.astype(c.dtype), equal_nan=True) for c in copies)


def _is_narrowed(array: np.ndarray) -> bool:
    is_plain = type(array) is np.ndarray and array.dtype in (np.float64, np.int64, np.complex128)
    return is_plain and jax.dtypes.canonicalize_dtype(array.dtype) != array.dtype


def names_in(code: types.CodeType) -> Iterator[str]:
    """The globals and attributes that some code, or the code within it, mentions."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from names_in(constant)


def _slots(kind: type) -> Iterator[str]:
    for base in kind.__mro__:
        if "__slots__" in vars(base):
            members = vars(base).items()
            yield from (name for name, m in members if isinstance(m, types.MemberDescriptorType))


def _is_users_module(module: types.ModuleType) -> bool:
    file = getattr(module, "__file__", None)
    if file is None:
        return module.__name__.partition(".")[0] not in sys.stdlib_module_names
    return not file.startswith(LIBRARIES)


def _is_users_class(kind: type) -> bool:
    module = sys.modules.get(kind.__module__)
    return module is None or _is_users_module(module)
