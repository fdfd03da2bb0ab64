"""Designs whose rows have Euclidean length 1."""

import numpy as np
from numpy.typing import ArrayLike

from jmoead.weights._design import design
from jmoead.weights._discrepancy import best_residues, power_generators
from jmoead.weights._pruning import prune_by_crowding, prune_by_sparsity
from jmoead.weights._repulsion import repel
from jmoead.weights._simplex import thinned_lattice


def _onto_sphere(points: np.ndarray) -> np.ndarray:
    points = np.maximum(points, 0)
    return points / np.linalg.norm(points, axis=1, keepdims=True)


@design
def hughes(n_points: int, n_obj: int) -> np.ndarray:
    """Non-negative unit vectors whose largest pairwise cosine is small (after Hughes, 2005).

    Two objectives are exact: equal angles. For more, the search is a reconstruction: descent on
    Σ ‖w_i - w_j‖^-s with s growing from 4 to 64. It starts from sin(πw / 2) of a thinned lattice,
    which is already near even in angle and is returned as it is if n_points·n_obj > 15,000.

    Args:
        n_points: The number of rows, at least 2.
        n_obj: The number of objectives, at least 2.

    Example:
        >>> jmoead.weights.hughes(4, 2).round(3).tolist()  # steps of 30 degrees
        [[0.0, 1.0], [0.5, 0.866], [0.866, 0.5], [1.0, 0.0]]
    """
    points = _onto_sphere(np.sin(np.pi / 2 * thinned_lattice(n_points, n_obj)[0]))
    if n_obj == 2 or n_points <= n_obj or n_points * n_obj > 15_000:
        return points
    return repel(points, _onto_sphere, points.max(axis=1) == 1, np.geomspace(4, 64, 300))


@design
def good_lattice_point(n_points: int, n_obj: int) -> np.ndarray:
    """Unit vectors whose m - 1 spherical angles are good lattice points (IMOEA/DA, eq. 2 to 4).

    θ_ij = (π / 2)·((i·μ^(j-1) mod N) + 1/2) / N. The paper tabulates μ only up to N = 31; taking
    the μ coprime with N of least centred discrepancy is a reconstruction.

    Args:
        n_points: The number of rows, at least 2.
        n_obj: The number of objectives, at least 2.

    Example:
        >>> x, y = jmoead.weights.good_lattice_point(3, 2).T
        >>> np.degrees(np.arctan2(y, x)).round().tolist()  # 90 * (1.5, 2.5, 0.5) / 3
        [45.0, 75.0, 15.0]
    """
    residues = best_residues(power_generators(n_points, n_obj - 1), n_points)
    angles = np.pi / 2 * (residues + 0.5) / n_points
    ones = np.ones((n_points, 1))
    cosines = np.hstack([ones, np.cos(angles).cumprod(axis=1)])
    return (np.hstack([np.sin(angles), ones]) * cosines)[:, ::-1]


def cyclic_pool(n_points: int, n_obj: int) -> np.ndarray:
    """The distinct cyclic shifts of every good lattice point."""
    points = good_lattice_point(n_points, n_obj)
    pool = np.concatenate([np.roll(points, shift, axis=1) for shift in range(n_obj)])
    return pool[np.sort(np.unique(pool.round(12), axis=0, return_index=True)[1])]


@design
def crowded_lattice_point(n_points: int, n_obj: int) -> np.ndarray:
    """IMOEA/DA's design: the cyclic shifts of `good_lattice_point`, cut back by crowding distance.

    Shifting the components gives up to N·m unit vectors. The one of least crowding distance is
    removed, recomputing each time, until N remain. That distance is the sum, over the components,
    of the gap between a vector's two neighbours as a share of the component's range.

    Args:
        n_points: The number of rows, at least 2.
        n_obj: The number of objectives, at least 2.

    Example:
        >>> weights = jmoead.weights.crowded_lattice_point(10, 3)
        >>> weights.shape, np.allclose(np.linalg.norm(weights, axis=1), 1)
        ((10, 3), True)
    """
    return prune_by_crowding(cyclic_pool(n_points, n_obj), n_points)


@design
def sparse_lattice_point(n_points: int, n_obj: int) -> np.ndarray:
    """As `crowded_lattice_point`, but cut back by sparsity, which leaves a more even set.

    A vector's sparsity is the product of the distances to its m nearest others (Qi et al., 2014).

    Args:
        n_points: The number of rows, at least 2.
        n_obj: The number of objectives, at least 2.

    Example:
        >>> weights = jmoead.weights.sparse_lattice_point(10, 3)
        >>> weights.shape, np.allclose(np.linalg.norm(weights, axis=1), 1)
        ((10, 3), True)
    """
    return prune_by_sparsity(cyclic_pool(n_points, n_obj), n_points)


def with_axes(weights: ArrayLike) -> np.ndarray:
    """A copy of `weights` in which, for each axis, the row nearest in angle becomes that axis.

    No row is replaced twice. IMOEA/DA needs this to reach the ends of a front; it is a departure
    from the paper's design.

    Args:
        weights: One finite, non-zero vector a row, and at least one row for each axis.

    Example:
        >>> jmoead.weights.with_axes([[0.9, 0.1], [0.5, 0.5], [0.2, 0.8]]).tolist()
        [[1.0, 0.0], [0.5, 0.5], [0.0, 1.0]]
    """
    points = np.array(weights, dtype=np.float64)
    if points.ndim != 2 or len(points) < points.shape[1]:
        raise ValueError(
            "weights must have shape (n_points, n_obj) with a row for every axis, "
            f"got {points.shape}."
        )
    lengths = np.linalg.norm(points, axis=1, keepdims=True)
    if not (np.isfinite(lengths) & (lengths > 0)).all():
        raise ValueError("Every row of weights must be finite and not zero.")
    cosines = points / lengths
    axes = np.eye(points.shape[1])
    for _ in axes:
        row, axis = np.unravel_index(cosines.argmax(), cosines.shape)
        points[row] = axes[axis]
        cosines[row] = cosines[:, axis] = -np.inf
    return points
