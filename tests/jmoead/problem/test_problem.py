import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jmoead import Problem


def pair(x):
    return x[0], 1 - x[0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"lower": [0, 2]}, r"reversed.*lower\[1\] = 2"),
        ({"upper": [1, np.inf]}, "must be finite"),
        ({"lower": [np.nan, 0]}, "must be finite"),
        ({"upper": [1, 1, 1]}, "one length"),
        ({"lower": [], "upper": []}, "at least one variable"),
        ({"lower": [0, 1e9], "upper": [1, 1e9 + 1]}, "float32 cannot resolve"),
        ({"lower": [0, 0.2], "upper": [1, 0.8], "integer": True}, "hold no integer"),
        ({"objectives": jnp.sum}, "at least two objectives"),
        ({"objectives": lambda x: jnp.outer(x, x)}, r"returned shape \(2, 2\)"),
        ({"objectives": lambda x: None}, "must return numbers"),
        ({"objectives": lambda x: jnp.zeros(1000)}, "objectives is limited"),
        ({"maximize": [0, 1]}, "one bool per objective"),
        ({"objective_names": ["cost"]}, "must hold 2 strings"),
        ({"variable_names": ["a", "a"]}, "'a' repeats"),
    ],
)
def test_bad_descriptions_are_named(changes, words):
    with pytest.raises(ValueError, match=words):
        Problem(**{"objectives": pair, "lower": [0, 0], "upper": [1, 1]} | changes)


@pytest.mark.parametrize(
    "function",
    [np.sin, lambda x: np.array([x[0], x[1]]), lambda x: x if x[0] > 0 else -x],
    ids=["ufunc", "array", "branch"],
)
def test_numpy_code_is_pointed_to_from_numpy(function):
    with pytest.raises(TypeError, match="from_numpy"):
        Problem(function, [0, 0], [1, 1])


def test_bounds_are_rounded_inwards():
    problem = Problem(pair, [0.7, 0.5], [1.1, 2.5], integer=[False, True])
    assert 0.7 <= float(problem.lower[0]) < float(problem.upper[0]) <= 1.1
    assert (problem.lower[1], problem.upper[1]) == (1, 2)


def test_a_host_problem_evaluates_any_array_of_points_in_float64():
    problem = Problem.from_numpy(lambda x, k: k * x, [0, 0], [1, 1], n_obj=2, params=3)
    x = np.random.default_rng(0).random((2, 3, 2))
    np.testing.assert_array_equal(problem.evaluate(x), 3 * x)
    np.testing.assert_array_equal(problem.with_params(5).evaluate(x[0, 0]), 5 * x[0, 0])
    assert problem.evaluate_constraints(x).shape == (2, 3, 0)


def test_a_host_problem_under_vmap_still_gets_one_batch():
    shapes = []

    def columns(x):
        shapes.append(x.shape)
        return x[:, 0], 1 - x[:, 1]

    problem = Problem.from_numpy(columns, [0, 0], [1, 1], n_obj=2, vectorized=True)
    f = jax.jit(jax.vmap(problem.evaluate))(np.full((3, 4, 2), 0.25))
    np.testing.assert_array_equal(f, np.tile([0.25, 0.75], (3, 4, 1)))
    assert shapes == [(12, 2)]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"objectives": lambda x: [1, 2, 3]}, r"shape \(2,\), got \(3,\)"),
        ({"objectives": lambda x: None}, "must return numbers"),
        ({"objectives": np.transpose, "vectorized": True}, r"shape \(3, 2\), got \(2, 3\)"),
        ({"objectives": np.sin, "n_constraints": 1}, r"pair \(f, g\)"),
        ({"constraints": pair}, "Give n_constraints"),
        ({"on_error": "ignore"}, "on_error must be"),
        ({"n_obj": 1}, "at least two objectives"),
    ],
)
def test_mistakes_in_a_host_problem_are_errors_and_never_failures(options, words):
    options = {"objectives": pair, "n_obj": 2, "on_error": "fail"} | options
    with pytest.raises(ValueError, match=words):
        Problem.from_numpy(lower=[0, 0], upper=[1, 1], **options).evaluate(np.zeros((3, 2)))


@pytest.mark.parametrize("name", ["zdt1", "tnk"])
def test_a_pymoo_problem_keeps_its_values_and_bounds(name):
    from pymoo.problems import get_problem

    theirs = get_problem(name)
    ours = Problem.from_pymoo(theirs)
    x = np.random.default_rng(0).uniform(theirs.xl, theirs.xu, (5, theirs.n_var))
    expected = theirs.evaluate(x, return_values_of=["F", "G"])
    jax.tree.map(np.testing.assert_array_equal, ours.evaluate_both(x), tuple(expected))
    np.testing.assert_allclose(ours.upper, theirs.xu, rtol=1e-6)


def test_pymoo_integers_and_equalities_take_one_pass():
    from pymoo.core.problem import ElementwiseProblem

    calls = []

    class Lookup(ElementwiseProblem):
        def _evaluate(self, x, out):
            calls.append(x)
            out["F"], out["H"] = [[5, 7, 9][x[0]], x[1]], [x[0] - x[1]]

    theirs = Lookup(n_var=2, n_obj=2, n_eq_constr=1, xl=0, xu=2, vtype=int)
    problem = Problem.from_pymoo(theirs, tolerance=0.25)
    f, g = problem.evaluate_both([[1, 1], [0, 2]])
    assert (f.tolist(), g.tolist(), len(calls)) == ([[7, 1], [5, 2]], [[-0.25], [1.75]], 2)
    assert problem.signature.integer == (True, True)
