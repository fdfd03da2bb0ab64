import contextlib
import functools
import os
import signal
from pathlib import Path
from unittest import mock

import jax
import pytest
from hypothesis import HealthCheck, settings
from jax._src import compiler

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=25,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
os.environ.setdefault("MPLBACKEND", "Agg")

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


def _is_known(option, value):
    try:
        jax.jit(lambda: 0, compiler_options={option: value})()
    except jax.errors.JaxRuntimeError:  # XLA makes no promise to keep its options.
        return False
    return True


@functools.cache
def _quick_options():
    return {option: value for option, value in QUICK_OPTIONS.items() if _is_known(option, value)}


@contextlib.contextmanager
def _compiling_quickly():
    """XLA_FLAGS holds for a whole process, so the options go in where JAX gathers them."""
    gather, known = compiler.get_compile_options, _quick_options()

    def with_quick_options(*args, env_options_overrides=None, **keywords):
        options = known | (env_options_overrides or {})
        return gather(*args, env_options_overrides=options, **keywords)

    with (
        COMPILER("quick"),
        mock.patch.object(compiler, "get_compile_options", with_quick_options),
        mock.patch.dict(os.environ, JAX_DISABLE_MOST_OPTIMIZATIONS="1"),
    ):
        yield


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """Quick tests get the quick compiler and slow ones the users' own, unless they ask."""
    is_quick = not item.get_closest_marker("slow") or "quick_compilation" in item.fixturenames
    if item.get_closest_marker("production") or not is_quick:
        return (yield)
    with _compiling_quickly():
        return (yield)


@pytest.fixture(scope="session")
def shared():
    """The folder of outside check values beside the checkout."""
    if not SHARED.is_dir():
        pytest.skip("../shared, which holds the outside check values, is absent")
    return SHARED


@pytest.fixture
def ctrl_c_works():
    """A process started in the background ignores SIGINT."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.fixture
def float64():
    with jax.enable_x64():
        yield


@pytest.fixture
def default_promotion(monkeypatch):
    """JAX's own lenient rules, for the code that users copy: the manual and the examples."""
    for option in STRICT:
        monkeypatch.delenv(option.upper())
    with jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):
        yield


@pytest.fixture
def quick_compilation():
    """Gives a slow test the quick tier's compiler, where optimising costs more than it saves."""
