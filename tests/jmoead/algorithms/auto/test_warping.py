import jax
import numpy as np
import pytest

from jmoead.algorithms.auto.warping import Warp, inlying_range

EVERY = np.ones(50, bool)
T = np.linspace(0, 1, 50)


@jax.jit
def there_and_back(f):
    warp = Warp.of(f, EVERY)
    return warp.apply(f), warp.invert(warp.apply(f))


def test_a_well_scaled_front_is_normalised_linearly():
    front = np.column_stack([T, 1 - np.sqrt(T)])
    np.testing.assert_allclose(there_and_back(front * [1e6, 1e-6] + [3e6, 0])[0], front, atol=1e-6)


@pytest.mark.parametrize("sign", [1, -1])
def test_each_decade_near_a_corner_gets_the_same_length(sign):
    """The slope there is 0.05 / t, and a decade spans ten of these points."""
    x = 10 ** (np.arange(50) / 5 - 9.8)
    f = sign * np.column_stack([x, x[::-1]])
    points, back = there_and_back(f)
    assert abs(points[42, 0] - points[37, 0]) == pytest.approx(0.05 * np.log(10), rel=0.01)
    assert (sign * np.diff(points[25:, 0]) > 0).all()
    np.testing.assert_allclose(back[25:, 0], f[25:, 0], rtol=1e-3)


def test_penalties_are_left_out_of_the_range_but_keep_their_order():
    f = np.column_stack([T, np.r_[1e10, 5e9, 1e4, np.linspace(1, 0, 47)]])
    assert np.array(jax.jit(inlying_range)(f, EVERY)).tolist() == [[0, 0], [1, 1]]
    points, back = there_and_back(f)
    assert (np.diff(points[:, 1]) < 0).all()
    np.testing.assert_allclose(back, f, rtol=1e-4, atol=1e-6)
