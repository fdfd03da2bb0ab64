import os
import signal
from pathlib import Path

import jax
import pytest
from hypothesis import HealthCheck, settings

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
    """For short runs, where optimising the code costs more than it saves."""
    jax.config.update("jax_disable_most_optimizations", True)
    yield
    jax.config.update("jax_disable_most_optimizations", False)
