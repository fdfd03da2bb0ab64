"""Host problems, evaluated without a run."""

import functools
import importlib
import multiprocessing
import operator
import pickle
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import jax
import numpy as np
import pandas as pd
import pytest
from pymoo.core.problem import ElementwiseProblem

from jmoead import Problem
from jmoead.engine.initial import read_initial

X = np.array([[1.0, 2, 4], [8, 5, 3]])


def make(function=lambda x: x[..., :2], **options):
    return Problem.from_numpy(function, [0] * 3, 9, 2, **options)


@pytest.mark.parametrize(
    ("function", "vectorized"),
    [
        (lambda x: (x[:1], x[1:2]), False),
        (lambda x: [x[0], x[None, 1:2]], False),
        (lambda x: x[None, :2], False),
        (lambda x: (x[:, :1], x[:, 1:2]), True),
        (lambda x: (x[:, 0], x[:, 1:2]), True),
    ],
)
def test_predictions_of_length_one_are_objectives(function, vectorized):
    assert make(function, vectorized=vectorized).evaluate(X).tolist() == [[1, 2], [8, 5]]


@pytest.mark.parametrize("vectorized", [False, True])
def test_vectors_and_scalars_are_joined_as_constraints(vectorized):
    def constraints(x):
        return x[..., :-1] - x[..., 1:], x.sum(axis=-1) - 1

    options = {"n_constraints": 3, "vectorized": vectorized}
    together = make(lambda x: (x[..., :2], constraints(x)), **options)
    for problem in (make(constraints=constraints, **options), together):
        assert problem.evaluate_constraints(X).tolist() == [[-1, -2, 6], [3, 2, 15]]


@pytest.mark.parametrize(
    ("function", "vectorized", "words"),
    [
        (lambda x: (x[:2], x[2]), False, r"shape \(2,\), got \(3,\)"),
        (lambda x: (x[:, 0], x.sum()), True, "columns with 2 rows"),
        (lambda x: ("a", 1), False, "must return numbers"),
    ],
)
def test_other_outputs_are_refused(function, vectorized, words):
    with pytest.raises(ValueError, match=words):
        make(function, vectorized=vectorized, on_error="fail").evaluate(X)


@pytest.mark.parametrize("wrap", [tuple, pd.Series])
def test_true_is_a_violation_and_is_reported_once(wrap):
    problem = make(constraints=lambda x: wrap([x[0] > 2, -0.5]), n_constraints=2)
    with pytest.warns(UserWarning, match="returned a bool") as caught:
        values = [problem.evaluate_constraints(X).tolist() for _ in range(2)]
    assert values == [[[0, -0.5], [1, -0.5]]] * 2
    assert len(caught) == 1


@pytest.mark.parametrize("violation", [1e-40, 1e-60])
def test_a_violation_too_small_for_float32_is_still_one(violation):
    problem = make(constraints=lambda x: violation * (x[0] - 2), n_constraints=1)
    is_violated = jax.jit(lambda g: g[:, 0] > 0)
    known = read_initial((X, X[:, :2], [[-violation], [violation]]), problem).known
    for g in (
        problem.evaluate_both(X)[1],
        jax.jit(problem.evaluate_constraints)(X),
        known.violation[:, None],
    ):
        assert is_violated(g).tolist() == [False, True]


def test_a_known_point_that_rounding_may_push_over_a_limit_is_pointed_out(recwarn):
    problem = make(constraints=lambda x: x[0] - 0.1, n_constraints=1)
    read_initial(([[0.05, 0, 0]], [[0, 0]], [[-0.05]]), problem)
    assert not recwarn
    with pytest.warns(UserWarning, match="rounding it to float32"):  # There 0.1 is 0.1000000015.
        read_initial(([[0.1, 0, 0]], [[0, 0]], [[0]]), problem)


def test_a_host_problem_is_a_problem_that_can_be_pickled():
    problem = pickle.loads(pickle.dumps(make(operator.matmul, params=np.eye(3, 2))))
    assert isinstance(problem, Problem)
    assert problem.evaluate(X).tolist() == [[1, 2], [8, 5]]


class Serialising(ThreadPoolExecutor):
    """Pickles each call and its result, as a cluster does."""

    def submit(self, function, *arguments):
        return super().submit(self._call, function, arguments)

    def _call(self, function, arguments):
        return pickle.loads(pickle.dumps(function(*pickle.loads(pickle.dumps(arguments)))))


def test_a_process_pool_refuses_what_cannot_travel(tmp_path, monkeypatch):
    # Workers cannot import a test module.
    (tmp_path / "crashing.py").write_text("def crash(x): raise ValueError(memoryview(x))")
    monkeypatch.syspath_prepend(tmp_path)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        build = functools.partial(make, executor=pool, on_error="fail")
        with pytest.raises(TypeError, match="cannot receive the params"):
            build(operator.matmul, params=threading.Lock())
        with pytest.raises(TypeError, match="cannot receive the params"):
            build(operator.matmul, params=np.eye(3, 2)).with_params({"scale": lambda: 1})
        with pytest.raises(TypeError, match=r"or its result.*memoryview"):
            build(memoryview).evaluate(X)
        # An exception that cannot travel is still the function's own.
        assert np.isnan(build(importlib.import_module("crashing").crash).evaluate(X)).all()


@pytest.mark.parametrize("on_error", ["raise", "fail"])
@pytest.mark.parametrize(
    ("function", "params"),
    [(lambda x, _: x[:2], threading.Lock()), (lambda x, _: (value for value in x), 1)],
)
def test_other_executors_are_not_mistaken_for_the_function(function, params, on_error):
    with Serialising(1) as pool, pytest.raises(TypeError, match="must be picklable"):
        make(function, params=params, executor=pool, on_error=on_error).evaluate(X)


def test_a_function_that_itself_fails_to_pickle_has_failed():
    with Serialising(1) as pool:
        problem = make(lambda x: pickle.dumps(threading.Lock()), executor=pool, on_error="fail")
        assert np.isnan(problem.evaluate(X)).all()


def test_every_worker_gets_a_share_of_the_batch():
    everyone = threading.Barrier(16, timeout=10)

    def meet(x):
        everyone.wait()
        return x[..., :2]

    class Elementwise(ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"] = meet(x)

    x = np.random.default_rng(0).random((20, 3))
    with ThreadPoolExecutor(16) as pool:
        np.testing.assert_array_equal(
            make(meet, vectorized=True, executor=pool).evaluate(x), x[:, :2]
        )
        problem = Problem.from_pymoo(Elementwise(n_var=3, n_obj=2, xl=0, xu=1), executor=pool)
        np.testing.assert_array_equal(problem.evaluate(x[:16]), x[:16, :2])


def test_cutting_a_batch_does_not_hide_a_transposed_table():
    with ThreadPoolExecutor(2) as pool, pytest.raises(ValueError, match="a row for each point"):
        make(lambda x: x.T[:2], vectorized=True, executor=pool).evaluate(np.ones((4, 3)))


@pytest.mark.parametrize("executor", [None, ThreadPoolExecutor(2)])
def test_a_pymoo_problems_own_runner_gets_whole_batches(executor):
    class Line(ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"] = [x[0], -x[0]]

    def runner(function, points):
        sizes.append(len(points))
        return [*map(function, points)]

    sizes, theirs = [], Line(n_var=1, n_obj=2, xl=0, xu=1, elementwise_runner=runner)
    f = Problem.from_pymoo(theirs, executor=executor).evaluate(np.ones((12, 1)))
    assert (sizes, f.tolist()) == ([12], [[1, -1]] * 12)
