import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest.mock import Mock

import jax
import jax.numpy as jnp
import moocore
import numpy as np
import pytest

import jmoead
from jmoead import Problem, minimize
from jmoead.engine.state import make_setup
from jmoead.running.default import default_phase
from jmoead.variables import Permutation, Real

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
    """The first phase's algorithm, population, batch and evaluations."""
    algorithm, left = default_phase(problem, make_setup(problem, budget, initial), budget)
    return algorithm.name, algorithm.pop_size, algorithm.batch_size, budget - left


def of_random_search(budget):
    draws = np.random.default_rng(0).uniform(-2, 2, (101, budget, 4))
    return np.median([moocore.igd(np.column_stack(spheres(x)), ref=FRONT) for x in draws])


def test_models_get_a_small_budget_and_fade_out_of_a_large_one():
    assert chosen(on_host(), 399) == chosen(in_jax(), 399) == ("moead_ego", 100, 1, 399)
    assert [chosen(in_jax(), b)[2] for b in (400, 599, 600)] == [4, 4, 8]
    assert chosen(on_host(), 1099) == ("moead_ego", 100, 8, 1099)
    assert [chosen(on_host(), b)[3] for b in (1100, 11_999, 19_999)] == [1000, 1000, 200]
    assert [chosen(in_jax(), b)[3] for b in (699, 700, 6000, 9999)] == [699, 600, 400, 200]
    assert chosen(in_jax(), 10_000) == ("auto", 70, 70, 10_000)


@pytest.mark.parametrize("make", [in_jax, on_host])
def test_a_usual_budget_is_plain_auto(make):
    assert default_phase(make(), make_setup(make(), 20_000, None), 20_000) == (jmoead.auto(), 0)


def test_what_models_cannot_learn_goes_to_evolution():
    assert chosen(on_host(101), 30) == ("auto", 6, 6, 30)
    assert chosen(Problem.from_numpy(sum, n_obj=2, variables=Permutation(5)), 100)[0] == "auto"


def test_a_batch_keeps_the_workers_busy_and_a_population_holds_the_start():
    with ThreadPoolExecutor(32) as pool:
        assert chosen(on_host(executor=pool), 400)[:3] == ("moead_ego", 100, 32)
        assert chosen(on_host(executor=pool), 100)[:3] == ("moead_ego", 100, 20)
        assert chosen(on_host(101, executor=pool), 2000)[:3] == ("auto", 32, 32)
    known = np.zeros((70, 101)), np.ones((70, 2))
    assert chosen(on_host(101), 300, initial=known)[:3] == ("auto", 70, 12)


def halved_until_small(x):
    return jax.lax.while_loop(lambda y: y.max() > 1, lambda y: y / 2, x)


def simulated_for_long(x):
    return jax.lax.scan(lambda y, _: (jnp.tanh(y * x), None), x, length=10**6)[0]


@pytest.mark.parametrize(
    ("inner", "name"),
    [
        (jnp.tanh, "moead_gradient"),
        (jnp.round, "auto"),
        (jax.lax.stop_gradient, "auto"),
        (halved_until_small, "auto"),
        (simulated_for_long, "auto"),
    ],
)
def test_many_reals_get_descent_if_they_have_a_gradient_that_fits_in_memory(inner, name):
    assert chosen(Problem(lambda x: spheres(inner(x)), [-2] * 101, 2), 25_000)[0] == name
    assert chosen(Problem(lambda x: spheres(inner(x)), [-2] * 100, 2), 25_000)[0] == "auto"


def test_a_network_on_minibatches_gets_few_long_paths():
    def losses(weights, key):
        return spheres(weights + jax.random.normal(key))

    network = Problem(losses, variables=Real(-5, 5, shape=501), stochastic=True)
    assert chosen(network, 25_000) == ("moead_gradient", 10, 10, 25_000)


@pytest.mark.parametrize("make", [in_jax, on_host, lambda: on_host(101)])
def test_every_budget_is_planned_to_the_last_evaluation(make):
    problem = make()
    for budget in [*range(3, 40), 190, 401, 999, 1101, 7777, 25_050]:
        left = budget
        while left:
            setup = make_setup(problem, left, None)
            algorithm, later = default_phase(problem, setup, budget)
            first = algorithm.planned(setup.with_budget(left - later)).first_batch
            assert (left - later - first) % algorithm.batch_size == 0
            left = later


@pytest.mark.slow
def test_a_small_auto_beats_random_search_in_the_usual_shapes(monkeypatch):
    monkeypatch.setattr("jmoead.running.default.MOST_MODELLED_VARIABLES", 3)
    budget, problem = 250, on_host(vectorized=True)
    result = jax.device_get(minimize(problem, evaluations=budget, seed=range(31)))
    assert (result.evaluations == budget).all()
    assert result.x.shape == (31, 100, 4)
    assert result.details["directions"].shape == (31, 100, 2)
    distances = [moocore.igd(one.front().f, ref=FRONT) for one in result]
    assert np.median(distances) < of_random_search(budget)


@pytest.mark.slow
def test_a_smaller_population_returns_a_hundred_points_at_even_steps():
    f = minimize(in_jax(), evaluations=10_000).front().f
    steps = np.linalg.norm(np.diff(f[np.argsort(f[:, 0])], axis=0), axis=1)
    assert len(f) == 100
    assert steps.std() < 0.2 * steps.mean()  # Halving the largest gap 98 times leaves 0.35.


@pytest.mark.slow
def test_descent_solves_a_smooth_problem_and_gives_way_where_its_gradients_mislead():
    def objectives(x, honesty):
        """The gradient is `honesty` times the true one."""
        x = jax.lax.stop_gradient(x) + honesty * (x - jax.lax.stop_gradient(x))
        return jnp.array(spheres(x)) / 30

    def distances(honesty, algorithm=None):
        problem = Problem(objectives, [-1] * 120, 1, params=honesty)
        sweep = jax.device_get(minimize(problem, algorithm, evaluations=6000, seed=range(5)))
        return sweep, np.array([moocore.igd(run.front().f, ref=FRONT) for run in sweep])

    sweep, honest = distances(1.0)
    assert (sweep.phases, sweep.x.shape) == ({0: "moead_gradient"}, (5, 100, 120))
    assert honest.max() < 0.02  # A hundred exact points at even steps have 0.004.
    assert np.median(distances(-1.0)[1]) < np.median(distances(1.0, jmoead.auto(50))[1])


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
