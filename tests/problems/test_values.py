"""Objectives and constraints against outside implementations and the papers' formulas."""

import json
import re
from pathlib import Path

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import problems

NOT_IN_ORACLE = {"qi_f1", "mzdt1", "amr_f1", "amr_f2", "dtlz4_im"}
FROM_PYMOO = ["bnh", "tnk", "osy", "truss2d", "welded_beam", "carside"]
FROM_PYMOO += ["c2dtlz2", "c3dtlz4", *(f"mw{number}" for number in range(1, 15))]
DASCMOP = [f"dascmop{number}" for number in range(1, 10)]
LIRCMOP = json.loads((Path(__file__).parents[1] / "fixtures" / "lircmop.json").read_text())
ELSEWHERE = {*NOT_IN_ORACLE, *FROM_PYMOO, *DASCMOP, *LIRCMOP}
IN_ORACLE = [name for name in problems.names() if name not in ELSEWHERE]


def first_of_each_suite_quick(names):
    is_later = re.compile(r"[a-z]+([2-9]|\d\d+)(_im)?").fullmatch
    return [
        pytest.param(name, marks=pytest.mark.slow) if is_later(name) else name for name in names
    ]


def random_points(problem, n_points=64):
    shares = np.random.default_rng(0).random((n_points, problem.n_var))
    return np.asarray(problem.lower) + shares * np.subtract(problem.upper, problem.lower)


def oracle_cases(shared, name):
    record = json.loads((shared / "oracle" / "values" / f"{name}.json").read_text())
    for case in [record, *record.get("other_sizes", [])]:
        options = {} if name.startswith("maf") else case.get("params", {})
        yield problems.get(name, n_var=case["n_var"], n_obj=case["n_obj"], **options), case


def test_every_oracle_file_is_checked(shared):
    assert {path.stem for path in (shared / "oracle" / "values").iterdir()} == set(IN_ORACLE)


@pytest.mark.parametrize("name", first_of_each_suite_quick(IN_ORACLE))
@pytest.mark.usefixtures("quick_compilation")
def test_oracle_values_in_float64(name, shared, float64, evaluate):
    for problem, case in oracle_cases(shared, name):
        f, g = evaluate(problem, case["x"])
        assert_allclose(problem.lower, case["lower"])
        assert_allclose(problem.upper, case["upper"])
        assert_allclose(f[:-2], case["f"][:-2], rtol=1e-9, atol=1e-9)
        assert_allclose(f[-2:], case["f"][-2:], rtol=1e-9, atol=1e-3 if name == "wfg43" else 1e-9)
        if "g" in case:
            assert_allclose(g, case["g"], rtol=1e-9, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("name", IN_ORACLE)
def test_oracle_values_in_float32(name, shared, evaluate):
    for problem, case in oracle_cases(shared, name):
        f, g = evaluate(problem, case["x"])
        assert f.dtype == np.float32
        assert_allclose(f, case["f"], rtol=1e-4, atol=1e-3 if name == "wfg43" else 1e-4)
        if "g" in case:
            # The constraints take sines of up to 10π times the objectives, and of their errors.
            assert_allclose(g, case["g"], rtol=1e-4, atol=1e-3)


@pytest.mark.parametrize(
    "name",
    [name for name in problems.names() if re.fullmatch(r"(zdt|dtlz|wfg)\d", name)]
    + ["idtlz1", "qi_f2", *first_of_each_suite_quick(FROM_PYMOO)],
)
@pytest.mark.usefixtures("quick_compilation", "float64")
def test_values_agree_with_pymoo(name, evaluate):
    peers = pytest.importorskip("pymoo.problems")
    problem = problems.get(name)
    is_scalable = name.startswith(("dtlz", "idtlz", "wfg", "qi"))
    sizes = {"n_var": problem.n_var, "n_obj": problem.n_obj} if is_scalable else {}
    if name == "idtlz1":
        peer = pytest.importorskip("pymoo.problems.many.dtlz").InvertedDTLZ1(**sizes)
    else:
        peer = peers.get_problem("convex_dtlz2" if name == "qi_f2" else name, **sizes)
    assert_agree(problem, peer, evaluate)


def assert_agree(problem, peer, evaluate, columns=slice(None)):
    x = random_points(problem)
    expected_f, expected_g = peer.evaluate(x, return_values_of=["F", "G"])
    f, g = evaluate(problem, x)
    assert_allclose(problem.lower, peer.xl, atol=1e-6)  # truss2d's sections stop short of 0
    assert_allclose(problem.upper, peer.xu)
    assert_allclose(f, expected_f, rtol=1e-9, atol=1e-9)
    assert_allclose(g[:, columns], expected_g[:, columns], rtol=1e-9, atol=1e-9)
    assert ((g > 0) == (expected_g > 0)).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["mw4", "mw8", "mw14", "c2dtlz2", "c3dtlz4"])
@pytest.mark.parametrize("n_obj", [2, 5])
@pytest.mark.usefixtures("quick_compilation", "float64")
def test_constrained_problems_agree_with_pymoo_at_other_sizes(name, n_obj, evaluate):
    peer = pytest.importorskip("pymoo.problems").get_problem(name, n_var=9, n_obj=n_obj)
    assert_agree(problems.get(name, n_var=9, n_obj=n_obj), peer, evaluate)
    assert problems.true_front(name, 50, n_obj=n_obj).shape[1] == n_obj


@pytest.mark.parametrize("name", first_of_each_suite_quick(DASCMOP))
@pytest.mark.usefixtures("quick_compilation", "float64")
def test_dascmop_agrees_with_pymoo(name, evaluate):
    peer = pytest.importorskip("pymoo.problems").get_problem(name, (0.25, 0.5, 0.75))
    assert_agree(problems.get(name, eta=0.25, gamma=0.75), peer, evaluate)


@pytest.mark.parametrize(("zeta", "columns"), [(1, slice(None)), (0, slice(2, None))])
def test_dascmop_agrees_with_pymoo_where_its_shell_is_thin_or_gone(
    zeta, columns, float64, evaluate
):
    """Without a shell, pymoo multiplies that constraint by 1e30."""
    peer = pytest.importorskip("pymoo.problems").get_problem("dascmop1", (0, zeta, 0.5))
    assert_agree(problems.get("dascmop1", zeta=zeta), peer, evaluate, columns)


@pytest.mark.parametrize("name", first_of_each_suite_quick(LIRCMOP))
@pytest.mark.usefixtures("quick_compilation", "float64")
def test_lircmop_agrees_with_platemo(name, evaluate):
    """The fixture holds what PlatEMO, of May 2026, gave at these points under Octave 7.3."""
    x = (np.outer(range(1, 4), range(1, 31)) * 0.37 + 0.05) % 1
    assert_allclose(np.hstack(evaluate(problems.get(name), x)), LIRCMOP[name], rtol=1e-9)


@pytest.mark.parametrize("suite", ["uf", "cf"])
@pytest.mark.parametrize("number", range(1, 11))
def test_cec2009_agrees_with_pygmo(suite, number, float64, evaluate):
    pygmo = pytest.importorskip("pygmo")
    problem = problems.get(f"{suite}{number}")
    peer = pygmo.problem(pygmo.cec2009(number, suite == "cf", problem.n_var))
    x = random_points(problem)
    assert_allclose([problem.lower, problem.upper], peer.get_bounds())
    assert_allclose(np.hstack(evaluate(problem, x)), [*map(peer.fitness, x)], rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize(("name", "number"), [("maf10", 1), ("maf11", 2), ("maf12", 9)])
def test_maf_forms_of_wfg_agree_with_pygmo(name, number, float64, evaluate):
    pygmo = pytest.importorskip("pygmo")
    problem, peer = problems.get(name), pygmo.problem(pygmo.wfg(number, 12, 3, 2))
    x = random_points(problem)
    assert_allclose(evaluate(problem, x)[0], [*map(peer.fitness, x)], rtol=1e-9)


@pytest.mark.parametrize(
    ("name", "x", "expected"),
    [
        ("qi_f1", [0.5] + [1 / 9] * 29, [0.5, 2 * (1 - (1 - 0.5**2.8) ** (1 / 2.8))]),
        ("mzdt1", [0.75] + [1 / 3] * 29, [0.75, 4 * 0.75]),
        ("amr_f1", [np.log(3) / 10] + [1 / 9] * 29, [2 / 4, np.log(3) / 10]),
        ("amr_f2", [1 / 3, 0] + [1] * 4 + [0.5] * 6, np.power([2 - 3**0.5, 2, 1], 1.8)),
    ],
)
def test_problems_without_a_peer_at_points_worked_on_paper(name, x, expected, float64, evaluate):
    assert_allclose(evaluate(problems.get(name), [x])[0][0], expected, rtol=1e-12)


def test_dtlz4_im_is_dtlz5_im_of_hundredth_powers(float64, evaluate):
    biased, plain = problems.get("dtlz4_im"), problems.get("dtlz5_im")
    x = random_points(biased) ** 0.02
    powers = np.hstack([x[:, :5] ** 100, x[:, 5:]])
    assert_allclose(evaluate(biased, x)[0], evaluate(plain, powers)[0], atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("name", problems.names())
def test_values_are_finite_over_the_box_in_float32(name, evaluate):
    problem = problems.get(name)
    x = random_points(problem, 1024)
    to_bound = np.random.default_rng(1).random(x.shape) < np.linspace(0, 2, 1024)[:, None]
    corners = np.where(np.random.default_rng(2).random(x.shape) < 0.5, problem.lower, problem.upper)
    x = np.vstack([np.where(to_bound, corners, x)[2:], problem.lower, problem.upper])
    assert np.isfinite(np.hstack(evaluate(problem, x))).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", problems.names())
@pytest.mark.usefixtures("quick_compilation")
def test_gradients_are_finite_inside_the_box(name):
    problem = problems.get(name)

    def total(x):
        return problem.objectives(x).sum() + (problem.constraints or np.sum)(x).sum()

    quick = {"xla_backend_optimization_level": 0}
    gradients = jax.jit(jax.vmap(jax.grad(total)), compiler_options=quick)
    assert np.isfinite(gradients(random_points(problem, 256))).all()


def test_the_pole_of_the_constrained_spheres_counts_as_a_finite_violation(evaluate):
    f, g = evaluate(problems.get("cf9"), [[1] + [0] * 9])
    assert f.tolist() == [[0, 0, 1]]
    assert 0 < g.item() < np.inf


@pytest.mark.parametrize("m", [5, 6, 10])
def test_maf9_forbids_exactly_the_regions_of_the_paper(m, float64, evaluate):
    from matplotlib.path import Path as Polygon

    def corner(i):
        return np.array([np.sin(2 * np.pi * i / m), np.cos(2 * np.pi * i / m)])

    x = np.random.default_rng(0).normal(scale=2.5, size=(8192, 2))
    forbidden = np.zeros(len(x), dtype=bool)
    for i in range(1, m + 1):
        for d in range(1, -(-m // 2) - 1):
            first, second = corner(i) - corner(i - 1), corner(i + d + 1) - corner(i + d)
            reach = np.linalg.solve(np.column_stack([first, second]), corner(i + d) - corner(i))[0]
            chain = np.array([corner(j) for j in range(i, i + d + 1)])
            region = np.vstack([chain, 2 * (corner(i) + reach * first) - chain])
            forbidden |= Polygon(region).contains_points(x)
    forbidden &= ~Polygon([corner(i) for i in range(m)]).contains_points(x)
    _, g = evaluate(problems.get("maf9", n_obj=m), x)
    assert forbidden.any()
    assert ((g[:, 0] > 0) == forbidden).all()
