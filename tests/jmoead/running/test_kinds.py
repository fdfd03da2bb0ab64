"""Runs on every kind of variable at once."""

import itertools
import math

import jax
import jax.numpy as jnp
import moocore
import numpy as np
import pytest

import jmoead
from jmoead import Problem, minimize
from jmoead.algorithms.registry import EVOLUTIONARY
from jmoead.running import planning
from jmoead.variables import Binary, Choice, Integer, Permutation, Real, Simplex

# Each of the others breeds as one of these does.
BREEDERS = ["auto", "moead_gradient", "moead", "moead_de", "moead_awa", "moead_gm", "moead_qgm"]
BREEDERS += ["moead_amr", "moead_awg", "imoead_da", "nsga2"]

pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.usefixtures("quick_compilation"),
]

VARIABLES = {
    "width": Real(0, 1),
    "rate": Real(1e-6, 1, log=True),
    "ribs": Integer(-2, 5),
    "density": Choice({"steel": 8.0, "oak": 0.0, "tin": 7.0}),
    "keep": Binary(3),
    "tour": Permutation(4),
    "shares": Simplex(3),
}


def objectives(v):
    """On the front cost + loss = 1, with 3 ribs of oak, all kept, in order, at a rate of 0.001."""
    xp = v["shares"].__array_namespace__()
    wrong = (v["tour"] != np.arange(4)).sum() + (~v["keep"]).sum() + abs(v["ribs"] - 3)
    toll = 0.1 * (xp.asarray(wrong, float) + v["density"] + abs(xp.log10(v["rate"]) + 3))
    return {"cost": v["width"] + toll, "loss": 1 - v["width"] + toll}


def equalities(v):
    return v["shares"][0] - v["width"] / 2


def make(on_host=False):
    if on_host:
        return Problem.from_numpy(objectives, variables=VARIABLES, equalities=equalities, n_obj=2)
    return Problem(objectives, variables=VARIABLES, equalities=equalities)


def assert_valid(problem, x):
    v = problem.decode(x)
    assert ((x >= problem.lower) & (x <= problem.upper)).all()
    assert (x[:, 2:11] == x[:, 2:11].round()).all()
    assert (np.sort(v["tour"]) == np.arange(4)).all()
    np.testing.assert_allclose(v["shares"].sum(axis=1), 1, atol=2e-6)
    assert (np.abs(v["shares"][:, 0] - v["width"] / 2) <= 1e-4).mean() > 0.99


@pytest.mark.slow
@pytest.mark.parametrize("name", BREEDERS)
def test_every_evaluated_point_is_valid_and_the_front_is_found(name):
    problem = make()
    algorithm = EVOLUTIONARY[name](20, batch_size=20)
    result = minimize(problem, algorithm, evaluations=3000, seed=range(3), record=True)
    assert_valid(problem, np.asarray(result.record.x).reshape(-1, problem.n_var))
    best = [run.front().f.sum(axis=1).min() for run in result]
    assert np.median(best) < 1.1  # One wrong discrete value costs at least 0.2.


@pytest.mark.slow
def test_the_accelerator_form_keeps_them_valid(accelerator_form):
    result = minimize(make(), jmoead.auto(20), evaluations=2000)
    assert_valid(make(), np.asarray(result.x))
    assert result.front().f.sum(axis=1).min() < 1.1


@pytest.mark.xdist_group("kinds")
def test_a_host_run_speaks_in_the_users_names_through_its_files(
    tmp_path, interrupt_after, assert_same
):
    options = {"evaluations": 600, "record": True, "seed": [0, 1], "initial": None}
    whole = minimize(make(on_host=True), jmoead.nsga2(20), **options)
    assert_valid(make(), np.asarray(whole.record.x[0]))
    assert len(np.unique(whole.record.x[1], axis=0)) == 600

    options |= {"checkpoint": tmp_path / "run.npz"}
    with pytest.warns(RuntimeWarning, match="interrupted"):
        part = minimize(make(True), jmoead.nsga2(20), progress=interrupt_after(200), **options)
    np.testing.assert_array_equal(part.record.x, whole.record.x[:, :200])
    for _ in ("resumed", "finished"):
        assert_same(minimize(make(on_host=True), jmoead.nsga2(20), **options), whole)

    whole.save(tmp_path / "result.npz")
    loaded = jmoead.load(tmp_path / "result.npz")
    assert loaded.to_pandas().equals(whole.to_pandas())
    assert loaded.record.to_pandas().equals(whole.record.to_pandas())
    assert list(loaded.front().to_pandas())[-4:] == ["shares[2]", "cost", "loss", "g1"]
    assert loaded.front().knee().variables["density"] == "oak"
    assert whole.front().knee().variables["density"] == 0
    assert len(jmoead.Front.merge([loaded.front(), whole.front()])) == len(whole.front())


@pytest.mark.slow
@pytest.mark.production
def test_all_ways_of_launching_give_the_same_bits(monkeypatch, assert_same):
    def noisy(v, key):
        return jnp.stack([*objectives(v).values()]) + 0.01 * jax.random.normal(key, (2,))

    problem = Problem(noisy, variables=VARIABLES, equalities=equalities, stochastic=True)
    recorded = minimize(problem, jmoead.moead_de(20), evaluations=1000, record=True)
    for in_a_loop in (False, True):
        monkeypatch.setattr(planning, "_loop_pays", lambda *_, answer=in_a_loop: answer)
        result = minimize(problem, jmoead.moead_de(20), evaluations=1000)
        assert_same(result, recorded.replace(record=None))


@pytest.mark.slow
def test_a_loop_by_hand_and_one_inside_jit_meet_the_equalities():
    problem, algorithm = make(), jmoead.nsga2(20)
    state = algorithm.init(0, problem, evaluations=200)
    while not state.done:
        x, state = algorithm.ask(state)
        x = problem.project(x)
        state = algorithm.tell(state, *problem.evaluate_both(x), x=x)
    inside = jax.jit(lambda p: minimize(p, algorithm, evaluations=200))(problem)
    for result in (algorithm.result(state), inside):
        assert result.valid.all()
        assert_valid(problem, np.asarray(result.x))


@pytest.mark.slow
def test_polishing_moves_only_what_stays_valid():
    problem = Problem(objectives, variables=VARIABLES)
    result = minimize(problem, jmoead.nsga2(20), evaluations=200)
    polished = jmoead.polish(problem, result, steps=20)
    np.testing.assert_array_equal(polished.x[:, 2:], result.x[:, 2:])
    assert polished.f.sum() < result.f.sum()


SMALL = {"on": Binary(), "how": Choice(["a", "b", "c"]), "tour": Permutation(3), "n": Integer(1, 2)}


def small(calls):
    def simulate(v):
        calls.append((v["on"], v["how"], *v["tour"].tolist(), v["n"]))
        return v["tour"] @ [1, 2, 4] + v["on"], v["tour"] @ [5, 1, 2] * v["n"] - ord(v["how"])

    return Problem.from_numpy(simulate, variables=SMALL, n_obj=2)


@pytest.mark.xdist_group("kinds")
@pytest.mark.parametrize("pop_size", [10, pytest.param(100, marks=pytest.mark.slow)])
def test_a_small_space_is_evaluated_once_and_then_exhausted(pop_size):
    calls = []
    result = minimize(small(calls), jmoead.nsga2(pop_size), evaluations=1000, record=True)
    tours = itertools.permutations(range(3))
    designs = [
        (on, how, *t, n) for on, how, t, n in itertools.product([False, True], "abc", tours, [1, 2])
    ]
    assert sorted(calls) == sorted(designs)
    assert (result.status, result.evaluations, result.failures) == ("exhausted", 72, 0)
    assert len(result.record) == 72 == 2 * 3 * math.factorial(3) * 2
    exact = moocore.filter_dominated(np.asarray(result.record.f, float))
    assert sorted(result.front().f.tolist()) == sorted(exact.tolist())


@pytest.mark.slow
def test_the_budget_is_spent_although_all_around_the_front_has_been_tried():
    def simulate(keep):
        return np.column_stack([keep.sum(axis=1), keep.sum(axis=1) - 2 * keep[:, 0]])

    problem = Problem.from_numpy(simulate, variables=Binary(70), n_obj=2, vectorized=True)
    result = minimize(problem, jmoead.nsga2(20), evaluations=10_000)
    assert (result.evaluations, result.status) == (10_000, "budget")


@pytest.mark.slow
def test_known_points_are_not_simulated_again():
    first, second = [], []
    earlier = minimize(small(first), jmoead.nsga2(10), evaluations=30, record=True).record
    result = minimize(
        small(second), jmoead.nsga2(10), evaluations=500, initial=(earlier.x, earlier.f)
    )
    assert (result.status, result.evaluations) == ("exhausted", 42)
    assert len({*first, *second}) == 72


@pytest.mark.slow
@pytest.mark.parametrize(("n_var", "top", "integer"), [(20, 1, True), (5, 9, True), (5, 9, False)])
def test_no_design_is_simulated_twice(n_var, top, integer):
    calls = []

    def simulate(x):
        calls.extend(map(tuple, x))
        return ((x / top) ** 2).sum(axis=1), (x / top - 1) ** 2 @ np.arange(1, n_var + 1)

    problem = Problem.from_numpy(simulate, [0] * n_var, top, 2, vectorized=True, integer=integer)
    result = minimize(problem, jmoead.auto(20), evaluations=2000)
    assert len(calls) == len(set(calls)) == result.evaluations == 2000
    assert result.status == "budget"
