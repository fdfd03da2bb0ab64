import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pymoo.core.problem
import pymoo.optimize
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.indicators.igd import IGD

import problems
from jmoead import Problem, knea, minimize, nsga2, nsga3, rvea, rvea_star, weights

RIVALS = [nsga2, nsga3, rvea, rvea_star, knea]
# IGD varies by 5% between runs of this size, so take as many as each side's speed allows.
SEEDS, PYMOO_SEEDS = range(30), range(6)
NAMES = ["dtlz2", "idtlz2", "dtlz5"]
BENCHMARKS = [problems.get(name, n_var=6) for name in NAMES]
POP_SIZE, EVALUATIONS = 36, 3600

# One problem with a switch serves all the cases, so that each algorithm compiles once.
BENCHMARK = Problem(
    lambda x, case: jax.lax.switch(case, [each.evaluate for each in BENCHMARKS], x),
    np.zeros(6),
    np.ones(6),
    params=0,
)


class ForPymoo(pymoo.core.problem.Problem):
    def __init__(self, problem):
        super().__init__(n_var=6, n_obj=3, xl=0.0, xu=1.0)
        self.objectives = jax.jit(problem.evaluate)

    def _evaluate(self, x, out):
        out["F"] = np.asarray(self.objectives(np.resize(x, (POP_SIZE, 6))), float)[: len(x)]


def fronts_of(factory, name):
    problem = BENCHMARK.with_params(NAMES.index(name))
    runs = [minimize(problem, factory(POP_SIZE), evaluations=EVALUATIONS, seed=s) for s in SEEDS]
    return [np.asarray(run.f)[np.asarray(run.valid)] for run in runs]


def mean_igd(fronts, name):
    return np.mean(list(map(IGD(problems.true_front(name)), fronts)))


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("factory", "peer"), [(nsga2, NSGA2), (nsga3, NSGA3), (rvea, RVEA)])
def test_igd_is_within_five_percent_of_pymoo(factory, peer, name):
    options = {} if peer is NSGA2 else {"ref_dirs": np.array(weights.even(POP_SIZE, 3))}
    problem, stop = ForPymoo(BENCHMARKS[NAMES.index(name)]), ("n_gen", EVALUATIONS // POP_SIZE)
    runs = [
        pymoo.optimize.minimize(problem, peer(pop_size=POP_SIZE, **options), stop, seed=seed)
        for seed in PYMOO_SEEDS
    ]
    ours = mean_igd(fronts_of(factory, name), name)
    ratio = ours / mean_igd([run.pop.get("F") for run in runs], name)
    print(f"{factory.__name__} on {name}: {ratio:.3f} of pymoo's IGD")
    assert ratio <= 1.05


@pytest.mark.slow
@pytest.mark.parametrize("name", ["idtlz2", "dtlz5"])
def test_spare_vectors_cover_an_irregular_front_better(name):
    spared, plain = fronts_of(rvea_star, name), fronts_of(rvea, name)
    assert sum(map(len, spared)) > sum(map(len, plain))
    assert mean_igd(spared, name) < mean_igd(plain, name)


@pytest.mark.slow
def test_knea_converges_and_favours_the_bulge_of_a_convex_front():
    ours, even = (np.concatenate(fronts_of(factory, "idtlz2")) for factory in (knea, nsga2))
    assert np.median(np.linalg.norm(1 - ours, axis=1)) == pytest.approx(1, abs=0.01)
    assert ours.sum(axis=1).mean() < even.sum(axis=1).mean()


@pytest.mark.slow
@pytest.mark.usefixtures("quick_compilation")
def test_knea_ends_with_ten_objectives():
    """Optimised code may compute a bulge twice and round it differently each time.

    A row then precedes itself, and an unbounded search for knees never settles. Python cannot
    interrupt a compiled loop, so the runs get a process of their own.
    """
    script = """
import jmoead, problems

result = jmoead.minimize(problems.get("dtlz2", n_obj=10), "knea", evaluations=10_000, seed=range(4))
print(result.evaluations.sum(), result.valid.sum())
"""
    shown = subprocess.check_output([sys.executable, "-c", script], text=True, timeout=180)
    assert shown.split() == ["40000", "400"]


def awkward_objectives(x, case):
    t = x[0]
    plain = jnp.array([t, 1 - t, (t - 0.5) ** 2])
    cases = {
        "all fail": plain * jnp.nan,
        "half fail": jnp.where(t < 0.5, -jnp.inf, plain),
        "one constant": plain.at[2].set(7),
        "all constant": jnp.ones(3),
        "no conflict": jnp.array([t, 2 * t, 3 * t]),
        "duplicates": jnp.round(2 * plain),
        "constrained": jnp.array([t, 2 * t, 1 - t]),
        "infeasible": plain,
    }
    return jnp.stack([cases[name] for name in CASES])[case]


def awkward_constraints(x, case):
    limits = {"constrained": 0.9, "infeasible": 2.0}
    return jnp.array([limits.get(name, 0.0) for name in CASES])[case] - x


CASES = [
    "all fail",
    "half fail",
    "one constant",
    "all constant",
    "no conflict",
    "duplicates",
    "constrained",
    "infeasible",
]
AWKWARD = Problem(awkward_objectives, [0], [1], constraints=awkward_constraints, params=0)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("factory", RIVALS)
@pytest.mark.usefixtures("quick_compilation")
def test_awkward_problems_of_one_variable(factory, case):
    problem, algorithm = AWKWARD.with_params(CASES.index(case)), factory(7, batch_size=5)
    state = algorithm.init(0, problem, 1000)
    while not state.done:
        x, state = algorithm.ask(state)
        assert 0 <= np.min(np.asarray(x)) <= np.max(np.asarray(x)) <= 1
        state = algorithm.tell(state, problem.evaluate(x), problem.evaluate_constraints(x))
    assert not any(np.isnan(np.asarray(leaf)).any() for leaf in jax.tree.leaves(state.search))

    result = jax.device_get(algorithm.result(state))
    found = result.x[result.valid, 0]
    assert result.f.shape == (7, 3)
    assert (len(found) == 0) == (case in ("all fail", "infeasible"))
    if case == "half fail":
        assert found.min() >= 0.5
    elif case == "one constant":
        assert np.ptp(found) > 0.5
    elif case == "no conflict":
        assert found.min() < 0.01
    elif case == "constrained":
        assert found.min() >= np.float32(0.9)
    elif case == "infeasible":
        assert result.violation.min() == pytest.approx(1, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("factory", RIVALS)
def test_the_least_population_traces_with_more_objectives_than_rows(factory, float64):
    problem = problems.get("dtlz2", n_obj=5)
    result = jax.eval_shape(lambda: minimize(problem, factory(3), evaluations=30, seed=[0, 1]))
    assert (result.f.shape, result.f.dtype) == ((2, 3, 5), np.float64)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: nsga2(2), "too small"),
        (lambda: nsga2(10, batch_size=11), "larger than pop_size"),
        (lambda: nsga3(3, weights=np.eye(2)), "n_obj=3"),
        (lambda: rvea(3, weights=-np.eye(3)), "non-negative"),
        (lambda: rvea(alpha=-1), "alpha"),
        (lambda: rvea_star(adapt_every=2), "adapt_every"),
        (lambda: knea(knee_rate=0), "knee_rate"),
    ],
)
def test_bad_settings_name_their_cause(build, cause):
    with pytest.raises(ValueError, match=cause):
        minimize(BENCHMARK, build(), evaluations=200)
