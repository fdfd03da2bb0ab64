"""Cutting a pool of vectors down on the host, always removing the most crowded."""

import heapq

import numpy as np


def prune_by_crowding(pool: np.ndarray, count: int) -> np.ndarray:
    """Remove the row of least crowding distance, recomputing each time, until `count` remain."""
    size, n_obj = pool.shape
    axes = np.arange(n_obj)
    # Each objective has a linked list in sorted order. Two sentinel rows close it, so distant
    # that the ends go last.
    far = 4.0 * n_obj
    values = np.vstack([pool / np.ptp(pool, axis=0), np.full(n_obj, -far), np.full(n_obj, far)])
    order = np.argsort(values, axis=0, kind="stable")
    before, after = np.zeros_like(order), np.zeros_like(order)
    before[order[1:], axes], after[order[:-1], axes] = order[:-1], order[1:]
    gaps = values[after, axes] - values[before, axes]
    crowding = gaps.sum(axis=1)
    kept = np.ones(size, bool)
    for _ in range(size - count):
        row = crowding[:size].argmin()
        kept[row], crowding[row] = False, np.inf
        lower, upper = before[row], after[row]
        after[lower, axes], before[upper, axes] = upper, lower
        for side in (lower, upper):
            gaps[side, axes] = values[after[side, axes], axes] - values[before[side, axes], axes]
            crowding[side] = gaps[side].sum(axis=1)
    return pool[kept]


def prune_by_sparsity(pool: np.ndarray, count: int) -> np.ndarray:
    """Likewise by sparsity: the product of the distances to the m nearest other rows."""
    n_nearest = min(pool.shape[1], count)
    while len(pool) > count:
        # Halving at a time keeps the search tree from filling with removed rows.
        pool = _remove_least_sparse(pool, max(count, len(pool) // 2), n_nearest)
    return pool


def _remove_least_sparse(pool: np.ndarray, count: int, n_nearest: int) -> np.ndarray:
    from scipy.spatial import KDTree

    tree = KDTree(pool)
    kept = np.ones(len(pool), bool)
    lists = list(zip(*tree.query(pool, min(len(pool), 3 * n_nearest + 1)), strict=True))

    def log_sparsity(row: int) -> float:
        while True:
            distances, neighbors = lists[row]
            nearest = distances[kept[neighbors]][1 : n_nearest + 1]
            if len(nearest) == n_nearest:
                return float(np.log(nearest).sum())
            lists[row] = tree.query(pool[row], min(len(pool), 2 * len(neighbors)))

    # Removals only raise sparsity, so an entry needs refreshing only when it reaches the top.
    heap = sorted((log_sparsity(row), row) for row in range(len(pool)))
    while len(heap) > count:
        recorded, row = heap[0]
        if (current := log_sparsity(row)) > recorded:
            heapq.heapreplace(heap, (current, row))
        else:
            kept[heapq.heappop(heap)[1]] = False
    return pool[kept]
