import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree

from jmoead._kernels.neighbors import (
    nearest,
    nearest_on_each_side,
    neighborhoods,
    neighborhoods_on_host,
)
from jmoead._kernels.ordering import smallest
from jmoead._kernels.reductions import argmin, column_min

pytestmark = pytest.mark.usefixtures("form")
seeds = st.integers(0, 10**6)
quick_nearest = jax.jit(nearest, static_argnames="count")


@given(seeds)
def test_neighbours_agree_with_a_tree(seed):
    points = np.random.default_rng(seed).random((37, 3))
    distances, rows = KDTree(points).query(points, 4)
    squares, _ = quick_nearest(points, points, count=4)
    np.testing.assert_allclose(squares.T, distances**2, rtol=1e-4)
    assert (jax.jit(neighborhoods, static_argnums=1)(points, 4) == rows).all()
    assert (rows[:, 1:] == quick_nearest(points, count=3).row.T).all()
    assert (neighborhoods_on_host(points, 4) == rows).all()


@given(seeds, st.integers(2, 37))
def test_masked_rows_are_never_nearest_and_the_last_one_in_use_is_not_missed(seed, used):
    rng = np.random.default_rng(seed)
    points, others = rng.random((2, 37, 3))
    _, rows = quick_nearest(points, others, where=np.arange(37) < used, count=2)
    assert (KDTree(others[:used]).query(points, 2)[1] == rows.T).all()


def test_large_neighbourhoods_leave_out_masked_rows():
    points, mask = np.random.default_rng(0).random((600, 2)), np.arange(600) < 500
    found = jax.jit(neighborhoods, static_argnums=1)(points, 90, mask)
    np.testing.assert_array_equal(found, KDTree(points[mask]).query(points, 90)[1])


@given(seeds)
def test_the_nearest_on_each_side(seed):
    rng = np.random.default_rng(seed)
    points, mask = rng.random((21, 2)), rng.random(21) < 0.7
    beyond = points - points[:, None]
    sides = np.concatenate([beyond < 0, beyond > 0], axis=2).transpose(2, 0, 1) & mask
    closest = np.where(sides, np.linalg.norm(beyond, axis=2), np.inf).argmin(axis=2)
    found = jax.jit(nearest_on_each_side)(points, mask)
    assert (found == np.where(sides.any(axis=2), closest, np.arange(21))).all()


@pytest.mark.parametrize("size", [20, 1000])
def test_the_least_few_ranks_of_short_and_long_vectors(size):
    ranks = np.random.default_rng(size).permutation(size).astype(np.int32)
    assert np.array(jax.jit(smallest, static_argnums=1)(ranks, 3)).tolist() == [0, 1, 2]


@pytest.mark.parametrize("size", [1, 32, 33, 1100])
def test_staged_minima_agree_with_numpy(size):
    table = np.random.default_rng(size).integers(0, 500, (size, 5)).astype(np.float32)
    least, first = jax.jit(lambda t: (column_min(t), argmin(t.T)))(table)
    assert (least == table.min(axis=0)).all()
    assert (first == table.argmin(axis=0)).all()
