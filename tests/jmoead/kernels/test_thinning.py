import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree

from jmoead._kernels.filling import farthest_first
from jmoead._kernels.thinning import thin_by_sparsity

pytestmark = pytest.mark.usefixtures("form")
seeds = st.integers(0, 10**6)
quick_thin = jax.jit(thin_by_sparsity, static_argnames="exact")
quick_farthest = jax.jit(farthest_first, static_argnames="size")


def sparsities(points):
    return KDTree(points).query(points, points.shape[1] + 1)[0][:, 1:].prod(axis=1)


@given(seeds, st.integers(6, 40))
def test_thinning_removes_the_least_sparse_one_at_a_time(seed, keep):
    rng = np.random.default_rng(seed)
    points, mask = rng.random((45, 3)), rng.random(45) < 0.85
    rows = np.flatnonzero(mask)
    while len(rows) > keep:
        rows = np.delete(rows, sparsities(points[rows]).argmin())
    exact = bool(mask.sum() - keep > 12)  # So many removals fit into the rounds one by one.
    assert np.flatnonzero(quick_thin(points, mask, keep, exact=exact)).tolist() == rows.tolist()


def test_thinning_drops_copies_first_and_spares_what_it_is_told_to():
    points = np.array([[0, 0], [0, 0], [1, 0], [1, 0], [2, 0], [2.01, 0], [9, 9]], float)
    kept = np.asarray(quick_thin(points, np.ones(7, bool), 5))
    assert len(np.unique(points[kept], axis=0)) == 5
    spared = np.arange(7) < 4
    assert (quick_thin(points, np.ones(7, bool), 1, spared) == spared).all()


@given(seeds, st.booleans())
def test_each_choice_is_the_farthest_from_those_before_it(seed, in_tiers):
    rng = np.random.default_rng(seed)
    points, squares = rng.random((20, 3)), rng.uniform(1, 2, 20)
    tier = rng.choice([0, 1, np.inf], 20) if in_tiers else np.zeros(20)
    found = quick_farthest(points, squares, size=17, tier=tier)
    free = list(range(20))
    for row in found.tolist():
        assert row == min(free, key=lambda other: (tier[other], -squares[other]))
        free.remove(row)
        np.minimum(squares, ((points - points[row]) ** 2).sum(axis=1), out=squares)
