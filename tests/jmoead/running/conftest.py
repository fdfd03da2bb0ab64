"""One small problem that `params` turn into every awkward case, so that all share a compilation."""

import contextlib
import io
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jmoead import Problem

PLAIN = {
    "low": 0.0,
    "high": 1.0,
    "edge": 2.0,
    "bad": np.nan,
    "floor": 0.2,
    "conflict": 1.0,
    "scale": 1.0,
    "offset": 0.0,
}


def _unit(x, params):
    return (x[:2] - params["low"]) / (params["high"] - params["low"])


def _objectives(x, params):
    """The Pareto set is u1 = 0.3, x3 = 2, u0 >= floor, and there cost - gain = 1."""
    u = _unit(x, params)
    distance = (u[1] - 0.3) ** 2 + jnp.abs(x[2] - 2)
    loss = params["conflict"] * (1 - u[0]) + (1 - params["conflict"]) * u[0] + distance
    f = jnp.stack([u[0] + distance + params["offset"], -params["scale"] * loss])
    # An illegal point fails, so a count of no failures vouches for every evaluation.
    legal = (x[2] == jnp.round(x[2])) & (x[3] == 0.25) & ((u > -1e-6) & (u < 1 + 1e-6)).all()
    return jnp.where(legal, jnp.where(u[1] > params["edge"], params["bad"], f), jnp.nan)


def _constraints(x, params):
    return params["floor"] - _unit(x, params)[0]


@pytest.fixture(scope="session")
def mixed():
    """Makes the problem, with some of its `params` changed."""

    def make(**changes):
        params = PLAIN | changes
        return Problem(
            _objectives,
            [params["low"], params["low"], 0, 0.25],
            [params["high"], params["high"], 5, 0.25],
            constraints=_constraints,
            maximize=[False, True],
            integer=[False, False, True, False],
            params={name: np.float32(value) for name, value in params.items()},
            name="mixed",
            objective_names=["cost", "gain"],
        )

    return make


@pytest.fixture(scope="session")
def assert_converged():
    def check(result):
        """Every seed converges in the real variables, and all but one cover the true front.

        Twenty points can lose their diversity for good. In 5 of 900 runs, `moead_qgm` settled
        on a wrong integer or on a part of the front. Two such among four come once in 5,000 sweeps.
        """
        covers = []
        for one in result:
            front = one.front()
            cost, gain = front.f.T
            toll = 2 * np.abs(front.x[:, 2] - 2)  # what a wrong integer adds to cost - gain
            assert np.median(cost - gain - toll) == pytest.approx(1, abs=0.05)
            covers.append(abs(np.median(cost - gain) - 1) <= 0.05 and np.ptp(cost) > 0.4)
        assert covers.count(False) <= 1

    return check


@pytest.fixture(scope="session")
def assert_same():
    def check(first, second):
        jax.tree.map(np.testing.assert_array_equal, first, second)

    return check


@pytest.fixture(scope="session")
def interrupt_after():
    """Makes a `progress` function that presses Ctrl-C once so many evaluations are spent."""

    def make(evaluations):
        def report(done, budget):
            if done >= evaluations:
                raise KeyboardInterrupt

        return report

    return make


@pytest.fixture
def new_stderr(monkeypatch):
    """Puts an empty terminal or log in the place of standard error."""

    def replace(is_terminal):
        stream = io.StringIO()
        stream.isatty = lambda: is_terminal
        monkeypatch.setenv("TERM", "xterm")
        monkeypatch.setattr(sys, "stderr", stream)
        return stream

    return replace


@pytest.fixture
def compilations():
    """A context that lists the programs compiled within it."""

    @contextlib.contextmanager
    def watch():
        names = []

        def listen(event, duration, **details):
            if event.endswith("backend_compile_duration"):
                names.append(details.get("fun_name"))

        jax.monitoring.register_event_duration_secs_listener(listen)
        try:
            yield names
        finally:
            jax.monitoring.unregister_event_duration_listener(listen)

    return watch
