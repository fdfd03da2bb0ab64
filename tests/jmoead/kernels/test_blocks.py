import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jmoead._kernels import blocks, pairs
from jmoead._kernels.neighbors import nearest, squared_distance

POINTS = np.random.default_rng(0).integers(0, 9, (47, 3)).astype(np.float32)


@pytest.mark.parametrize("row_size", [1, 2**17, 2**19, 2**40], ids=["one", "3", "12", "47"])
@pytest.mark.parametrize("in_place", [False, True])
def test_blocks_that_do_not_divide_the_rows_give_every_row_once(row_size, in_place):
    into = (jnp.ones(47), jnp.ones((47, 3))) if in_place else None
    sums, doubles = blocks.map_rows(lambda row: (row.sum(), 2 * row), POINTS, row_size, into)
    np.testing.assert_array_equal(sums, POINTS.sum(axis=1))
    np.testing.assert_array_equal(doubles, 2 * POINTS)


def test_a_row_that_two_blocks_hold_counts_once_in_a_derivative():
    gradient = jax.grad(lambda a: blocks.map_rows(lambda row: row @ row, a, 2**19).sum())(POINTS)
    np.testing.assert_array_equal(gradient, 2 * POINTS)


@pytest.mark.usefixtures("form")
def test_pairs_beyond_the_limits_of_a_table_give_the_same(monkeypatch):
    monkeypatch.setattr(blocks, "_MOST_PARTIAL", 60)
    monkeypatch.setattr(pairs, "_MOST_STORED", 10)
    squares, mask = ((POINTS[:, None] - POINTS) ** 2).sum(axis=2), np.arange(47) % 5 == 0

    @jax.jit
    def search(points):
        near = pairs.any_rival(lambda a, b: squared_distance(a, b) < 9, points)(mask)
        return near, nearest(points, points, count=3).squared_distance

    near, least = search(POINTS)
    np.testing.assert_array_equal(near, ((squares < 9) & mask).any(axis=1))
    np.testing.assert_array_equal(least, np.sort(squares, axis=0)[:3])
