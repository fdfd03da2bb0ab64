"""The default's passage from models to evolution, on a plan whose models end after 24."""

import time
from unittest.mock import Mock

import jax
import moocore
import numpy as np
import pytest

from jmoead import Problem, load, minimize
from jmoead.running import default, phases

MODELS, BUDGET = 24, 240
BOTH = {0: "moead_ego", MODELS: "auto"}

pytestmark = [
    pytest.mark.slow,
    pytest.mark.xdist_group("phases"),
    pytest.mark.usefixtures("quick_compilation"),
]


@pytest.fixture(autouse=True)
def short_plan(monkeypatch):
    for name in ("_MODELS_IN_JAX", "_MODELS_ON_HOST"):
        monkeypatch.setattr(default, name, (MODELS, 10_000))


def spheres(x, gap=0.5):
    """On the front, the roots of the objectives sum to twice the gap."""
    return (x**2).sum(axis=-1), ((x - gap) ** 2).sum(axis=-1)


def run(function=spheres, evaluations=BUDGET, stochastic=False, **options):
    problem = Problem.from_numpy(function, [-2] * 4, 2, n_obj=2, stochastic=stochastic)
    return jax.device_get(minimize(problem, evaluations=evaluations, **options))


def volume(f):
    return moocore.hypervolume(f, ref=[2, 2])


def test_evolution_keeps_all_that_the_models_found_and_pays_for_no_design_twice(tmp_path):
    function = Mock(side_effect=spheres)
    result = run(function, record=True, history=60)
    assert function.call_count == result.evaluations == result.budget == BUDGET
    assert len(np.unique(result.record.x, axis=0)) == BUDGET
    assert (result.history.evaluations // 60).tolist() == [0, 1, 2, 3, 4]
    assert volume(result.front().f) > volume(result.record.f[:MODELS])
    assert repr(result).startswith("Result(moead_ego then auto, ")
    result.save(tmp_path / "result.npz")
    assert result.phases == load(tmp_path / "result.npz").phases == BOTH


@pytest.mark.parametrize("stop", [15, MODELS, MODELS + 1, 100])
def test_an_interrupted_plan_resumes_to_the_same_bits(stop, tmp_path, interrupt_after, assert_same):
    function, path = Mock(side_effect=spheres), tmp_path / "run.npz"
    with pytest.warns(RuntimeWarning, match="interrupted"):
        part = run(function, checkpoint=path, progress=interrupt_after(stop))
    assert part.phases == load(path).phases == (BOTH if stop > MODELS else {0: "moead_ego"})
    assert (load(path).status, load(path).budget) == ("interrupted", BUDGET)
    with pytest.raises(ValueError, match="can be raised but not lowered"):
        run(function, BUDGET - 1, checkpoint=path)
    assert_same(run(function, checkpoint=path), run())
    assert function.call_count == BUDGET


def test_a_run_of_models_goes_on_as_the_longer_plan(tmp_path, assert_same):
    for budget in (12, MODELS, BUDGET):
        result = run(evaluations=budget, checkpoint=tmp_path / "run.npz")
    assert_same(result, run())


@pytest.mark.parametrize("remainder", [0, 1], ids=["first step", "first batch"])
def test_ctrl_c_as_evolution_begins_returns_what_the_models_found(remainder):
    def function(x):
        if calls.call_count == MODELS:
            raise KeyboardInterrupt
        return calls(x)

    calls = Mock(side_effect=spheres)
    with pytest.warns(RuntimeWarning, match="interrupted"):
        result = run(function, BUDGET + remainder)
    assert (result.status, result.evaluations) == ("interrupted", MODELS)
    fronts = (np.unique(one.front().f, axis=0) for one in (result, run(evaluations=MODELS)))
    np.testing.assert_array_equal(*fronts)


def test_a_limit_that_is_reached_with_the_models_starts_no_evolution(monkeypatch):
    result = run(callback=lambda now: bool(now.evaluations == MODELS))
    assert (result.status, result.evaluations) == ("callback", MODELS)

    def use_up_the_time(done, _):
        if done == MODELS:
            monkeypatch.setattr(time, "monotonic", lambda now=time.monotonic: now() + 1e6)

    result = run(progress=use_up_the_time, max_seconds=1e5)
    assert (result.status, result.evaluations) == ("time", MODELS)


def test_a_seed_that_stagnates_with_the_models_gets_no_evolution(monkeypatch):
    def is_flat_for_the_first_seed(x):
        rows.append(len(x))
        return np.where(np.arange(len(x))[:, None] < len(x) // 2, 9, np.column_stack(spheres(x)))

    problem, rows = (
        Problem.from_numpy(is_flat_for_the_first_seed, [-2] * 4, 2, 2, vectorized=True),
        [],
    )
    sweep = jax.device_get(minimize(problem, evaluations=BUDGET, stagnation=10, seed=range(2)))
    assert sweep.evaluations[0] == 10 + 10 < MODELS < sweep.evaluations[1]
    assert (sum(rows), sweep.status[0]) == (sweep.evaluations.sum(), "stagnation")

    monkeypatch.setattr(phases, "_next_job", Mock(side_effect=KeyboardInterrupt))
    with pytest.warns(RuntimeWarning, match="interrupted"):
        sweep = minimize(problem, evaluations=BUDGET, stagnation=10, seed=range(2))
    assert sweep.status.tolist() == ["stagnation", "interrupted"]


def test_fresh_samples_end_the_run_and_not_each_phase():
    rng = np.random.default_rng(0)
    function = Mock(side_effect=lambda x: spheres(x) + rng.normal(0, 0.01, 2))
    result = run(function, stochastic=True, record=True)
    assert (function.call_count, result.phases) == (BUDGET, BOTH)
    assert len(np.unique(result.record.x[: 2 * MODELS], axis=0)) > MODELS
    assert np.isfinite(result.standard_error[result.valid]).all()


def test_the_plan_runs_under_jit_and_vmap():
    def solve(gap):
        problem = Problem(spheres, [-2] * 4, 2, params=gap)
        return minimize(problem, evaluations=BUDGET, history=60)

    gaps = np.array([0.5, 1], np.float32)
    sweep = jax.device_get(jax.jit(jax.vmap(solve))(gaps))
    assert sweep.phases == BOTH
    assert sweep.evaluations.tolist() == sweep.budget.tolist() == [BUDGET] * 2
    assert (sweep.history.evaluations == run(history=60).history.evaluations[None]).all()
    for gap, one in zip(gaps, sweep, strict=True):
        assert np.median(np.sqrt(one.front().f).sum(axis=1)) == pytest.approx(2 * gap, rel=0.15)
