import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree

from jmoead._arrays import argmin, column_min, pack
from jmoead._neighbors import nearest, nearest_rows, nearest_rows_on_host
from jmoead._thinning import thin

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


@given(seeds)
def test_neighbours_agree_with_a_tree(seed):
    points = np.random.default_rng(seed).random((37, 3))
    distances, rows = KDTree(points).query(points, 4)
    squares, _ = jax.jit(nearest, static_argnums=3)(points, points, np.ones(37, bool), 4)
    np.testing.assert_allclose(squares.T, distances**2, rtol=1e-4)
    assert (jax.jit(nearest_rows, static_argnums=1)(points, 4) == rows).all()
    assert (nearest_rows_on_host(points, 4) == rows).all()


@pytest.mark.parametrize("size", [1, 32, 33, 1100])
def test_staged_minima_agree_with_numpy(size):
    table = np.random.default_rng(size).integers(0, 500, (size, 5)).astype(np.float32)
    least, first = jax.jit(lambda t: (column_min(t), argmin(t.T)))(table)
    assert (least == table.min(axis=0)).all()
    assert (first == table.argmin(axis=0)).all()


def test_pack_keeps_order_and_marks_unused_places():
    rows, used = pack(np.array([False, True, False, True]), 3)
    assert rows[:2].tolist() == [1, 3]
    assert used.tolist() == [True, True, False]
