"""A checkpoint under a larger budget, and as a result."""

import shutil
from pathlib import Path
from unittest.mock import Mock

import jax
import numpy as np
import pytest

import jmoead
from jmoead import load, minimize, moead_de, variation

pytestmark = [pytest.mark.xdist_group("moead_de"), pytest.mark.usefixtures("quick_compilation")]

FIXTURES = Path(__file__).parents[2] / "fixtures"


@pytest.fixture
def run(mixed, tmp_path):
    def call(evaluations, algorithm=None, checkpoint=tmp_path / "run.npz", **options):
        options |= {"evaluations": evaluations, "seed": range(4), "checkpoint": checkpoint}
        return jax.device_get(minimize(mixed(), algorithm or moead_de(20), **options))

    return call


@pytest.mark.parametrize("options", [{"history": 150, "record": True}, {"stagnation": 200}])
def test_any_steps_of_budget_give_the_bits_of_the_longest_run(run, options, assert_same):
    for budget in (20, 210, 215, 400, 3000):
        result = run(budget, **options)
    assert_same(result, run(3000, checkpoint=None, **options))


def test_an_interrupted_run_goes_on_under_a_larger_budget(run, interrupt_after, assert_same):
    for budget, stop in ((500, 100), (1000, 200), (1000, 600)):
        with pytest.warns(RuntimeWarning, match="interrupted"):
            run(budget, progress=interrupt_after(stop))
    assert_same(run(2000), run(2000, checkpoint=None))


def test_a_checkpoint_opens_as_its_result_so_far(run, tmp_path, interrupt_after, assert_same):
    options = {"history": 100, "record": True}
    with pytest.warns(RuntimeWarning, match="interrupted"):
        part = run(1000, progress=interrupt_after(300), **options)
    assert_same(load(tmp_path / "run.npz"), part)
    whole = run(1000, **options)
    assert_same(load(tmp_path / "run.npz"), whole)
    assert load(tmp_path / "run.npz").settings["problem"]["name"] == "mixed"
    assert (whole.status == "budget").all()


def test_an_older_checkpoint_says_how_to_get_its_result():
    with pytest.raises(ValueError, match=r"holds no result.*max_seconds=0"):
        load(FIXTURES / "checkpoints_v1" / "moead_de.npz")


def test_an_older_checkpoint_goes_on_under_a_larger_budget(run, tmp_path, assert_converged):
    path = shutil.copy(FIXTURES / "checkpoints_v1" / "moead_de.npz", tmp_path)
    report = Mock()
    result = run(4000, checkpoint=path, progress=report)
    assert report.call_args_list[0].args[0] >= 1500
    assert (result.evaluations == 4000).all()
    assert_converged(result)


@pytest.mark.slow
def test_a_users_schedule_begins_again_and_that_phase_resumes(
    run, tmp_path, interrupt_after, assert_same, assert_converged
):
    algorithm = moead_de(
        20, constraint_rule=lambda violations, progress: jax.nn.relu(0.1 - progress / 5)
    )
    run(500, algorithm)
    copy = shutil.copy(tmp_path / "run.npz", tmp_path / "copy.npz")
    with pytest.warns(RuntimeWarning, match="interrupted"):
        run(3000, algorithm, progress=interrupt_after(600))
    result = run(3000, algorithm)
    assert_same(result, run(3000, algorithm, checkpoint=copy))
    assert_converged(result)
    random_half = 10
    with np.load(copy) as file:
        assert file["state/clock/step"].tolist() == [(3000 - 500 - random_half) // 20] * 4


@pytest.mark.slow
def test_a_users_operator_that_ignores_the_time_keeps_the_bits(run, assert_same):
    algorithm = jmoead.moead_de(20, mutation=lambda *arguments: variation.polynomial(*arguments))
    run(200, algorithm)
    assert_same(run(1000, algorithm), run(1000, algorithm, checkpoint=None))
