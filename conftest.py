"""The settings of JAX for all tests, and the surroundings of the examples in docstrings."""

import contextlib
import functools
import gc
import os
import re
import sys
import tempfile
from collections.abc import Generator, Iterator
from typing import Any
from unittest import mock

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax._src import compiler
from jax.extend import backend

collect_ignore = ["tests/fixtures", "tests/jmoead/running/sweep_script.py"]

os.environ.setdefault("MPLBACKEND", "Agg")
# Tracing makes many small objects, and each full collection walks all that JAX has cached.
gc.set_threshold(50_000)

# Some tests expect a CPU's forms and bits, and each worker would claim most of a GPU's memory.
jax.config.update("jax_platforms", os.environ.setdefault("JAX_PLATFORMS", "cpu"))

STRICT = {"jax_numpy_rank_promotion": "raise", "jax_numpy_dtype_promotion": "strict"}
for option, value in STRICT.items():
    jax.config.update(option, value)
    os.environ[option.upper()] = value  # for subprocesses

# Nearly all of a test's time goes into compiling. Together these cut that to under a third.
QUICK_OPTIONS = {
    "xla_backend_optimization_level": 0,
    "xla_llvm_disable_expensive_passes": True,
    "xla_cpu_use_fusion_emitters": False,
}
# JAX's caches would otherwise hand the code of one compiler to a test that wants the other.
COMPILER = jax.make_user_context("production")

# An example that calls one of these compiles a whole search.
SEARCHES = re.compile(r"\b(minimize|compare|pareto_points|polish|fitted_front|fit|tell)\(")


def pytest_configure(config: pytest.Config) -> None:
    """The disk cache is on, as for users, in a new folder that all workers share.

    Several calls of pytest share one too, if JMOEAD_TEST_CACHE names it.
    """
    if not hasattr(config, "workerinput"):
        folder = tempfile.TemporaryDirectory(prefix="jmoead-cache-")
        config.add_cleanup(folder.cleanup)
        os.environ["JMOEAD_CACHE_DIR"] = os.environ.get("JMOEAD_TEST_CACHE", folder.name)


@pytest.fixture
def default_promotion(monkeypatch: pytest.MonkeyPatch) -> Iterator[None]:
    """JAX's own lenient rules, for the code that users copy: the manual and the examples."""
    for option in STRICT:
        monkeypatch.delenv(option.upper())
    with jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):
        yield


@pytest.fixture
def quick_compilation() -> None:
    """Gives a slow test the quick tier's compiler, where optimising costs more than it saves."""


@pytest.fixture(autouse=True)
def doctest_surroundings(request: pytest.FixtureRequest) -> Iterator[None]:
    """Give an example the names that it takes for granted, and a folder to write in."""
    if not isinstance(request.node, pytest.DoctestItem):
        yield
        return
    import jmoead

    request.getfixturevalue("doctest_namespace").update(jmoead=jmoead, jax=jax, jnp=jnp, np=np)
    with contextlib.chdir(request.getfixturevalue("tmp_path")):
        yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


def pytest_itemcollected(item: pytest.Item) -> None:
    """Put the examples that run a search into the slow tier."""
    if isinstance(item, pytest.DoctestItem):
        item.add_marker(pytest.mark.xdist_group("doctests"))  # Many share their programs.
        if any(SEARCHES.search(example.source) for example in item.dtest.examples):
            item.add_marker(pytest.mark.slow)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item: pytest.Function) -> Generator[None, object, object]:
    """Give quick tests the quick compiler and slow ones the users' own, unless they ask."""
    asks = "quick_compilation" in item.fixturenames or isinstance(item, pytest.DoctestItem)
    is_quick = asks or not item.get_closest_marker("slow")
    if item.get_closest_marker("production") or not is_quick:
        return (yield)
    with _compiling_quickly():
        return (yield)


@contextlib.contextmanager
def _compiling_quickly() -> Iterator[None]:
    """XLA_FLAGS holds for a whole process, so the options go in where JAX gathers them."""
    gather, quick = compiler.get_compile_options, _known_quick_options()

    def with_quick_options(*args: Any, env_options_overrides: Any = None, **keywords: Any) -> Any:
        options = quick | (env_options_overrides or {})
        return gather(*args, env_options_overrides=options, **keywords)

    with (
        COMPILER("quick"),
        mock.patch.object(compiler, "get_compile_options", with_quick_options),
        mock.patch.object(backend, "get_compile_options", with_quick_options),
        mock.patch.dict(os.environ, JAX_DISABLE_MOST_OPTIMIZATIONS="1"),
    ):
        yield


@functools.cache
def _known_quick_options() -> dict[str, Any]:
    known = {}
    for option, value in QUICK_OPTIONS.items():
        # XLA makes no promise to keep its options.
        with contextlib.suppress(jax.errors.JaxRuntimeError):
            jax.jit(lambda: 0, compiler_options={option: value})()
            known[option] = value
    return known
