"""Designs whose rows add up to 1."""

import math

import numpy as np

from jmoead.weights._design import design
from jmoead.weights._discrepancy import best_residues, subset_generators
from jmoead.weights._lattice import (
    compositions,
    divisions_within,
    even_subset,
    lattice,
    lattice_size,
)
from jmoead.weights._repulsion import repel, squared_distances


def _shrink(weights: np.ndarray, factor: float = 0.5) -> np.ndarray:
    return factor * weights + (1 - factor) / weights.shape[1]


def _shared_corners(n_points: int, n_obj: int) -> np.ndarray:
    """Fewer rows than objectives: deal the objectives out, so that none is ignored."""
    owned = np.arange(n_obj) % n_points == np.arange(n_points)[:, None]
    return owned / owned.sum(axis=1, keepdims=True)


def _off_center(divisions: int, n_obj: int) -> np.ndarray:
    """A lattice's counts without the centre, the one point that shrinking does not move."""
    grid = compositions(divisions, n_obj)
    return grid[grid.max(axis=1) > grid.min(axis=1)]


def thinned_lattice(n_points: int, n_obj: int) -> tuple[np.ndarray, int]:
    """An even part of the next larger lattice, and how many of its last rows are an inner layer."""
    if n_points < n_obj:
        return _shared_corners(n_points, n_obj), 0
    divisions = divisions_within(n_points, n_obj)
    spare = n_points - lattice_size(divisions, n_obj)
    if spare == 0:
        return lattice(divisions, n_obj), 0
    finer = divisions + 1
    n_inner = 0 if finer > n_obj else min(spare, max(1, n_points // 5))
    grid = _off_center(finer, n_obj) if n_inner else compositions(finer, n_obj)
    layers = [even_subset(grid, n_points - n_inner, keep=grid.max(axis=1) == finer) / finer]
    if n_inner:
        layers.append(_shrink(thinned_lattice(n_inner, n_obj)[0]))
    return np.concatenate(layers), n_inner


def _onto_simplex(points: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """The nearest rows that add up to 1 and are nowhere below their `floor`."""
    n_obj = points.shape[1]
    above = points - floor
    excess = np.cumsum(-np.sort(-above, axis=1), axis=1) - (1 - n_obj * floor)
    shift = (excess / np.arange(1, n_obj + 1)).max(axis=1, keepdims=True)
    return np.maximum(above - shift, 0) + floor


@design
def even(n_points: int, n_obj: int) -> np.ndarray:
    """Evenly spread weights on the simplex, for any number of points: the default design.

    Where a `lattice` (Das and Dennis, 1998) has `n_points` rows, this is that lattice. Otherwise
    the next larger one is thinned evenly and, up to 1,200 points and 10 objectives, the gaps are
    closed by descent on the Riesz energy Σ ‖w_i - w_j‖^-s. If that lattice is too coarse to reach
    the interior, up to a fifth of the points form an inner layer, with no component below 1 / 2m.

    The corners are always included. With fewer points than objectives, each point instead
    weighs its own share of the objectives equally.

    Args:
        n_points: The number of rows, at least 2.
        n_obj: The number of objectives, at least 2.

    Example:
        >>> jmoead.weights.even(3, 2).tolist()
        [[0.0, 1.0], [0.5, 0.5], [1.0, 0.0]]
        >>> jmoead.weights.even(100, 3).shape  # the nearest lattices have 91 and 105 rows
        (100, 3)
    """
    points, n_inner = thinned_lattice(n_points, n_obj)
    is_lattice = n_points == lattice_size(divisions_within(n_points, n_obj), n_obj)
    if is_lattice or not n_obj < n_points <= 1200 or n_obj > 10:
        return points
    floor = np.where(np.arange(n_points) < n_points - n_inner, 0, 0.5 / n_obj)[:, None]
    n_steps = min(200, max(40, 240_000 // (n_points * n_obj)))
    return repel(
        points,
        lambda moved: _onto_simplex(moved, floor),
        fixed=points.max(axis=1) == 1,
        exponents=np.geomspace(n_obj + 1, 4 * n_obj, n_steps),
    )


def _top_up(points: np.ndarray, count: int, divisions: int) -> np.ndarray:
    """`count` interior points, each as far as can be from the rest."""
    n_obj = points.shape[1]
    grid = _off_center(divisions + 1, n_obj)
    # An irrational factor keeps the candidates off both layers.
    factor = 1 - math.sqrt(0.5) * min(0.4, n_obj / (divisions + 1) / 2)
    if len(points) + count > 2000:
        return _shrink(even_subset(grid, count) / (divisions + 1), factor)
    candidates = _shrink(even_subset(grid, 4000) / (divisions + 1), factor)
    room = squared_distances(points, candidates).min(axis=0)
    chosen = []
    for _ in range(count):
        chosen.append(room.argmax())
        room = np.minimum(room, np.square(candidates - candidates[chosen[-1]]).sum(axis=1))
    return candidates[chosen]


@design
def two_layer(n_points: int, n_obj: int) -> np.ndarray:
    """A boundary lattice and an inner one, w / 2 + 1 / 2m (Deb and Jain, 2014).

    The first is the largest that fits. Only if it has fewer divisions than there are objectives
    is the largest second lattice that still fits added. The paper stops there; here any rows still
    missing are interior points in the widest gaps. Fewer points than objectives are as in `even`.

    Args:
        n_points: The number of rows, at least 2.
        n_obj: The number of objectives, at least 2.

    Example:
        >>> weights = jmoead.weights.two_layer(9, 3)  # six on the boundary, and three inside
        >>> weights[6:].round(2).tolist()
        [[0.17, 0.17, 0.67], [0.17, 0.67, 0.17], [0.67, 0.17, 0.17]]
    """
    if n_points < n_obj:
        return _shared_corners(n_points, n_obj)
    divisions = divisions_within(n_points, n_obj)
    points = lattice(divisions, n_obj)
    if divisions < n_obj and (inner := divisions_within(n_points - len(points), n_obj)):
        points = np.concatenate([points, _shrink(lattice(inner, n_obj))])
    if len(points) < n_points:
        points = np.concatenate([points, _top_up(points, n_points - len(points), divisions)])
    return points


@design
def mixture_uniform(n_points: int, n_obj: int) -> np.ndarray:
    """Good lattice points of the unit cube, mapped onto the simplex (Tian et al., 2018).

    With k_ij = i·h_j mod N in 1..N, for the generator h of least centred discrepancy,
    y_j = ((k_j - 1) / (N - 1))^(1 / (m - j)) and w_j = (1 - y_j)·Π_(i<j) y_i; w_m = Π y_i.

    Args:
        n_points: The number of rows, at least 2.
        n_obj: The number of objectives, at least 2.

    Example:
        >>> jmoead.weights.mixture_uniform(3, 2).round(3).tolist()  # y = 0, 1/2 and 1
        [[1.0, 0.0], [0.5, 0.5], [0.0, 1.0]]
    """
    residues = best_residues(subset_generators(n_points, n_obj - 1), n_points)
    cube = (residues - 1) % n_points / (n_points - 1)
    passed_on = np.maximum(cube ** (1 / np.arange(n_obj - 1, 0, -1)), 1e-6)
    ones = np.ones((n_points, 1))
    return np.hstack([1 - passed_on, ones]) * np.hstack([ones, passed_on.cumprod(axis=1)])
