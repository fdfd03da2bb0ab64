from types import SimpleNamespace

import jax.numpy as jnp
import numpy as np
import pytest

from jmoead import Problem
from jmoead.running.resolution import unresolved_constraints

TONNES = 2329278.0  # Neighbouring numbers of float32 are 0.25 apart here.


def balance(x, total=TONNES):
    return x[0] + x[1] - total


def excess(constraints, total):
    """For the points along x0 + x1 = total that float32 takes for feasible."""
    problem = Problem(lambda x: x, [0, 0], total, constraints=constraints)
    first = np.linspace(0.01, 0.99, 200, dtype=np.float32) ** 3 * np.float32(total)
    x = np.column_stack([first, np.float32(total) - first])
    valid = np.all(problem.evaluate_constraints(x) <= 0, axis=1)
    assert valid.any()
    return unresolved_constraints(problem, SimpleNamespace(x=x, valid=np.asarray(valid)))


@pytest.mark.parametrize(
    ("constraints", "total", "culprit"),
    [
        (lambda x: (-x[0], jnp.abs(balance(x)) - 1e-3), TONNES, 1),
        (lambda x: (balance(x) - 1e-3, -balance(x) - 1e-3), TONNES, 0),
        (lambda x: jnp.abs((1e6 + x[0]) + (x[0] ** 2 - 1000000.75)) - 1e-3, 1.0, 0),
    ],
    ids=["equality", "two sides", "offset"],
)
def test_a_tolerance_below_the_rounding_is_noticed(constraints, total, culprit):
    assert 1e-3 < excess(constraints, total)[culprit] <= 0.5


@pytest.mark.parametrize(
    ("constraints", "total"),
    [
        (balance, TONNES),
        (lambda x: jnp.maximum(balance(x), 0), TONNES),
        (lambda x: jnp.abs(balance(x)) - 10, TONNES),
        (lambda x: jnp.abs(balance(x, 1)) - 1e-4, 1.0),
    ],
    ids=["inequality", "hinge", "wide equality", "shares"],
)
def test_an_ordinary_active_constraint_is_not(constraints, total):
    assert excess(constraints, total) == {}


def test_neither_is_a_whole_number_at_its_limit():
    problem = Problem(lambda x: x, [0, 0], 9, constraints=lambda x: 0.1 * x[0] - 0.5, integer=True)
    result = SimpleNamespace(x=np.array([[5, 2]], np.float32), valid=np.array([True]))
    assert unresolved_constraints(problem, result) == {}
