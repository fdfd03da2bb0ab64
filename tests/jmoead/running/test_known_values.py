"""Each constraint is kept, and earlier values are trusted only for the same problem."""

from dataclasses import dataclass

import jax
import numpy as np
import pytest

import jmoead
from jmoead import Front, Problem, minimize, moead_de
from jmoead.parts import Adaptation, Population, compose

pytestmark = [
    pytest.mark.xdist_group("known"),
    pytest.mark.filterwarnings("error"),
    pytest.mark.usefixtures("quick_compilation"),
]


def objectives(x, *_):
    return x[..., 0], 1 - x[..., 0] + x[..., 1] ** 2


def limits(x, most=0.9):
    return x[..., 1] - 0.9, x[..., 0] - most


def in_jax(most=0.9, objectives=objectives):
    return Problem(objectives, [0, 0], 1, constraints=lambda x: limits(x, most))


def on_host(calls=None, count=2, **options):
    def simulate(x, most=0.3):
        if calls is not None:
            calls.append(x)
        return objectives(x), limits(x, most)[:count]

    return Problem.from_numpy(simulate, [0, 0], 1, n_obj=2, n_constraints=count, **options)


def run(problem, **options):
    result = minimize(problem, moead_de(10), **{"evaluations": 200} | options)
    return jax.device_get(result).replace(inputs_json=result.inputs_json)


def assert_true_constraints(points, most=0.3):
    np.testing.assert_allclose(points.g, np.stack(limits(points.x, most), axis=-1), atol=1e-6)


@pytest.mark.parametrize("make", [lambda: in_jax(0.3), on_host])
def test_every_form_of_a_result_holds_each_constraint(make, tmp_path):
    seen = []
    run(make(), record=True, callback=seen.append).save(tmp_path / "result.npz")
    result = jmoead.load(tmp_path / "result.npz")
    front, record = result.front(), result.record
    merged = Front.merge([front, record.front()])
    for points in (result, seen[0], record, front, merged, front[::2], front.knee()):
        assert_true_constraints(points)
    assert (record.g > 0).any()
    for points in (result, record, front):
        np.testing.assert_array_equal(points.to_pandas()[["g1", "g2"]], points.g)


@pytest.mark.slow
def test_so_does_a_result_from_jit_from_polish_and_from_fresh_samples():
    within = jax.jit(lambda: minimize(in_jax(0.3), moead_de(10), evaluations=200, seed=range(2)))()
    assert_true_constraints(within)
    assert_true_constraints(jmoead.polish(in_jax(0.2), within, steps=5), 0.2)
    assert_true_constraints(run(on_host(stochastic=True)))


def test_a_record_starts_a_run_and_none_of_its_designs_is_paid_for_again():
    calls = []
    record = run(on_host(calls), record=True).record
    result = run(on_host(calls), initial=record, evaluations=10)
    assert len(np.unique(calls, axis=0)) == len(calls) == 210
    assert_true_constraints(result)
    assert np.isin(result.x[:, 0], record.x[:, 0]).any()


@pytest.mark.parametrize(
    ("before", "after", "cause"),
    [
        (lambda: on_host(count=1), on_host, "constraints are not as many"),
        (lambda: on_host(params=0.9), lambda: on_host(params=0.3), "`params` is not"),
        (lambda: on_host(params=0.3, name="a"), lambda: on_host(params=0.3, name="b"), "name"),
        (in_jax, lambda: in_jax(0.3), "functions give other values"),
        (lambda: in_jax(0.3, lambda x: x - 1), lambda: in_jax(0.3), "functions give other values"),
    ],
)
def test_the_values_of_another_problem_are_not_trusted(before, after, cause):
    earlier = run(before())
    with pytest.warns(UserWarning, match=f"evaluated again.*{cause}"):
        front = run(after(), initial=earlier, evaluations=30).front()
    assert front.x[:, 0].max() <= np.float32(0.3)
    np.testing.assert_allclose(front.f, np.transpose(objectives(front.x)), atol=1e-6)


@pytest.mark.parametrize("part", [lambda r: r, lambda r: r.front(), lambda r: r.record])
def test_a_changed_limit_is_found_in_a_front_and_a_record_too_and_the_same_one_passes(part):
    earlier = part(run(in_jax(), record=True, evaluations=50))
    run(in_jax(), initial=earlier, evaluations=30)
    with pytest.warns(UserWarning, match="functions give other values"):
        assert run(in_jax(0.3), initial=earlier).front().x[:, 0].max() <= np.float32(0.3)


@dataclass(frozen=True)
class Reversing(Adaptation):
    """It knows a population as three arrays."""

    def observe(self, search, children, decomposition, context):
        x, f, violation = search.population
        return search._replace(population=Population(x[::-1], f[::-1], violation[::-1]))


@dataclass(frozen=True)
class ReversingWholeRows(Adaptation):
    moves_whole_rows = True

    def observe(self, search, children, decomposition, context):
        return search._replace(population=jax.tree.map(lambda a: a[::-1], search.population))


@pytest.mark.slow
def test_a_variant_keeps_its_constraints_if_it_moves_whole_rows():
    by_fields, by_rows = (
        minimize(in_jax(0.3), compose("mine", 10, {}, adaptation=part), evaluations=200)
        for part in (Reversing(), ReversingWholeRows())
    )
    assert by_fields.g is None
    np.testing.assert_array_equal(by_fields.x, by_rows.x)
    assert_true_constraints(by_rows)
