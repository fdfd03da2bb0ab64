"""Named problems, found through the entry point group `jmoead.problems`.

An entry point names a module with `get`, `names`, `describe` and `true_front`. If a user's own
file hides that module, it is loaded under an alias from the distribution that declared it.
"""

import functools
import importlib.metadata
import importlib.util
import json
import sys
from pathlib import Path
from types import ModuleType

import numpy as np

from jmoead import _checks
from jmoead.problem.problem import Problem

GROUP = "jmoead.problems"


def names() -> list[str]:
    """The name of every installed problem."""
    return list(_providers())


def get(name: str, **sizes: int) -> Problem:
    """The problem of that name, or an error that suggests the nearest."""
    return _provider(name).get(name, **sizes)


def true_front(name: str, n_points: int = 1000, **sizes: int) -> np.ndarray:
    """At most `n_points` points of the problem's Pareto front."""
    return _provider(name).true_front(name, n_points, **sizes)


def describe(name: str) -> str:
    """One line on the problem."""
    return _provider(name).describe(name)


def _provider(name: str) -> ModuleType:
    providers = _providers()
    if not providers:
        raise ValueError(
            f"Unknown problem {name!r}: no named problems are installed. They come with "
            "jmoead when it is installed with pip."
        )
    if name not in providers:
        raise _checks.unknown_name("problem", name, providers)
    return providers[name]


@functools.cache
def _providers() -> dict[str, ModuleType]:
    modules = map(_load, importlib.metadata.entry_points(group=GROUP))
    return {name: module for module in modules for name in module.names()}


def _load(entry: importlib.metadata.EntryPoint) -> ModuleType:
    source = _package_source(entry)
    if source is None or _what_import_finds(entry.module) == source:
        return entry.load()
    return import_file(source, f"_jmoead_{entry.module}")


def _what_import_finds(name: str) -> Path | None:
    if name in sys.modules:
        file = getattr(sys.modules[name], "__file__", None)
    else:
        file = getattr(importlib.util.find_spec(name), "origin", None)
    return Path(file).resolve() if file else None


def _package_source(entry: importlib.metadata.EntryPoint) -> Path | None:
    """The `__init__.py` of a top-level package, in its wheel or in its editable checkout."""
    if entry.dist is None or entry.attr or "." in entry.module:
        return None
    origin = json.loads(entry.dist.read_text("direct_url.json") or "{}")
    if origin.get("dir_info", {}).get("editable"):
        from urllib.parse import urlsplit
        from urllib.request import url2pathname

        root = Path(url2pathname(urlsplit(origin["url"]).path))
    else:
        root = Path(str(entry.dist.locate_file("")))
    source = root / entry.module / "__init__.py"
    return source.resolve() if source.is_file() else None


def import_file(source: Path, name: str) -> ModuleType:
    """Run a Python file as the module `name`."""
    spec = importlib.util.spec_from_file_location(name, source)
    if spec is None or spec.loader is None:
        raise ValueError(f"{source} is not a Python file.")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except BaseException:
        del sys.modules[name]
        raise
    return module
