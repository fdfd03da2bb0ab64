import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest.mock import Mock

import jax
import moocore
import numpy as np
import pytest

import jmoead
from jmoead import Problem, minimize
from jmoead.engine.state import make_setup
from jmoead.running.default import default_algorithm
from jmoead.variables import Permutation

RELEASED = Path(__file__).parents[2] / "fixtures" / "checkpoints_v2" / "default.npz"
T = np.linspace(0, 1, 500)
FRONT = np.column_stack([T**2, (1 - T) ** 2])

pytestmark = pytest.mark.usefixtures("quick_compilation")


def spheres(x):
    return (x**2).sum(axis=-1), ((x - 0.5) ** 2).sum(axis=-1)


def in_jax():
    return Problem(spheres, [-2] * 4, 2)


def on_host(n_var=4, function=spheres, **options):
    return Problem.from_numpy(function, [-2] * n_var, 2, n_obj=2, **options)


def chosen(problem, budget, initial=None):
    algorithm = default_algorithm(problem, make_setup(problem, budget, initial), budget)
    return algorithm.name, algorithm.pop_size, algorithm.batch_size


def of_random_search(budget):
    draws = np.random.default_rng(0).uniform(-2, 2, (101, budget, 4))
    return np.median([moocore.igd(np.column_stack(spheres(x)), ref=FRONT) for x in draws])


def test_the_method_follows_the_function_and_the_budget():
    assert chosen(on_host(), 100) == ("moead_ego", 100, 1)
    assert chosen(on_host(), 1000) == ("moead_ego", 100, 8)
    assert chosen(on_host(), 1001) == chosen(in_jax(), 1000) == ("auto", 25, 25)
    assert chosen(on_host(101), 30) == ("auto", 6, 6)
    assert chosen(in_jax(), 250) == ("auto", 12, 12)
    assert chosen(in_jax(), 249) == ("moead_ego", 100, 2)
    assert chosen(Problem.from_numpy(sum, n_obj=2, variables=Permutation(5)), 100)[0] == "auto"
    assert default_algorithm(in_jax(), make_setup(in_jax(), 25_000, None), 25_000) == jmoead.auto()


def test_a_batch_keeps_the_workers_busy_and_a_population_holds_the_start():
    with ThreadPoolExecutor(32) as pool:
        assert chosen(on_host(executor=pool), 400) == ("moead_ego", 100, 32)
        assert chosen(on_host(executor=pool), 100) == ("moead_ego", 100, 20)
        assert chosen(on_host(executor=pool), 2000) == ("auto", 32, 32)
    assert chosen(in_jax(), 300, initial=(np.zeros((70, 4)), np.ones((70, 2)))) == ("auto", 70, 12)


@pytest.mark.parametrize("make", [in_jax, on_host])
def test_every_budget_is_planned_to_the_last_evaluation(make):
    problem = make()
    for budget in [*range(3, 40), 190, 999, 1001, 25_050]:
        setup = make_setup(problem, budget, None)
        algorithm = default_algorithm(problem, setup, budget)
        assert (budget - algorithm.planned(setup).first_batch) % algorithm.batch_size == 0


@pytest.mark.slow
def test_a_small_auto_beats_random_search_in_the_usual_shapes():
    budget = 250
    result = jax.device_get(minimize(in_jax(), evaluations=budget, seed=range(31)))
    assert (result.evaluations == budget).all()
    assert result.x.shape == (31, 100, 4)
    assert result.details["directions"].shape == (31, 100, 2)
    distances = [moocore.igd(one.front().f, ref=FRONT) for one in result]
    assert np.median(distances) < of_random_search(budget)


@pytest.mark.slow
def test_a_simulator_gets_models_and_resumes_without_its_workers(tmp_path, interrupt_after):
    options = {"evaluations": 40, "checkpoint": tmp_path / "run.npz"}
    barrier = threading.Barrier(2, timeout=60)

    def in_pairs(x):
        barrier.wait()
        return spheres(x)

    with ThreadPoolExecutor(2) as pool, pytest.warns(RuntimeWarning, match="interrupted"):
        minimize(on_host(4, in_pairs, executor=pool), progress=interrupt_after(20), **options)
    function = Mock(side_effect=spheres)
    result = jax.device_get(minimize(on_host(4, function), **options))
    assert (function.call_count, result.evaluations, result.f.shape) == (20, 40, (100, 2))
    ran = result.settings["algorithm"]
    assert (ran["name"], ran["batch_size"]) == ("moead_ego", 2)
    assert moocore.igd(result.front().f, ref=FRONT) < of_random_search(400)
    np.testing.assert_array_equal(result.details["ideal"], result.f.min(axis=0))


@pytest.mark.slow
def test_a_growing_budget_passes_from_models_to_evolution_and_pays_for_no_design_twice(tmp_path):
    function, names, distances = Mock(side_effect=spheres), [], []
    options = {"checkpoint": tmp_path / "run.npz", "record": True, "history": 500}
    for budget in (30, 40, 1101, 1102, 4000):
        result = jax.device_get(minimize(on_host(4, function), evaluations=budget, **options))
        assert function.call_count == result.evaluations == result.budget == budget
        assert len(np.unique(result.record.x, axis=0)) == budget
        names.append(result.settings["algorithm"]["name"])
        distances.append(moocore.igd(result.front().f, ref=FRONT))
    assert names == ["moead_ego"] * 2 + ["auto"] * 3
    assert distances[4] < distances[2] < distances[1] < distances[0]
    assert (result.history.evaluations // 500).tolist() == [*range(9)]


@pytest.mark.slow
def test_models_with_another_batch_adopt_every_point(tmp_path):
    options = {"checkpoint": tmp_path / "run.npz", "seed": range(2)}
    for budget in (30, 61):
        minimize(on_host(4, spheres), jmoead.moead_ego(batch_size=2), evaluations=budget, **options)
    with np.load(options["checkpoint"]) as file:
        arrival = file["state/search/data/arrival"]
    assert (arrival > 0).sum(axis=1).tolist() == [61, 61]
    assert (arrival == 1).sum(axis=1).tolist() == [31, 31]


@pytest.mark.slow
def test_the_checkpoint_of_a_released_default_resumes_as_auto(tmp_path):
    """Version 0.1 ran `auto()` on this call, and was interrupted after 300 evaluations."""
    function = Mock(side_effect=spheres)
    path = shutil.copy(RELEASED, tmp_path)
    result = minimize(on_host(4, function), evaluations=650, checkpoint=path)
    assert (function.call_count, int(result.evaluations)) == (300, 600)
    assert result.settings["algorithm"]["pop_size"] == 100
