import jax.numpy as jnp
import numpy as np
import pytest
from scipy import optimize

import jmoead
from jmoead import Problem
from jmoead._kernels.linear_algebra import least_norm_solution
from jmoead.variables import Integer, Real, Simplex

RNG = np.random.default_rng(0)

# Two plants ship through two depots to three towns. The last balance follows from the others.
ARCS = [(0, 2), (0, 3), (1, 2), (1, 3), (2, 4), (2, 5), (2, 6), (3, 4), (3, 5), (3, 6)]
INCIDENCE = np.array(
    [[(end == node) - (start == node) for start, end in ARCS] for node in range(7)], float
)
DEMANDS = np.array([-3.5, -2.5, 0, 0, 1.25, 2, 2.75]) * 1e6
PRICES = np.array([[4, 6, 5, 3, 2, 4, 7, 5, 3, 1], [3, 1, 2, 6, 6, 2, 1, 1, 5, 7]], float)


def network(on_host, **options):
    arguments = lambda x: PRICES @ x / 1e6, np.zeros(len(ARCS)), 3e6
    make = Problem.from_numpy if on_host else Problem
    options |= {"n_obj": 2} if on_host else {}
    return make(*arguments, equalities=lambda x: INCIDENCE @ x - DEMANDS, **options)


def test_least_norm_solutions_are_those_of_the_pseudo_inverse():
    rows = RNG.normal(size=(3, 6))
    rows = np.vstack([rows[:2], rows[0] - 2 * rows[1], np.zeros(6), rows[2]])
    targets = rows @ RNG.normal(size=6)
    found = least_norm_solution(jnp.asarray(rows), jnp.asarray(targets))
    np.testing.assert_allclose(found, np.linalg.pinv(rows) @ targets, atol=1e-5)


def test_a_point_moves_straight_onto_a_sphere(form):
    problem = Problem(lambda x: x, [-2] * 3, 2, equalities=lambda x: x @ x - 1)
    x = RNG.uniform(-1.5, 1.5, (50, 3))
    moved = problem.project(x)
    np.testing.assert_allclose(moved, x / np.linalg.norm(x, axis=1, keepdims=True), atol=1e-4)
    assert (problem.evaluate_constraints(moved) <= 0).all()
    np.testing.assert_array_equal(problem.project(moved), moved)


def test_equalities_follow_the_inequalities_as_constraints():
    problem = Problem(
        lambda x, total: x,
        [0, 0],
        9,
        constraints=lambda x, total: x[0] - 1,
        equalities=lambda x, total: x.sum() - total,
        tolerance=0.5,
        params=5.0,
    )
    assert problem.n_constraints == 2
    assert problem.evaluate_constraints([[3, 2], [0, 3]]).tolist() == [[2, -0.5], [-1, 1.5]]
    assert problem.with_params(8.0).project([1, 3]).tolist() == pytest.approx([3, 5], abs=1e-5)


@pytest.mark.parametrize("on_host", [False, True])
def test_balances_of_millions_are_met_to_their_rounding(on_host):
    problem = network(on_host)
    x = np.asarray(problem.project(RNG.uniform(0, 3e6, (300, len(ARCS)))), float)
    assert ((x >= 0) & (x <= 3e6)).all()
    assert np.abs(x @ INCIDENCE.T - DEMANDS).max() < 1.5  # float32 has steps of 0.25 there.
    assert (problem.evaluate_constraints(x) <= 0).all()
    assert (problem.evaluate_constraints(x + np.eye(1, len(ARCS)) * 10).max(axis=1) > 0).all()


def test_whole_numbers_stay_and_shares_keep_their_sum():
    def balance(v):
        return v["w"] @ jnp.array([1.0, 2, 6]) - v["n"].astype(float) - v["extra"]

    variables = {"w": Simplex(3), "n": Integer(2, 4), "extra": Real(0.01, 1, log=True)}
    problem = Problem(lambda v: v["w"], variables=variables, equalities=balance)
    start = {"w": RNG.dirichlet([1] * 3, 40), "n": RNG.integers(2, 5, 40), "extra": 0.1}
    v = problem.decode(problem.project(start))
    assert (v["n"] == start["n"]).all() and (v["w"] >= 0).all()
    np.testing.assert_allclose(v["w"].sum(axis=1), 1, atol=2e-6)
    np.testing.assert_allclose(v["w"] @ [1, 2, 6], v["n"] + v["extra"], atol=1e-4)


def test_a_point_that_cannot_get_there_stays_in_the_box_and_infeasible():
    problem = Problem(
        lambda x: x, [0, 0], 1, equalities=lambda x: (x.sum() - 3, jnp.log(x[0] - 0.5))
    )
    x = problem.project([[0.2, 0.2], [0.7, 0.2]])
    assert ((x >= 0) & (x <= 1)).all()
    assert not (problem.evaluate_constraints(x) <= 0).all(axis=1).any()


def test_a_host_problem_says_which_equality_it_cannot_follow():
    def equalities(x, total):
        return x.sum() - total, x[0] * x[1]

    with pytest.warns(UserWarning, match="Equality 2 is not linear"):
        problem = Problem.from_numpy(lambda x, _: x, [0, 0], 1, 2, equalities=equalities, params=1)
        other = problem.with_params(0.5)
    assert problem.project([0.25, 0.25]).tolist() == pytest.approx([0.5, 0.5])
    assert other.project([0.5, 0.5]).tolist() == pytest.approx([0.25, 0.25])
    assert problem.evaluate_constraints([0.5, 0.5]).tolist() == pytest.approx([-1e-4, 0.25 - 1e-4])


@pytest.mark.parametrize("make", [Problem, Problem.from_numpy])
def test_a_comparison_is_no_equality(make):
    with pytest.raises(TypeError, match="difference of the two sides"):
        make(lambda x: x, [0, 0], 1, equalities=lambda x: x.sum() == 1, objective_names=["a", "b"])


@pytest.mark.slow
@pytest.mark.parametrize("on_host", [False, True])
def test_the_front_of_a_network_is_that_of_linear_programming(
    on_host, quick_compilation, monkeypatch
):
    monkeypatch.setattr("jmoead.running.default._MODELS_ON_HOST", (100, 20_000))
    with pytest.warns(RuntimeWarning, match="met only to .* not to the tolerance of 0.0001"):
        front = jmoead.minimize(network(on_host), evaluations=10_000).front()
    assert np.abs(front.x @ INCIDENCE.T - DEMANDS).max() < 1.5
    for weights in ([1, 0], [0.5, 0.5], [0, 1]):
        best = optimize.linprog(
            weights @ PRICES / 1e6, A_eq=INCIDENCE, b_eq=DEMANDS, bounds=(0, 3e6)
        )
        assert (front.f @ weights).min() == pytest.approx(best.fun, rel=2e-3)


@pytest.mark.slow
def test_float64_meets_the_tolerance_on_millions(float64, quick_compilation):
    result = jmoead.minimize(network(False), jmoead.moead_de(20), evaluations=400)
    assert result.valid.all()
    assert np.abs(np.asarray(result.x) @ INCIDENCE.T - DEMANDS).max() <= 1e-4
