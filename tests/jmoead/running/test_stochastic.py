import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jmoead
from jmoead import Problem, minimize
from jmoead.problem.signature import make_signature
from jmoead.results.result import Result
from jmoead.running import resampling

pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.usefixtures("quick_compilation"),
]
NOISE = 0.05


def truth(x):
    xp, distance = x.__array_namespace__(), x[..., 1:].sum(axis=-1)
    return xp.stack([x[..., 0] + distance, 1 - x[..., 0] + distance], axis=-1)


def in_jax():
    def objectives(x, key):
        return truth(x) + NOISE * jax.random.normal(key, (2,))

    return Problem(objectives, [0] * 3, 1, stochastic=True)


def on_host(calls=None):
    rng = np.random.default_rng(0)

    def simulate(x):
        if calls is not None:
            calls.extend(x)
        return truth(x) + rng.normal(0, NOISE, (len(x), 2))

    return Problem.from_numpy(simulate, [0] * 3, 1, 2, vectorized=True, stochastic=True)


def assert_honest(result):
    """The errors of the reported values are standard normal in units of their standard errors."""
    x, f, error = (
        np.asarray(a)[np.asarray(result.valid)] for a in (result.x, result.f, result.standard_error)
    )
    scores = (f - truth(x)) / error
    assert abs(scores.mean()) < 4 / np.sqrt(scores.size)
    assert scores.std() == pytest.approx(1, abs=0.25)


def test_each_point_gets_its_own_key_which_its_constraints_share():
    def draw(x, shift, key):
        return jax.random.uniform(key, (2,)) + shift

    problem = Problem(draw, [0], 1, constraints=draw, params=1.0, stochastic=True)
    f, g = problem.evaluate_both(np.zeros((50, 1)), key=3)
    assert len(np.unique(f)) == 100 and (f == g).all() and (f >= 1).all()
    assert (problem.evaluate(np.zeros((50, 1)), jax.random.key(3)) == f).all()
    with jax.disable_jit():
        np.testing.assert_allclose(problem.evaluate(np.zeros((50, 1)), key=3), f)
    steady = Problem(draw, [0], 1, constraints=lambda x, shift: x, params=1.0, stochastic=True)
    assert steady.evaluate_constraints([0.5]).tolist() == [0.5]


def test_a_missing_key_is_explained():
    with pytest.raises(TypeError, match="take a key as their last argument"):
        Problem(truth, [0] * 3, 1, stochastic=True)
    with pytest.raises(TypeError, match="pass a key or a seed"):
        in_jax().evaluate([0, 0, 0])
    with pytest.raises(ValueError, match="without noise"):
        jmoead.pareto_points(in_jax(), [[1, 1]])
    with pytest.raises(ValueError, match="at least 60 evaluations"):
        minimize(in_jax(), jmoead.nsga2(20), evaluations=59)


def test_samples_of_one_point_are_pooled_and_failures_left_out():
    x, zero = jnp.array([[[1.0], [2], [1], [2]]]), jnp.zeros(1, int)
    violation = jnp.array([[0, 0, 0, jnp.inf]])
    arrays = x, x, violation == 0, violation, zero, zero, zero, zero, zero
    result = Result(*arrays, {}, None, make_signature(1, 2, 1), "{}")
    assert resampling.points_to_sample(result, 4).ravel().tolist() == [1, 2, 1, 2]

    first = np.array([[1, 5, -1], [2, 5, -1], [3, 5, 1], [6, 5, -1]], float)
    second = np.array([[7, 0, 3], [9, 2, -1], [np.nan, 0, 0], [8, 4, 1]])
    samples = np.stack([first.reshape(2, 2, 3), second.reshape(2, 2, 3)], axis=2).reshape(
        1, 2, 4, 3
    )
    found = resampling.averaged(result, samples)[0]
    np.testing.assert_allclose(found.f, [[3, 5], [8, 2]] * 2)
    errors = [[np.std([1, 2, 3, 6], ddof=1) / 2, 0], [1 / np.sqrt(3), 2 / np.sqrt(3)]]
    np.testing.assert_allclose(found.standard_error, errors * 2, rtol=1e-6)
    assert found.violation.tolist() == [0, 1, np.inf, np.inf]
    assert found.valid.tolist() == [True, False, False, False]
    assert (found.evaluations, found.failures) == (8, 1)


@pytest.mark.xdist_group("stochastic")
@pytest.mark.parametrize("make", [in_jax, on_host])
def test_the_reported_values_are_fresh_means_within_the_budget(make, tmp_path):
    result = minimize(make(), jmoead.nsga2(20), evaluations=2000, seed=range(4), record=True)
    assert_honest(result)
    assert (result.evaluations == 2000).all() and (result.budget == 2000).all()
    assert len(np.unique(np.asarray(result.record.f).reshape(-1, 2), axis=0)) == 4 * 2000
    result.save(tmp_path / "noisy.npz")
    front = jmoead.load(tmp_path / "noisy.npz").front()
    assert list(front.to_pandas())[-2:] == ["f1_se", "f2_se"]
    assert front[0].standard_error == pytest.approx(NOISE / np.sqrt(20), rel=0.6)


@pytest.mark.slow
@pytest.mark.parametrize("make", [in_jax, on_host])
def test_they_are_inside_jit_too(make):
    problem = make()
    result = jax.jit(lambda: minimize(problem, jmoead.nsga2(20), evaluations=2000, seed=range(4)))()
    assert_honest(result)
    assert (result.evaluations == 2000).all() and (result.budget == 2000).all()


@pytest.mark.slow
@pytest.mark.xdist_group("stochastic")
def test_a_larger_budget_counts_the_samples_of_the_smaller(tmp_path):
    calls, options = [], {"checkpoint": tmp_path / "run.npz", "seed": range(4), "record": True}
    # The second phase opens with 10 random points, so its last generation of 20 does not fit.
    for budget, spent in ((1000, 1000), (3000, 2990)):
        result = minimize(on_host(calls), jmoead.nsga2(20), evaluations=budget, **options)
        assert len(calls) == len(result.record) == result.evaluations.sum() == 4 * spent
    assert_honest(result)


@pytest.mark.xdist_group("stochastic")
def test_samples_are_kept_by_a_checkpoint(tmp_path, interrupt_after):
    calls = []
    options = {"evaluations": 1000, "checkpoint": tmp_path / "run.npz", "seed": range(4)}
    with pytest.warns(RuntimeWarning) as caught:
        early = minimize(on_host(calls), jmoead.nsga2(20), progress=interrupt_after(400), **options)
    assert early.standard_error is None
    assert any("luckiest draws" in str(warning.message) for warning in caught)
    with pytest.warns(RuntimeWarning, match="interrupted"):
        minimize(on_host(calls), jmoead.nsga2(20), progress=interrupt_after(900), **options)
    results = [minimize(on_host(calls), jmoead.nsga2(20), **options) for _ in range(2)]
    assert len(calls) == 4 * 1000
    np.testing.assert_array_equal(results[0].f, results[1].f)
