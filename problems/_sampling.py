"""Deterministic, evenly spread samples of curves, simplices and point clouds."""

from collections.abc import Callable, Sequence
from itertools import combinations, count
from math import comb

import numpy as np

Map = Callable[[np.ndarray], np.ndarray]
Pieces = Sequence[tuple[float, float]]


def along_curve(path: Map, pieces: Pieces, measure: Map, n_points: int) -> np.ndarray:
    """Return points of `path` whose images under `measure` are equally far apart.

    Gaps between the parameter intervals `pieces` have no length, and every piece keeps its ends.
    """
    if n_points < len(pieces):
        chosen = np.linspace(0, len(pieces) - 1, n_points).round().astype(int)
        return path(np.array(pieces, dtype=float)[chosen, 0])
    rulers = [_ruler(path, piece, measure, max(4097, 4 * n_points)) for piece in pieces]
    ends = np.cumsum([0.0, *(distance[-1] for distance, _ in rulers)])
    steps = np.diff(np.round(ends / (ends[-1] or 1) * (n_points - len(pieces)))).astype(int)
    parameters = [
        np.interp(np.linspace(0, distance[-1], n_steps + 1), distance, t)
        for (distance, t), n_steps in zip(rulers, steps, strict=True)
    ]
    return path(np.concatenate(parameters))


def _ruler(
    path: Map, piece: tuple[float, float], measure: Map, n_marks: int
) -> tuple[np.ndarray, np.ndarray]:
    """Tabulate distance against parameter, moving the marks to where the curve is fast."""

    def distance(t: np.ndarray) -> np.ndarray:
        steps = np.linalg.norm(np.diff(measure(path(t)), axis=0), axis=1)
        return np.concatenate([[0.0], np.cumsum(steps)])

    t = np.linspace(*piece, n_marks)
    for _ in range(10):
        travelled = distance(t)
        t[1:-1] = np.interp(np.linspace(0, travelled[-1], n_marks), travelled, t)[1:-1]
    return distance(t), t


def nondominated_pieces(path: Map, n_paths: int = 1) -> Pieces:
    """Find the intervals of [0, 1], to 5e-6 / `n_paths`, on which no other point dominates."""
    import moocore

    t = np.linspace(0, 1, 200_000 * n_paths + 1)
    changes = np.flatnonzero(np.diff(moocore.is_nondominated(path(t)), prepend=False, append=False))
    return list(zip(t[changes[::2]], t[changes[1::2] - 1], strict=True))


def onto_pieces(u: np.ndarray, pieces: Pieces) -> np.ndarray:
    """Spread [0, 1] uniformly over a union of intervals."""
    starts, stops = np.array(pieces).T
    ends = np.cumsum(stops - starts)
    position = u * ends[-1]
    piece = np.searchsorted(ends, position)
    return np.maximum(stops[piece] - (ends[piece] - position), starts[piece])


def simplex_lattice(n_points: int, n_obj: int) -> np.ndarray:
    """Return the largest simplex lattice of at most `n_points` points.

    A lattice too coarse to have interior points gets an inner layer (Deb and Jain, 2014).
    """
    if n_points < n_obj:
        return np.eye(n_obj)[:n_points]
    outer = _largest_lattice(n_points, n_obj)
    spare = n_points - len(outer)
    if spare < n_obj or (outer > 0).all(axis=1).any():
        return outer
    return np.vstack([outer, (_largest_lattice(spare, n_obj) + 1 / n_obj) / 2])


def _largest_lattice(n_points: int, n_obj: int) -> np.ndarray:
    divisions = next(h for h in count(1) if comb(h + n_obj, n_obj - 1) > n_points)
    slots = divisions + n_obj - 1
    bars = np.array(list(combinations(range(slots), n_obj - 1)))
    return (np.diff(bars, prepend=-1, append=slots) - 1) / divisions


def unit_cube(n_points: int, n_dim: int) -> np.ndarray:
    """Return a low-discrepancy sample of [0, 1]^n_dim that also covers its faces and corners."""
    ratio = 2.0  # converges to the generalised golden ratio, whose powers make good strides
    for _ in range(50):
        ratio = (1 + ratio) ** (1 / (n_dim + 1))
    u = np.arange(1, n_points + 1)[:, None] * ratio ** -np.arange(1.0, n_dim + 1) % 1
    margin = 0.05 / n_dim
    stairs = np.tri(n_dim + 1, n_dim, k=-1)  # the corners at which the shapes have their extremes
    return np.vstack([stairs, 1 - stairs, np.clip(u * (1 + 2 * margin) - margin, 0, 1)])


def square_grid(n_points: int) -> np.ndarray:
    """The largest even grid on the unit square that has at most `n_points`."""
    side = np.linspace(0, 1, int(np.sqrt(n_points)))
    return np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2)


def thin(points: np.ndarray, n_points: int, scale: np.ndarray | float = 1.0) -> np.ndarray:
    """Keep up to `n_points` distinct rows: the extremes, then always the farthest from the kept."""
    order = np.argsort(points[:, -1], kind="stable")
    extremes = np.argsort(order)[[*points.argmax(axis=0), *points.argmin(axis=0)]].tolist()
    points = points[order]
    coordinates = np.ascontiguousarray(((points - points[0]) / scale).T, dtype=np.float32)
    height = coordinates[-1]
    gap = np.full(len(points), np.inf, dtype=np.float32)  # squared, to the nearest kept row
    kept: list[int] = []
    while len(kept) < n_points and gap[farthest := int(gap.argmax())] > 0:
        row = extremes.pop(0) if extremes else farthest
        if gap[row] == 0:
            continue
        kept.append(row)
        # Only rows within the largest gap of this one can come closer to the kept.
        reach = np.sqrt(gap[farthest])
        near = slice(
            height.searchsorted(height[row] - reach),
            height.searchsorted(height[row] + reach, side="right"),
        )
        offset = coordinates[:, near] - coordinates[:, row, None]
        np.minimum(gap[near], np.einsum("ij,ij->j", offset, offset), out=gap[near])
    return points[np.sort(kept)]
