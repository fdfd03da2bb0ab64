import itertools
import math

import jax
import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist, pdist
from scipy.stats import qmc

from jmoead import weights
from jmoead.weights._pruning import prune_by_crowding, prune_by_sparsity
from jmoead.weights._sphere import cyclic_pool

pytestmark = pytest.mark.usefixtures("quick_compilation")

ON_SIMPLEX = [weights.even, weights.two_layer, weights.mixture_uniform, weights.ws_transformed]
ON_SPHERE = [
    weights.hughes,
    weights.good_lattice_point,
    weights.crowded_lattice_point,
    weights.sparse_lattice_point,
]
DESIGNS = [*ON_SIMPLEX, *ON_SPHERE, weights.projected_points]
SIZES = [*itertools.product([2, 3, 4, 7, 12, 50], [2, 3, 5]), (2, 50), (12, 50), (60, 11)]


def as_set(points):
    return set(map(tuple, np.round(points, 9)))


def nearest_distances(points):
    return KDTree(points).query(points, 2)[0][:, 1]


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS)
def test_any_size_gives_distinct_rows_in_the_right_region(design):
    for n_points, n_obj in SIZES:
        points = design(n_points, n_obj)
        assert points.shape == (n_points, n_obj)
        assert len(as_set(points)) == n_points
        measure = (points**2 if design in ON_SPHERE else points).sum(axis=1)
        if design is weights.projected_points:
            np.testing.assert_allclose(measure, 0, atol=1e-12)
            assert np.ptp(points, axis=1).max() <= 1 + 1e-12
        else:
            np.testing.assert_allclose(measure, 1)
            assert points.min() >= 0


@pytest.mark.parametrize("design", DESIGNS)
def test_designs_are_cached_read_only_and_checked(design):
    points = design(7, 3)
    assert points is design(n_points=7, n_obj=3)
    assert points.dtype == np.float64 and not points.flags.writeable
    for sizes, name in [((1, 3), "n_points"), ((5, 1), "n_obj"), ((2.5, 3), "n_points")]:
        with pytest.raises(ValueError, match=name):
            design(*sizes)


@pytest.mark.parametrize(("divisions", "n_obj", "size"), [(13, 3, 105), (23, 3, 300), (5, 6, 252)])
def test_even_is_the_lattice_at_lattice_sizes(divisions, n_obj, size):
    rows = itertools.product(range(divisions + 1), repeat=n_obj)
    expected = np.array([row for row in rows if sum(row) == divisions]) / divisions
    np.testing.assert_array_equal(weights.lattice(divisions, n_obj), expected)
    np.testing.assert_array_equal(weights.even(size, n_obj), expected)


def test_a_lattice_too_large_to_hold_is_refused():
    with pytest.raises(ValueError, match="too many"):
        weights.lattice(100, 20)


@pytest.mark.parametrize("size", [(20, 3), (100, 3), (500, 3), (100, 5), (200, 8), (300, 15)])
def test_even_has_corners_an_interior_and_no_close_pair(size):
    n_points, n_obj = size
    points = weights.even(*size)
    finer = next(h for h in itertools.count(1) if math.comb(h + n_obj - 1, h) > n_points)
    assert as_set(np.eye(n_obj)) <= as_set(points)
    assert (points.min(axis=1) > 0.01).sum() >= n_points // 10
    # An inner layer is half the size, so half the finer lattice's spacing is its due.
    assert pdist(points).min() > (0.8 if n_obj == 3 else 0.3) * math.sqrt(2) / finer


def test_even_scales_to_a_hundred_thousand_points():
    distances = nearest_distances(weights.even(100_000, 3))
    np.testing.assert_allclose(distances, math.sqrt(2) / 446)


def test_two_layer_is_deb_and_jains_set_for_eight_objectives():
    expected = np.vstack([weights.lattice(3, 8), weights.lattice(2, 8) / 2 + 1 / 16])
    np.testing.assert_allclose(weights.two_layer(156, 8), expected)
    np.testing.assert_allclose(weights.two_layer(160, 8)[:156], expected)


def test_hughes_widens_the_least_angle():
    angles = np.arctan2(*weights.hughes(9, 2).T)
    np.testing.assert_allclose(angles, np.linspace(0, np.pi / 2, 9), atol=1e-12)
    least_angle = pdist(weights.hughes(105, 3), "cosine").min()
    assert least_angle > 2 * pdist(weights.lattice(13, 3), "cosine").min()


def test_mixture_uniform_has_the_least_discrepancy_of_all_generators():
    points, index = weights.mixture_uniform(17, 3), np.arange(1, 18)[:, None]
    cube = np.column_stack([(1 - points[:, 0]) ** 2, points[:, 2] / (1 - points[:, 0])])
    least = min(
        qmc.discrepancy(((index * h - 1) % 17 + 0.5) / 17)
        for h in itertools.combinations(range(1, 17), 2)
    )
    assert qmc.discrepancy((np.round(cube * 16) + 0.5) / 17) == pytest.approx(least)


@pytest.mark.parametrize(("n_points", "mu"), [(105, 76), (300, 89)])
def test_good_lattice_point_uses_the_known_generators(n_points, mu):
    cube = (np.arange(1, n_points + 1)[:, None] * [1, mu] % n_points + 0.5) / n_points
    (cos1, cos2), (sin1, sin2) = np.cos(np.pi / 2 * cube.T), np.sin(np.pi / 2 * cube.T)
    expected = np.column_stack([cos1 * cos2, cos1 * sin2, sin1])
    np.testing.assert_allclose(weights.good_lattice_point(n_points, 3), expected)


def crowding(points, ranges):
    order = points.argsort(axis=0)
    ordered = np.take_along_axis(points, order, 0)
    padded = np.pad(ordered, ((1, 1), (0, 0)), constant_values=(-np.inf, np.inf))
    gaps = (padded[2:] - padded[:-2]) / ranges
    return np.take_along_axis(gaps, order.argsort(axis=0), 0).sum(axis=1)


def sparsity(points, ranges):
    return np.sort(cdist(points, points))[:, 1:4].prod(axis=1)


@pytest.mark.parametrize(
    ("prune", "measure"),
    [(prune_by_crowding, crowding), (prune_by_sparsity, sparsity)],
)
def test_pruning_equals_recomputing_from_scratch(prune, measure):
    expected = pool = np.random.default_rng(0).random((90, 3))
    while len(expected) > 20:
        expected = np.delete(expected, measure(expected, np.ptp(pool, axis=0)).argmin(), axis=0)
    np.testing.assert_array_equal(prune(pool, 20), expected)


def test_sparsity_covers_the_sphere_better_than_crowding():
    front = np.abs(np.random.default_rng(0).normal(size=(5000, 3)))
    front /= np.linalg.norm(front, axis=1, keepdims=True)
    sparse, crowded = weights.sparse_lattice_point(300, 3), weights.crowded_lattice_point(300, 3)
    assert as_set(sparse) | as_set(crowded) <= as_set(cyclic_pool(300, 3))
    # No 300 points score below about 0.0273 here.
    assert cdist(front, sparse).min(axis=1).mean() == pytest.approx(0.0295, rel=0.05)
    assert cdist(front, crowded).min(axis=1).mean() == pytest.approx(0.033, rel=0.05)


def test_with_axes_never_replaces_a_row_twice():
    rows = [[1, 1, 0], [0.1, 0, 1], [0, 0.2, 1], [0.05, 0.05, 1]]
    expected = [[1, 0, 0], [0.1, 0, 1], [0, 1, 0], [0, 0, 1]]
    np.testing.assert_array_equal(weights.with_axes(rows), expected)
    with pytest.raises(ValueError, match="row for every axis"):
        weights.with_axes(np.ones((2, 3)))


@pytest.mark.parametrize(("divisions", "n_obj", "size"), [(50, 2, 101), (10, 3, 331), (4, 4, 369)])
def test_projected_points_are_the_papers_set(divisions, n_obj, size):
    rows = itertools.product(range(divisions + 1), repeat=n_obj)
    cube = np.array([row for row in rows if 0 in row]) / divisions
    assert as_set(weights.projected_points(size, n_obj)) == as_set(cube - cube.mean(1)[:, None])
    spacing = math.sqrt(1 - 1 / n_obj) / divisions
    assert weights.projected_spacing(size, n_obj) == pytest.approx(spacing)


def test_other_sizes_are_subsets_that_keep_the_corners():
    subset = as_set(weights.projected_points(300, 3))
    assert as_set(np.eye(3) - 1 / 3) <= subset < as_set(weights.projected_points(331, 3))
    assert len(as_set(weights.projected_points(500, 50))) == 500


def test_ws_is_its_own_inverse():
    inner = np.random.default_rng(0).dirichlet(np.ones(4), (5, 6))
    twice = jax.jit(lambda w: weights.ws_transform(weights.ws_transform(w)))
    np.testing.assert_allclose(twice(inner), inner, rtol=1e-5)
    np.testing.assert_allclose(twice(weights.even(15, 3)), weights.even(15, 3), atol=3e-6)
    transformed = jax.jit(weights.ws_transform)(weights.even(15, 3))
    np.testing.assert_allclose(weights.ws_transformed(15, 3), transformed, rtol=1e-5)
