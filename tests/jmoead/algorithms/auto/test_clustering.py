import jax
import numpy as np
import pytest

from jmoead.algorithms.auto.clustering import along_curve, centers_of

on_curve = jax.jit(along_curve, static_argnums=2)
SHUFFLE = np.random.default_rng(0).permutation(200)


def test_centres_on_an_arc_are_equally_spaced_however_its_points_crowd():
    angle = (np.linspace(0, 1, 200) ** 2 * np.pi / 2)[SHUFFLE]
    centers = on_curve(np.column_stack([np.sin(angle), np.cos(angle)]), np.ones(200, bool), 11)
    np.testing.assert_allclose(np.arctan2(*centers.T), np.linspace(0, np.pi / 2, 11), atol=1e-4)


def test_centres_keep_half_a_step_from_a_gap_and_a_lone_point_gets_one():
    t = np.r_[np.linspace(0, 0.2, 99), 0.5, np.linspace(0.8, 1, 99), 0.7][SHUFFLE]
    centers = on_curve(np.column_stack([t, 1 - t]), t != 0.7, 11)
    piece = 0.2 * np.arange(5) / 4.5
    np.testing.assert_allclose(centers[:, 0], np.r_[piece, 0.5, 1 - piece[::-1]], atol=1e-5)


@pytest.mark.parametrize("count", [1, 3])
def test_fewer_points_than_centres_each_get_one(count):
    t = np.linspace(0, 1, 200)[SHUFFLE]
    centers = on_curve(np.column_stack([t, 1 - t]), np.arange(200) < count, 11)
    np.testing.assert_allclose(np.unique(centers[:, 0]), np.sort(t[:count]), atol=1e-6)


def test_slack_leaves_a_good_centre_and_moves_a_bad_one():
    """Three squares of half-width 0.1; the first centre is pinned to a corner."""
    corners = 0.1 * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    points = np.concatenate([corners, corners + 1, corners + 2])
    earlier = np.array([[0, 0], [1.01, 1], [2.2, 2]])
    centers = jax.jit(centers_of)(points, np.ones(12, bool), np.array([3]), earlier, 0.2)
    np.testing.assert_allclose(centers[:2], [[-0.1, -0.1], [1.01, 1]], rtol=1e-6)
    np.testing.assert_allclose(centers[2], [2, 2], atol=0.04)
