import jax
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from jmoead._thinning import thin
from scipy.spatial import KDTree

seeds = st.integers(0, 10**6)
quick_thin = jax.jit(thin)


def sparsities(points):
    return KDTree(points).query(points, points.shape[1] + 1)[0][:, 1:].prod(axis=1)


@given(seeds, st.integers(6, 40))
def test_thinning_removes_the_least_sparse_one_at_a_time(seed, keep):
    rng = np.random.default_rng(seed)
    points, mask = rng.random((45, 3)), rng.random(45) < 0.85
    rows = np.flatnonzero(mask)
    while len(rows) > keep:
        rows = np.delete(rows, sparsities(points[rows]).argmin())
    assert np.flatnonzero(quick_thin(points, mask, keep)).tolist() == rows.tolist()


def test_thinning_drops_copies_first_and_spares_what_it_is_told_to():
    points = np.array([[0, 0], [0, 0], [1, 0], [1, 0], [2, 0], [2.01, 0], [9, 9]], float)
    kept = np.asarray(quick_thin(points, np.ones(7, bool), 5))
    assert len(np.unique(points[kept], axis=0)) == 5
    spared = np.arange(7) < 4
    assert (quick_thin(points, np.ones(7, bool), 1, spared) == spared).all()
