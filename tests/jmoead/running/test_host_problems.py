"""Runs on Python functions. All have one shape, and so share their compiled ask and tell."""

import functools
import multiprocessing
import operator
import threading
from concurrent.futures import ProcessPoolExecutor

import jax
import numpy as np
import pytest

from jmoead import Problem, minimize, moead_de
from jmoead.problem.simulator import EvaluationError

pytestmark = [pytest.mark.xdist_group("host"), pytest.mark.usefixtures("quick_compilation")]

LOWER, UPPER = [0.1, 0.1, 0], [0.7, 0.1, 3]


def simulate(x):
    """Objectives and one constraint, for a point or a batch."""
    u, _, k = np.transpose(x)
    return np.transpose([u + k, 1 - u + k]), np.transpose([0.2 - u])


def make(function=simulate, **options):
    options = {"n_constraints": 1, "integer": [False, False, True]} | options
    return Problem.from_numpy(function, LOWER, UPPER, n_obj=2, **options)


def run(problem, **options):
    options = {"evaluations": 200, "seed": range(3)} | options
    return jax.device_get(minimize(problem, moead_de(10), **options))


def recording(calls):
    def function(x):
        calls.append(x.copy())
        values = simulate(x)
        x[...] = np.nan  # The run must not notice.
        return values

    return function


def fragile(x):
    if np.any(x[..., 0] > 0.69):
        raise ZeroDivisionError("mesh collapsed")
    return simulate(x)


def test_each_call_gets_the_whole_batch_of_all_seeds_and_nothing_else(assert_same):
    calls = []
    result = run(make(recording(calls), vectorized=True))
    assert [call.shape for call in calls] == [(30, 3)] * 20
    x = np.concatenate(calls)
    assert x.dtype == np.float64
    assert ((x >= LOWER) & (x <= UPPER)).all()
    assert (x[:, 2] % 1 == 0).all()
    assert result.front().f.sum(axis=1) == pytest.approx(1)
    assert result.front().x[:, 0].min() >= 0.2
    assert_same(run(make()), result)
    assert_same(run(make(lambda x: simulate(x)[0], constraints=lambda x: 0.2 - x[0])), result)


def test_stagnated_seeds_are_not_evaluated():
    calls = []
    result = run(make(recording(calls)), evaluations=10_000, stagnation=30)
    assert len(set(result.evaluations)) > 1
    assert len(calls) == result.evaluations.sum()


@pytest.mark.slow
def test_known_starting_points_are_not_evaluated():
    calls, x = [], np.array([[0.1, 0.1, 0], [0.7, 0.1, 0]])
    run(make(recording(calls)), initial=(x, *simulate(x)), evaluations=8)
    assert len(calls) == 3 * 8


@pytest.mark.parametrize("vectorized", [False, True])
def test_an_exception_names_its_point_and_a_repaired_function_resumes(
    tmp_path, assert_same, vectorized
):
    path, calls = tmp_path / "run.npz", []
    with pytest.raises(EvaluationError, match=r"mesh collapsed.* at x = \[0\.[67]") as caught:
        run(make(fragile, vectorized=vectorized), checkpoint=path)
    assert caught.value.x[0] > 0.69
    assert isinstance(caught.value.__cause__, ZeroDivisionError)
    assert_same(run(make(recording(calls)), checkpoint=path), run(make()))
    assert (calls[0] == caught.value.x).all()


def test_exceptions_count_as_failures_if_asked(assert_same):
    with pytest.warns(RuntimeWarning, match="evaluations failed"):
        one, many = (run(make(fragile, on_error="fail", vectorized=v)) for v in (False, True))
    assert one.failures.sum() > 0
    assert one.x[..., 0].max() <= 0.69
    assert_same(one, many)


def test_ctrl_c_inside_a_simulation_keeps_the_finished_batches():
    calls = []

    def interrupted(x):
        if len(calls) == 100:
            raise KeyboardInterrupt
        return recording(calls)(x)

    with pytest.warns(RuntimeWarning, match="interrupted"):
        result = run(make(interrupted, on_error="fail"))
    assert result.evaluations.tolist() == [30] * 3


@pytest.mark.slow
def test_a_process_pool_gives_the_serial_result(assert_same):
    # Workers cannot import a test module, so the functions come from the standard library.
    function = functools.partial(operator.matmul, np.array([[1.0, 0, 1], [-1, 0, 1]]))
    options = {"constraints": functools.partial(operator.matmul, np.array([-1.0, 2, 0]))}
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        result = run(make(function, executor=pool, **options), evaluations=50)
        with pytest.raises(TypeError, match="top level of a module"):
            make(lambda x: x, executor=pool)
    assert_same(result, run(make(function, **options), evaluations=50))


@pytest.mark.slow
def test_a_dask_cluster_gives_the_serial_result_and_repeats_equal_calls(assert_same, tmp_path):
    from dask.distributed import Client, LocalCluster

    def remote(x):
        return x[:, :1] * [1, -1] + x[:, 2:] + [0, 1], 0.2 - x[:, 0]

    cluster = LocalCluster(
        n_workers=0,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path),
    )
    with cluster, Client(cluster) as client:
        executor = client.get_executor()
        threading.Timer(0.2, cluster.scale, [1]).start()
        noise = lambda x: len(x) + np.random.default_rng().random((len(x), 2))  # noqa: E731
        noisy = Problem.from_numpy(noise, 0, 1, 2, vectorized=True, executor=executor)
        f = noisy.evaluate(np.zeros((40, 1)))
        assert len(np.unique(f, axis=0)) == 40 and f.max() < 2  # Each point was a task.
        result = run(make(remote, vectorized=True, executor=executor, chunk_size=8), evaluations=50)
    assert_same(result, run(make(remote, vectorized=True), evaluations=50))
