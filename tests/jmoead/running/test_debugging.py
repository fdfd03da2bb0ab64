"""Runs under JAX's debugging settings, and what a run notices about the user's code."""

import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jmoead import EvaluationError, Problem, minimize, moead_de

pytestmark = [pytest.mark.usefixtures("quick_compilation"), pytest.mark.xdist_group("debugging")]

ALGORITHM = moead_de(8)


def line(x):
    return x[0], 1 - x[0]


def root(x):
    """Fails below 0.5."""
    return x[0], -jnp.sqrt(x[0] - 0.5)


def run(problem, algorithm=ALGORITHM, **options):
    return minimize(problem, algorithm, evaluations=40, **options)


@pytest.mark.slow
@pytest.mark.parametrize("on_host", [False, True])
def test_without_jit_the_function_sees_each_point(on_host):
    seen = []

    def watched(x):
        seen.append(float(x[0]))
        assert jax.config.jax_disable_jit
        return line(x)

    with jax.disable_jit():
        problem = (
            Problem.from_numpy(watched, [0], [1], 2) if on_host else Problem(watched, [0], [1])
        )
        seen.clear()
        result = jax.device_get(run(problem))
    assert len(seen) == 40
    assert set(result.x[:, 0].tolist()) <= set(seen)
    np.testing.assert_allclose(result.f.sum(axis=1), 1, rtol=1e-6)


@pytest.mark.slow
def test_strict_promotion_changes_no_result(assert_same):
    assert jax.config.jax_numpy_rank_promotion == "raise"
    assert jax.config.jax_numpy_dtype_promotion == "strict"
    problem = Problem(line, [0], [1])
    sweep = run(problem, seed=range(2))
    state = ALGORITHM.init(1, problem, 40)
    while not state.done:
        x, state = ALGORITHM.ask(state)
        state = ALGORITHM.tell(state, problem.evaluate(x))
    assert_same(ALGORITHM.result(state).f, sweep[1].f)
    with jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):
        assert_same(run(Problem(line, [0], [1]), seed=range(2)), sweep)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Problem(root, [0], [1]),
        lambda: Problem.from_numpy(lambda x: (x[0], 1e99 if x[0] < 0.5 else 0), [0], [1], 2),
    ],
)
def test_the_first_failure_can_end_the_run(make):
    with pytest.raises(EvaluationError, match="failed at x = ") as caught:
        run(make(), on_failure="raise")
    assert caught.value.x.shape == (1,)
    assert 0 <= caught.value.x[0] < 0.5


def test_looking_for_failures_changes_no_result(assert_same):
    problem = Problem(line, [0], [1])
    assert_same(run(problem, on_failure="raise"), run(problem))
    with pytest.raises(ValueError, match="on_failure must be"):
        run(problem, on_failure="stop")
    with pytest.raises(ValueError, match="on_failure= needs the host"):
        jax.jit(lambda: run(problem, on_failure="raise"))()


def test_debug_nans_blames_the_users_operation_only():
    with jax.debug_nans():
        assert run(Problem(line, [0], [1])).failures == 0
        with pytest.raises(FloatingPointError, match="sqrt"):
            run(Problem(root, [0], [1]))


@pytest.mark.slow
def test_a_run_follows_its_own_problem_and_algorithm(compilations):
    price, place = 1.0, np.array([0.0])

    def cost(x):
        return price * x[0], 1 - x[0]

    def move(key, x, lower, upper):
        return 0 * x + place[None]

    def solve(problem):
        result = jax.device_get(run(problem, moead_de(8, mutation=move)))
        return result.x[:, 0], result.f[:, 0]

    old = Problem(cost, [0], [1])
    price = 5.0
    x, f = solve(old)
    assert x.min() == 0
    np.testing.assert_array_equal(f, x)
    price, place[0] = 1.0, 1.0
    assert solve(old)[0].max() == 1
    with compilations() as names:
        solve(Problem(cost, [0], [1]))
    assert names == []


def test_code_traced_after_a_change_is_not_passed_on():
    step = 1.0

    def move(key, x, lower, upper):
        return step * x

    early = moead_de(8, mutation=move)
    assert early == moead_de(8, mutation=move)
    step = 0.0
    assert early != moead_de(8, mutation=move)
    jax.eval_shape(lambda: early.init(0, Problem(line, [0], [1]), 40))
    step = 1.0
    assert early != moead_de(8, mutation=move)
    assert pickle.loads(pickle.dumps(ALGORITHM)) == ALGORITHM
