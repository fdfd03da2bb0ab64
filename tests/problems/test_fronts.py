"""Size, spacing and accuracy of the reference fronts."""

import moocore
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.spatial import KDTree

import problems
from problems._sampling import simplex_lattice, thin

MAF = [name for name in problems.names() if name.startswith("maf")]


@pytest.mark.slow
@pytest.mark.parametrize("name", problems.names())
def test_fronts_are_non_dominated_and_nearly_full(name):
    front = problems.true_front(name, 1000)
    assert front.dtype == np.float64
    assert front.shape[1] == problems.get(name).n_obj
    assert moocore.is_nondominated(front).all()
    finite = {"uf5": 21, "cf1": 21, "mw5": 16}
    assert len(front) == finite[name] if name in finite else 990 <= len(front) <= 1000


@pytest.mark.parametrize("name", ["zdt3", "uf5", "uf6", "dtlz2", "dtlz7", "cf8", "truss2d"])
@pytest.mark.parametrize("n_points", [1, 2, 7])
def test_tiny_fronts_stay_within_their_size(name, n_points):
    front = problems.true_front(name, n_points)
    assert 1 <= len(front) <= n_points
    assert np.isfinite(front).all()


@pytest.mark.parametrize("name", MAF)
@pytest.mark.parametrize("n_obj", [5, 10])
def test_fronts_of_many_objectives(name, n_obj):
    front = problems.true_front(name, 1000, n_obj=n_obj)
    assert front.shape[1] == n_obj
    assert 700 <= len(front) <= 1000
    assert moocore.is_nondominated(front).all()


@pytest.mark.parametrize(
    ("name", "level"),
    [
        ("maf1", lambda f: (1 - f).sum(axis=1)),
        ("maf2", lambda f: (f**2).sum(axis=1)),
        ("maf3", lambda f: np.sqrt(f[:, :-1]).sum(axis=1) + f[:, -1]),
        ("maf4", lambda f: ((1 - f / 2 ** np.arange(1, 11)) ** 2).sum(axis=1)),
        ("maf6", lambda f: (f**2).sum(axis=1)),
        ("maf9", lambda f: f.mean(axis=1) / np.cos(np.pi / 10)),
        ("maf12", lambda f: ((f / np.arange(2, 21, 2)) ** 2).sum(axis=1)),
    ],
)
def test_fronts_of_ten_objectives_satisfy_their_equations(name, level):
    assert_allclose(level(problems.true_front(name, n_obj=10)), 1)


@pytest.mark.parametrize("name", ["maf10", "maf11"])
def test_thinned_fronts_keep_their_ideal_and_nadir(name):
    front = problems.true_front(name, n_obj=10)
    assert_allclose(front.min(axis=0), 0, atol=1e-12)
    assert_allclose(front.max(axis=0), np.arange(2, 21, 2))


@pytest.mark.parametrize("name", ["zdt1", "qi_f1", "glt2", "wfg44", "dtlz5"])
def test_curves_are_spaced_by_arc_length(name):
    steps = np.linalg.norm(np.diff(problems.true_front(name), axis=0), axis=1)
    assert_allclose(steps, steps.mean(), rtol=1e-2)


def test_other_spacings_of_a_curve():
    f1, _ = problems.true_front("zdt1", 101, spacing="f1_uniform").T
    assert_allclose(f1, np.linspace(0, 1, 101), atol=1e-9)
    f1, f2 = problems.true_front("zdt1", 101, spacing="f1_minus_f2").T
    assert_allclose(f1 - f2, np.linspace(-1, 1, 101), atol=1e-6)


def test_the_pieces_of_zdt3_end_where_the_literature_says():
    f1 = problems.true_front("zdt3")[:, 0]
    jumps = np.flatnonzero(np.diff(f1) > 0.05)
    assert_allclose(f1[jumps], [0.0830, 0.2578, 0.4539, 0.6525], atol=1e-4)
    assert_allclose(f1[jumps + 1], [0.1822, 0.4093, 0.6184, 0.8233], atol=1e-4)


@pytest.mark.parametrize("n_obj", [2, 3, 5])
def test_fronts_agree_with_pymoos_on_the_same_directions(n_obj):
    get_problem = pytest.importorskip("pymoo.problems").get_problem
    for name in ("dtlz1", "dtlz2"):
        front = problems.true_front(name, 200, n_obj=n_obj, spacing="lattice_rays")
        peer = get_problem(name, n_var=10, n_obj=n_obj)
        assert_allclose(front, peer.pareto_front(simplex_lattice(200, n_obj)))


@pytest.mark.parametrize("name", ["dtlz1", "dtlz2", "qi_f2"])
def test_lattice_rays_point_along_the_lattice(name):
    front = problems.true_front(name, 9870, spacing="lattice_rays")
    counts = 139 * front / front.sum(axis=1, keepdims=True)
    assert len(front) == 9870
    assert_allclose(counts, counts.round(), atol=1e-9)


def test_the_grid_of_dtlz7():
    front = problems.true_front("dtlz7", 10_000, spacing="f1_f2_grid")
    assert (len(front), len(set(front[:, 0])), len(set(front[:, 1]))) == (10_000, 100, 100)


@pytest.mark.parametrize("name", ["dtlz2", "qi_f2", "dtlz7", "glt5", "vnt2", "wfg2", "maf8"])
def test_thinned_surfaces_are_even(name):
    front = problems.true_front(name, spacing="area_uniform")
    nearest = KDTree(front).query(front, 2)[0][:, 1]
    assert nearest.max() < 2.5 * np.quantile(nearest, 0.01)


def test_thinning_is_farthest_point_sampling_from_the_extremes():
    points = np.random.default_rng(0).random((500, 3))
    kept = [*points.argmax(axis=0), *points.argmin(axis=0)]
    while len(set(kept)) < 60:
        kept.append(KDTree(points[kept]).query(points)[0].argmax())
    assert set(map(tuple, thin(points, 60))) == set(map(tuple, points[kept]))


def test_a_coarse_lattice_gets_interior_points():
    lattice = simplex_lattice(275, 10)
    assert (len(lattice), (lattice > 0).all(axis=1).sum()) == (220 + 55, 55)
    assert_allclose(lattice.sum(axis=1), 1)


@pytest.mark.parametrize(("name", "tolerance"), [("re24", 1e-3), ("re37", 1e-2)])
def test_re_fronts_match_the_suites_approximations(name, tolerance, shared):
    theirs = np.loadtxt(shared / "oracle" / "fronts" / f"reference_points_{name.upper()}.dat")
    ours = problems.true_front(name, 5000)
    ours, theirs = ((f - theirs.min(axis=0)) / np.ptp(theirs, axis=0) for f in (ours, theirs))
    assert moocore.igd(ours, ref=theirs) < tolerance
    assert moocore.igd_plus(ours, ref=theirs) < tolerance / 2
    assert moocore.igd(theirs, ref=ours) < 2 * tolerance
    assert_allclose(*(moocore.hypervolume(f, ref=1.1) for f in (ours, theirs)), rtol=tolerance)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "tolerance"), [("welded_beam", 1e-4), ("carside", 1e-2)])
def test_numerical_fronts_lie_where_a_local_solver_ends_on_pymoos_problem(name, tolerance):
    """From a front point, slide along the diagonal to the best feasible design: the slide is ~0."""
    peer = pytest.importorskip("pymoo.problems").get_problem(name)
    front = problems.true_front(name)

    def slide(point):
        def slack(z):
            f, g = peer.evaluate(z[:-1], return_values_of=["F", "G"])
            return np.append(z[-1] - (f - point) / np.ptp(front, axis=0), -g)

        start = np.append((peer.xl + peer.xu) / 2, 1)
        bounds = [*zip(peer.xl, peer.xu, strict=True), (None, None)]
        limits = {"type": "ineq", "fun": slack}
        options = {"ftol": 1e-9, "maxiter": 300}
        return minimize(lambda z: z[-1], start, bounds=bounds, constraints=limits, options=options)

    assert_allclose([slide(point).fun for point in front[40::100]], 0, atol=tolerance)
