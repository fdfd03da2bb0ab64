import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from jmoead._neighbors import (
    nearest,
    nearest_on_each_side,
    nearest_rows,
    nearest_rows_on_host,
    sides_of_row,
)
from jmoead._ranks import least_few
from scipy.spatial import KDTree

from jmoead._kernels.reductions import argmin, column_min
from jmoead._kernels.rows import pack

seeds = st.integers(0, 10**6)


@given(seeds)
def test_neighbours_agree_with_a_tree(seed):
    points = np.random.default_rng(seed).random((37, 3))
    distances, rows = KDTree(points).query(points, 4)
    squares, _ = jax.jit(nearest, static_argnums=3)(points, points, np.ones(37, bool), 4)
    np.testing.assert_allclose(squares.T, distances**2, rtol=1e-4)
    assert (jax.jit(nearest_rows, static_argnums=1)(points, 4) == rows).all()
    assert (nearest_rows_on_host(points, 4) == rows).all()


@given(seeds, st.integers(2, 37))
def test_masked_rows_are_never_nearest_and_the_last_one_in_use_is_not_missed(seed, used):
    rng = np.random.default_rng(seed)
    points, others = rng.random((2, 37, 3))
    _, rows = jax.jit(nearest, static_argnums=3)(points, others, np.arange(37) < used, 2)
    assert (KDTree(others[:used]).query(points, 2)[1] == rows.T).all()


@jax.jit
def sides_both_ways(points, mask):
    one_by_one = jax.vmap(sides_of_row(points), (0, None), 1)(np.arange(len(points)), mask)
    return nearest_on_each_side(points, mask), one_by_one


@given(seeds)
def test_the_nearest_on_each_side(seed):
    rng = np.random.default_rng(seed)
    points, mask = rng.random((21, 2)), rng.random(21) < 0.7
    beyond = points - points[:, None]
    sides = np.concatenate([beyond < 0, beyond > 0], axis=2).transpose(2, 0, 1) & mask
    closest = np.where(sides, np.linalg.norm(beyond, axis=2), np.inf).argmin(axis=2)
    for found in sides_both_ways(points, mask):
        assert (found == np.where(sides.any(axis=2), closest, np.arange(21))).all()


@pytest.mark.parametrize("size", [64, 1024])
def test_the_least_few_ranks_of_short_and_long_vectors(size):
    ranks = np.random.default_rng(size).permutation(size).astype(np.int32)
    ranks[ranks < 3], ranks[[5, 21, 37]] = size + np.arange(3), [2, 0, 1]  # All in one lane.
    assert np.array(jax.jit(least_few, static_argnums=1)(ranks, 3)).tolist() == [0, 1, 2]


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
