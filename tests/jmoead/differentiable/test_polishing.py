import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest

import jmoead
from jmoead import Problem, Result
from jmoead.differentiable.polishing import polish

pytestmark = pytest.mark.usefixtures("quick_compilation")

RUNS, ROWS, STEPS = 2, 12, 200


def objectives(x):
    """ZDT1's front, with the second objective maximised. It needs x1 = 0.5 and x2 = 0."""
    distance = 1 + (x[1] - 0.8) ** 2 - 0.09 + x[2]
    return x[0], jnp.sqrt(x[0]) - distance + 0 * jnp.log(1.9 - x[3])


PROBLEM = Problem(
    objectives,
    [0, 0, 0, 0],
    [1, 1, 1, 3],
    constraints=lambda x: x[1] - 0.5,
    maximize=[False, True],
    integer=[False, False, False, True],
)


def gap(result):
    f = np.asarray(result.f)
    return (np.sqrt(f[..., 0]) - 1 - f[..., 1])[np.asarray(result.valid)]


@pytest.fixture(scope="module")
def rough():
    """Two runs of random points. Some are infeasible, one failed and one has an infinite slope."""
    x = np.random.default_rng(0).uniform(0, [1, 0.6, 0.3, 2], (RUNS, ROWS, 4)).astype(np.float32)
    x[..., 3] //= 1
    x[0, 0], x[0, 1] = [0, 0.2, 0.2, 1], [0.5, 0.2, 0.2, 3]
    f = np.asarray(PROBLEM.evaluate(x))
    violation = np.where(np.isnan(f[..., 1]), np.inf, np.maximum(x[..., 1] - 0.5, 0))
    counts = np.full(RUNS, 100, np.int32)
    return Result(
        x=x,
        f=f,
        valid=violation == 0,
        violation=violation,
        evaluations=counts,
        failures=0 * counts,
        budget=counts,
        key=np.zeros((RUNS, 2), np.uint32),
        stop=0 * counts,
        details={},
        history=None,
        signature=PROBLEM.signature,
        settings_json="{}",
    )


@pytest.mark.parametrize(
    ("optimizer", "share_left", "searches"),
    [
        (None, 0.05, False),
        pytest.param(optax.lbfgs(), 0.5, True, marks=pytest.mark.slow),
        (optax.sgd(1e6), 1, False),
    ],
    ids=["default", "lbfgs", "reckless"],
)
def test_points_approach_the_front_and_none_gets_worse(rough, optimizer, share_left, searches):
    polished = polish(PROBLEM, rough, optimizer, STEPS)
    x, f, valid = np.asarray(polished.x), np.asarray(polished.f), rough.valid
    assert ((f - rough.f)[valid] * [1, -1] <= 0).all()
    assert (x[valid][:, 1] <= 0.5).all() and (x >= 0).all() and (x[..., :3] <= 1).all()
    np.testing.assert_allclose(f, PROBLEM.evaluate(x), atol=1e-6)
    np.testing.assert_array_equal(x[~valid], rough.x[~valid])
    np.testing.assert_array_equal(x[..., 3], rough.x[..., 3])
    assert gap(polished).mean() <= share_left * gap(rough).mean()
    plain = 100 + ROWS * (STEPS + 2)
    assert (polished.evaluations > plain if searches else polished.evaluations == plain).all()


@pytest.mark.slow
def test_the_count_is_that_of_the_calls_made(rough):
    calls = []

    def counted(x):
        jax.debug.callback(calls.append, x)
        return objectives(x)

    options = {"maximize": [False, True], "integer": [False, False, False, True]}
    problem = Problem(counted, [0] * 4, [1, 1, 1, 3], constraints=PROBLEM.constraints, **options)
    polished = jax.block_until_ready(polish(problem, rough[1], steps=3))
    jax.effects_barrier()
    assert polished.evaluations == 100 + len(calls)


def paraboloids(variables, objectives):
    """A problem whose columns come in the order of the names."""

    def function(x):
        a, b, k = (x[variables.index(name)] for name in "abk")
        values = {"cost": a**2 + b**2 + k, "gain": -((a - 1) ** 2) - b**2}
        return [values[name] for name in objectives]

    return Problem(
        function,
        [0, 0, 0],
        [2, 2, 2],
        maximize=[name == "gain" for name in objectives],
        integer=[name == "k" for name in variables],
        variable_names=list(variables),
        objective_names=objectives,
    )


@pytest.mark.slow
def test_columns_are_matched_by_name_and_come_back_in_the_order_of_the_result(rough):
    theirs, ours = paraboloids("abk", ["cost", "gain"]), paraboloids("kab", ["gain", "cost"])
    x = np.tile(np.float32([0.5, 0.4, 1]), (ROWS, 1))
    result = rough[0].replace(x=x, f=theirs.evaluate(x), signature=theirs.signature)
    polished = polish(ours, result)
    assert polished.signature == theirs.signature
    np.testing.assert_allclose(polished.x[rough.valid[0]] - np.array([[0.5, 0, 1]]), 0, atol=0.01)
    np.testing.assert_allclose(polished.f, theirs.evaluate(polished.x), atol=1e-6)


def test_names_that_fit_only_in_part_are_refused(rough):
    result = rough.replace(signature=paraboloids("abk", ["cost", "gain"]).signature)
    other = Problem(lambda x: x[:2], [0] * 3, [2] * 3, variable_names=["b", "a", "width"])
    with pytest.raises(ValueError, match=r"variables of the result .* lack 'width'"):
        polish(other, result)


@pytest.mark.slow
def test_derivatives_are_refused(rough):
    def total(f):
        return polish(PROBLEM, rough.replace(f=f)).f.sum()

    with pytest.raises(TypeError, match="pareto_points"):
        jax.eval_shape(jax.grad(total), rough.f)


def test_bad_arguments_are_named(rough):
    with pytest.raises(ValueError, match="n_var=4, but the problem has 1"):
        polish(Problem(lambda x: (x[0], -x[0]), [0], [1]), rough)
    with pytest.raises(TypeError, match="optimizer must be like"):
        polish(PROBLEM, rough, optax.adam)
    with pytest.raises(TypeError, match="Result second"):
        polish(PROBLEM, rough.x)
    with pytest.raises(ValueError, match="steps"):
        polish(PROBLEM, rough, steps=0)
    with pytest.raises(TypeError, match="from_numpy"):
        polish(Problem.from_numpy(lambda x: x, [0, 0], [1, 1], n_obj=2), rough)


@pytest.mark.slow
@pytest.mark.usefixtures("quick_compilation")
def test_a_changed_problem_gets_its_own_values_bounds_and_constraints():
    def make(gap, upper):
        def objectives(x, gap):
            return (x**2).sum(), ((x - gap) ** 2).sum()

        limit = lambda x, gap: x[0] - 1.2 / gap**2  # noqa: E731
        return jmoead.Problem(objectives, [-3, -3], upper, constraints=limit, params=gap)

    result = jmoead.minimize(make(1.0, 3), jmoead.moead(20), evaluations=600)
    polished = jmoead.polish(make(2.0, 0.5), result, steps=20)
    x = np.asarray(polished.x)
    assert x.max() == 0.5 and 0 < polished.valid.sum() < 20
    expected = np.column_stack([(x**2).sum(axis=1), ((x - 2) ** 2).sum(axis=1)])
    np.testing.assert_allclose(polished.f, expected, rtol=1e-5, atol=1e-5)
    np.testing.assert_allclose(polished.violation, np.maximum(x[:, 0] - 0.3, 0), atol=1e-6)
    np.testing.assert_array_equal(polished.valid, polished.violation == 0)
    assert polished.settings["problem"]["params"] == {"": 2.0}
