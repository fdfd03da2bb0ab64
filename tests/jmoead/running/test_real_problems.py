"""Awkward problems, each in its own shape."""

import jax.numpy as jnp
import numpy as np
import pytest

import problems
from jmoead import Problem, minimize, moead_de
from jmoead.indicators import igd

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("quick_compilation")]


def holed_zdt1(x, bad):
    g = 1 + 9 * x[1:].mean()
    return jnp.where(x[1] > 0.9, bad, jnp.stack([x[0], g - jnp.sqrt(x[0] * g)]))


def test_zdt1_converges_around_a_region_that_fails():
    for bad in (np.nan, np.inf):
        with pytest.warns(RuntimeWarning, match="evaluations failed"):
            result = minimize(
                Problem(holed_zdt1, np.zeros(30), 1, params=bad), moead_de(), evaluations=50_000
            )
        # A hundred points spread evenly on the front itself would give 0.004.
        assert igd(result.front().f, problems.true_front("zdt1", 500)) < 0.01


@pytest.mark.parametrize("name", ["bnh", "tnk"])
def test_constrained_classics_give_only_feasible_points(name):
    problem = problems.get(name)
    result = minimize(problem, moead_de(40), evaluations=8000)
    assert len(result.front()) > 20
    assert np.asarray(result.valid).all()
    assert np.asarray(problem.evaluate_constraints(result.x)).max() <= 0


def test_nine_integer_points_give_a_front_without_repeats():
    def objectives(x):
        return x[0] + x[1], (2 - x[0]) ** 2 + (2 - x[1]) ** 2

    problem = Problem(objectives, [0, 0], [2, 2], integer=True)
    front = minimize(problem, moead_de(15), evaluations=600).front()
    assert front.f.tolist() == [[0, 8], [1, 5], [2, 2], [3, 1], [4, 0]]


def test_five_objectives_give_as_many_subproblems_as_asked_for():
    result = minimize(problems.get("dtlz2", n_obj=5), moead_de(128), evaluations=1280)
    assert result.f.shape == (128, 5)
    assert len(np.unique(np.asarray(result.details["directions"]), axis=0)) == 128


@pytest.mark.filterwarnings("error")
def test_one_variable_and_an_offset_work_in_float64(float64):
    problem = Problem(lambda x: (1e6 + x[0] ** 2, (x[0] - 2) ** 2), [-5], [5])
    front = minimize(problem, moead_de(20), evaluations=2000, seed=range(2)).front()
    assert front.f.dtype == np.float64
    assert (front.x.min(), front.x.max()) == pytest.approx((0, 2), abs=0.01)
