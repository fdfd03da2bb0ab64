"""Spreading points by letting them repel one another."""

from collections.abc import Callable

import numpy as np

_TRAVEL_PER_SEARCH = 0.7  # in units of the distance to the nearest neighbour


def squared_distances(rows: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The table of squared distances, built without a third axis."""
    table = np.zeros((len(rows), len(others)), rows.dtype)
    gap = np.empty_like(table)
    for mine, theirs in zip(rows.T, np.ascontiguousarray(others.T), strict=True):
        table += np.square(np.subtract(mine[:, None], theirs, out=gap), out=gap)
    return table


def _nearest_others(points: np.ndarray, count: int) -> np.ndarray:
    points = points.astype(np.float32)
    blocks = []
    for start in range(0, len(points), 64):
        table = squared_distances(points[start : start + 64], points)
        np.fill_diagonal(table[:, start:], np.inf)
        # With the index in the low bits, ties break alike on every processor.
        keys = table.view(np.int32).astype(np.int64) << 32 | np.arange(len(points))
        blocks.append(np.sort(np.partition(keys, count - 1)[:, :count]) & 0xFFFFFFFF)
    return np.concatenate(blocks)


def repel(
    points: np.ndarray,
    project: Callable[[np.ndarray], np.ndarray],
    fixed: np.ndarray,
    exponents: np.ndarray,
) -> np.ndarray:
    """Descend on the Riesz energy Σ ‖p - q‖^-s of near neighbours, a step for each s given.

    `project` returns points to their region after each step, and rows marked `fixed` stay put.
    """
    n_neighbors = min(len(points) - 1, 4 * points.shape[1] + 2, 24)
    strides = np.geomspace(0.3, 0.01, len(exponents))
    traveled = np.inf
    for exponent, stride in zip(exponents, strides, strict=True):
        if traveled > _TRAVEL_PER_SEARCH:
            neighbors = np.ascontiguousarray(_nearest_others(points, n_neighbors).T)
            traveled = 0.0
        traveled += stride
        columns = np.ascontiguousarray(points.T)
        away = columns[:, None] - columns.take(neighbors, axis=1)
        squared = np.maximum(np.einsum("jkn,jkn->kn", away, away), 1e-18)
        nearest = squared.min(axis=0)
        force = np.einsum("jkn,kn->nj", away, (nearest / squared) ** (exponent / 2 + 1))
        force /= np.sqrt(nearest)[:, None]
        # A force of 1 is that of the nearest neighbour alone; larger ones would overshoot.
        force /= np.maximum(np.linalg.norm(force, axis=1, keepdims=True), 1)
        moved = project(points + stride * np.sqrt(nearest)[:, None] * force)
        points = np.where(fixed[:, None], points, moved)
    return points
