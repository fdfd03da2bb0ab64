"""Whole runs of `moead_ego`. Those on `mixed` share one compilation."""

import shutil
from pathlib import Path
from unittest.mock import Mock

import jax
import jax.numpy as jnp
import moocore
import numpy as np
import pytest

from jmoead import Problem, compare, minimize, moead_ego
from jmoead.variables import Binary, Choice, Integer, Permutation, Real, Simplex

FIXTURE = Path(__file__).parents[2] / "fixtures" / "checkpoints_v3" / "moead_ego.npz"
SMALL = moead_ego(20, batch_size=4, max_points=32)

pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.usefixtures("quick_compilation"),
]


def on_mixed(test):
    return pytest.mark.slow(pytest.mark.xdist_group("moead_ego")(test))


def run(problem, evaluations=62, **options):
    return jax.device_get(
        minimize(problem, SMALL, evaluations=evaluations, seed=range(4), **options)
    )


def spheres(x):
    """With four variables the front is (t², (1 - t)²), and 5/6 of the unit square lies above it."""
    return jnp.stack([jnp.sum(x**2), jnp.sum((x - 0.5) ** 2)])


def share_of_spheres(x):
    return moocore.hypervolume(jax.vmap(spheres)(x), ref=[1, 1]) / (5 / 6)


@on_mixed
def test_it_spends_the_budget_on_valid_points_and_compiles_once(
    mixed, assert_converged, compilations
):
    result = run(mixed())
    assert_converged(result)
    assert result.x.shape == (4, 20, 4)
    assert (result.evaluations == 62).all()
    assert (result.failures == 0).all()
    assert (result.x[result.valid][:, 0] >= 0.2).all()
    np.testing.assert_allclose(result.f, mixed().evaluate(result.x), atol=1e-6)
    with compilations() as names:
        assert_converged(run(mixed(), 102))
    assert names == []


@on_mixed
def test_it_learns_where_evaluations_fail(mixed, assert_converged):
    with pytest.warns(RuntimeWarning, match="evaluations failed"):
        result = run(mixed(edge=0.5))
    assert_converged(result)
    assert result.failures.mean() < 62 / 3  # Half of the box fails.


@on_mixed
def test_a_penalty_does_no_more_harm_than_a_failure(mixed, assert_converged):
    assert_converged(run(mixed(edge=0.5, bad=[1e9, -1e9])))


@on_mixed
@pytest.mark.parametrize(("low", "high"), [(0, 1e-6), (-1e9, 1e9)])
def test_tiny_and_huge_bounds(mixed, low, high, assert_converged):
    assert_converged(run(mixed(low=low, high=high)))


@on_mixed
def test_hopeless_problems_say_so(mixed):
    with pytest.warns(RuntimeWarning, match="Every evaluation failed"):
        assert np.isfinite(run(mixed(edge=-1)).x).all()
    with pytest.warns(RuntimeWarning, match="No feasible point"):
        result = run(mixed(floor=2))
    np.testing.assert_allclose(result.violation.min(axis=1), 1, atol=0.02)


@on_mixed
@pytest.mark.parametrize("case", [{"scale": 0}, {"conflict": 0}], ids=["constant", "harmony"])
def test_a_front_of_one_point_is_found(mixed, case):
    for one in run(mixed(**case)):
        assert one.front().f[0, 0] == pytest.approx(0.2, abs=0.05)


@on_mixed
def test_it_resumes_with_the_same_bits(mixed, tmp_path, interrupt_after, assert_same):
    path = tmp_path / "run.npz"
    with pytest.warns(RuntimeWarning, match="interrupted"):
        part = run(mixed(), checkpoint=path, progress=interrupt_after(14))
    assert (part.evaluations < 62).all()
    assert_same(run(mixed(), checkpoint=path), run(mixed()))


@on_mixed
def test_a_stored_checkpoint_resumes(mixed, tmp_path, assert_converged):
    report = Mock()
    assert_converged(run(mixed(), checkpoint=shutil.copy(FIXTURE, tmp_path), progress=report))
    assert report.call_args_list[0].args[0] == 30


@on_mixed
def test_known_points_take_the_place_of_the_first_batch(mixed, assert_converged):
    x = np.random.default_rng(0).random((40, 4)) * [1, 1, 5, 0] + [0, 0, 0, 0.25]
    x[:, 2] = x[:, 2].round()
    result = run(mixed(), 24, initial=(x, *mixed().evaluate_both(x)))
    assert (result.evaluations == 24).all()
    assert_converged(result)


@pytest.mark.slow
def test_every_kind_of_variable_in_the_form_for_a_gpu(accelerator_form):
    def objectives(v):
        base = jnp.log10(v["rate"] / 1e-3) ** 2 / 4 + v["extra"] + (v["shares"][0] - 0.7) ** 2
        base += 0.2 * (
            (v["ribs"] - 2) ** 2 + (v["keep"] != np.array([1, 0, 1], bool)).sum()
        ).astype(float)
        return base + v["width"], base + 1 - v["width"]

    variables = {
        "width": Real(0, 1),
        "rate": Real(1e-6, 1, log=True),
        "ribs": Integer(0, 6),
        "extra": Choice([0.6, 0.0, 1.0, 0.3]),
        "keep": Binary(3),
        "shares": Simplex(3),
    }
    problem, algorithm = (
        Problem(objectives, variables=variables),
        moead_ego(batch_size=2, max_points=64),
    )
    result = jax.device_get(minimize(problem, algorithm, evaluations=80, record=True))
    seen = problem.decode(result.record.x)
    np.testing.assert_allclose(np.sum(seen["shares"], axis=1), 1, atol=2e-6)
    assert (result.record.x[:, 2:7] % 1 == 0).all()
    assert np.median(result.front().f.sum(axis=1)) < 1.1  # One wrong discrete value adds 0.4.


@pytest.mark.slow
def test_under_noise_it_chooses_by_the_models_and_reports_fresh_means():
    def noisy(x, key):
        return spheres(x) + 0.1 * jax.random.normal(key, (2,))

    problem = Problem(noisy, [-2] * 4, 2, stochastic=True)
    result = jax.device_get(
        minimize(problem, moead_ego(batch_size=2, max_points=80), evaluations=100)
    )
    assert result.evaluations == 100
    assert share_of_spheres(result.front().x) > 0.75
    errors = (result.f - jax.vmap(spheres)(result.x))[result.valid]
    assert abs(errors.mean()) < 3 * 0.1 / np.sqrt(errors.size)


def test_what_it_cannot_do_is_refused_before_any_run():
    tours = Problem(lambda v: v["tour"][:2], variables={"tour": Permutation(4)})
    with pytest.raises(ValueError, match="no model of permutations, and tour is one"):
        minimize(tours, "moead_ego", evaluations=50)
    with pytest.raises(ValueError, match="no model of permutations"):
        compare(["auto", "moead_ego"], tours, evaluations=100)
    with pytest.raises(ValueError, match="max_points"):
        moead_ego(max_points=2)
    with pytest.raises(ValueError, match="n_initial"):
        moead_ego(n_initial=0)


@pytest.mark.parametrize(
    ("options", "budget", "first"),
    [({}, 100, 10), ({}, 4, 4), ({"batch_size": 8}, 100, 12), ({"batch_size": 24}, 96, 24)],
)
def test_the_first_batch_is_a_latin_hypercube_that_takes_the_remainder(options, budget, first):
    algorithm = moead_ego(**options)
    x = algorithm.ask(algorithm.init(0, Problem(spheres, [0] * 4, 1), budget))[0]
    assert (np.arange(first) == np.sort(np.floor(np.asarray(x) * first), axis=0).T).all()
