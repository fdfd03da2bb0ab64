import signal
from pathlib import Path

import jax
import pytest
from hypothesis import HealthCheck, settings

from jmoead._kernels.platforms import FORM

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


@pytest.fixture(scope="session")
def shared():
    """The folder of outside check values beside the checkout."""
    if not SHARED.is_dir():
        pytest.skip("../shared, which holds the outside check values, is absent")
    return SHARED


@pytest.fixture
def tab():
    """A tab of headless Chromium. An error in a page, or a request beyond files, fails the test."""
    from playwright.sync_api import sync_playwright

    from experiments.picture.samples import chromium

    if not chromium():
        pytest.skip("Chromium is absent; see `make browser`")
    faults = []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium()).new_page(offline=True)
        page.on("pageerror", faults.append)
        page.on("request", lambda sent: sent.url.startswith("http") and faults.append(sent.url))
        yield page
    assert faults == []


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


@pytest.fixture(params=["cpu", pytest.param("accelerator", marks=pytest.mark.slow)])
def form(request, quick_compilation):
    """Runs a test on the CPU with each form of the kernels."""
    with FORM(request.param):
        yield request.param


@pytest.fixture
def accelerator_form():
    with FORM("accelerator"):
        yield
