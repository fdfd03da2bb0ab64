"""The default algorithm. Its runs on ZDT share one compiled program."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jmoead
import problems
from jmoead.algorithms.auto import relaxed_early

pytestmark = pytest.mark.xdist_group("auto_zdt")

NAMES = ["zdt1", "zdt3", "zdt4"]
ZDT = [problems.get(name, n_var=30) for name in NAMES]


def objectives(x, params):
    return jax.lax.switch(params[0], [problem.objectives for problem in ZDT], x) * params[1]


def solve(name, scale=(1, 1)):
    """Eight fronts with the scale undone, their IGD, and the reference set."""
    which, scale = NAMES.index(name), np.array(scale, float)
    problem = jmoead.Problem(objectives, ZDT[which].lower, ZDT[which].upper, params=(which, scale))
    result = jmoead.minimize(problem, evaluations=50_000, seed=range(8))
    f, reference = np.asarray(result.f) / scale, problems.true_front(name, 5000)
    return f, np.asarray(jmoead.indicators.igd(f, reference, result.valid)), reference


@pytest.mark.slow
def test_it_comes_near_the_floor_at_any_scale_and_keeps_the_extremes():
    """No 100 points score less than a quarter of their spacing along ZDT3, 4.525e-3."""
    means = []
    for scale in ([1, 1], [1e6, 1], [1, 1e-6]):
        f, scores, reference = solve("zdt3", scale)
        means.append(scores.mean())
        np.testing.assert_allclose(f.min(axis=1), np.tile(reference.min(axis=0), (8, 1)), atol=5e-3)
    assert max(means) < 1.1 * 4.525e-3
    assert max(means) < 1.05 * min(means)


@pytest.mark.slow
def test_points_on_a_curve_are_equally_spaced():
    """ZDT1 is 1.479 long, so 100 even points from end to end score 1.479 / (4 * 99)."""
    assert solve("zdt1")[1].mean() == pytest.approx(1.479 / (4 * 99), rel=0.01)


@pytest.mark.slow
def test_it_gets_past_the_local_fronts_of_zdt4():
    """With 30 variables there are 21 ** 29, and the nearest is over 0.1 away."""
    assert np.median(solve("zdt4")[1]) < 0.01


@pytest.mark.slow
@pytest.mark.usefixtures("quick_compilation")
def test_it_runs_a_python_function_with_constraints():
    def simulate(x):
        return [x[0], 1 - x[0] + x[1] ** 2], [0.2 - x[0]]

    problem = jmoead.Problem.from_numpy(simulate, [0, -1], [1, 1], n_obj=2, n_constraints=1)
    front = jmoead.minimize(problem, jmoead.auto(9), evaluations=3000).front()
    np.testing.assert_allclose(np.sort(front.f[:, 0]), np.linspace(0.2, 1, 9), atol=0.03)
    np.testing.assert_allclose(front.f.sum(axis=1), 1, atol=0.01)


def test_constraints_are_relaxed_by_quantiles_whatever_the_worst_violation():
    violations = jnp.array([0, 1, 8, 9, 1e12])
    tolerances = [relaxed_early(violations, jnp.array(done)) for done in (0, 0.15, 0.3, 1)]
    assert tolerances == pytest.approx([1e12, 8 / 2**3, 0, 0])
