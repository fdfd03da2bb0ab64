"""A short job is launched step by step and a long one as a loop, with the same bits."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import problems
from jmoead import Problem, auto, minimize, moead_awa, moead_de, nsga2
from jmoead.problem.problem import programs
from jmoead.running import launchers, planning
from jmoead.running.launchers import LoopLauncher, StepLauncher

MATRIX = np.random.default_rng(0).normal(size=(5, 5))


def partly_fixed(x, p):
    """A loop takes the products of `p` out, where a lone call would fuse them with their sums."""
    return x @ (p @ p.T) @ x + p[0, 0] * p[1, 1], ((x - p[0] * p[1]) ** 2).sum()


def rounded_and_constrained():
    options = {"integer": [True] + [False] * 4, "constraints": lambda x, p: p[2] @ x - 1}
    return Problem(partly_fixed, np.zeros(5), np.full(5, 3), params=MATRIX, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "factory"),
    [
        (rounded_and_constrained, auto),
        (rounded_and_constrained, nsga2),
        (lambda: problems.get("wfg4"), moead_de),
        (lambda: problems.get("cf3"), moead_awa),
    ],
)
def test_both_ways_give_the_same_bits(make, factory, monkeypatch, assert_same):
    results = []
    for in_a_loop in (False, True):
        monkeypatch.setattr(planning, "_loop_pays", lambda *_, answer=in_a_loop: answer)
        results.append(minimize(make(), factory(20), evaluations=3000, history=1000))
    assert_same(*jax.device_get(results))


@pytest.fixture
def chosen(monkeypatch):
    """The kind of launcher that a call gets. Nothing is compiled."""

    class ChosenError(Exception):
        pass

    def stop(self, *_):
        raise ChosenError(type(self))

    monkeypatch.setattr(launchers.Launcher, "__init__", stop)

    def choose(problem, steps, seeds=1):
        with pytest.raises(ChosenError) as caught:
            minimize(problem, moead_de(10), evaluations=10 + 10 * steps, seed=range(seeds))
        return caught.value.args[0]

    return choose


def line(slope):
    return Problem(lambda x: (x[0], -slope * x[0]), [0], [1])


def test_a_long_job_gets_a_loop_and_later_short_ones_keep_it(chosen):
    assert chosen(line(1.25), 100, seeds=4) is StepLauncher
    assert chosen(line(1.25), 500, seeds=30) is LoopLauncher
    assert chosen(line(1.25), 100) is LoopLauncher
    assert chosen(line(1.75), 100) is StepLauncher


def test_many_short_jobs_get_a_loop_in_the_end(chosen):
    count = planning.MOST_SINGLE_STEPS_IN_ALL // 1000
    kinds = [chosen(line(2.25), 1000) for _ in range(count + 2)]
    assert kinds == [StepLauncher] * count + [LoopLauncher] * 2


def test_heavy_work_that_does_not_depend_on_x_gets_a_loop(chosen):
    def objectives(x, p):
        return x[0], jnp.linalg.norm(p @ p.T) * (1 - x[0])

    assert chosen(Problem(objectives, [0], [1], params=np.ones((400, 400))), 10) is LoopLauncher
    assert chosen(Problem(objectives, [0], [1], params=np.ones((4, 4))), 10) is StepLauncher


def test_fixed_work_counts_the_numbers_of_operations_without_x():
    def work(function):
        problem = Problem(function, np.zeros(7), np.ones(7), params=np.ones(7))
        return programs(problem)[0].fixed_work

    assert work(lambda x, p: x * p) == 0
    assert work(lambda x, p: x * jnp.sin(p)) == 7 + 7
    assert work(lambda x, p: jax.jit(lambda a, b: jnp.sin(a) * (b * b))(x, p)) == 7 + 7 + 7


def test_an_edited_objective_compiles_only_itself(compilations):
    minimize(line(3.25), moead_de(6), evaluations=60)
    with compilations() as names:
        edited = Problem(lambda x: (x[0], 1 - x[0] ** 2), [0], [2], objective_names=["a", "b"])
        result = jax.device_get(minimize(edited, moead_de(6), evaluations=90))
    assert names == ["jit(evaluate)"]
    assert result.signature.objective_names == ("a", "b")
    np.testing.assert_allclose(result.f[:, 1], 1 - result.x[:, 0] ** 2, atol=1e-6)
