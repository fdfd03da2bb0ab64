"""The simplex lattice, and even subsets of integer grids."""

import itertools
import math

import numpy as np

from jmoead._checks import whole_number

_MOST_ENTRIES = 2**28


def lattice(divisions: int, n_obj: int) -> np.ndarray:
    """All k / H with whole k ≥ 0 and Σk = H, in lexicographic order (Das and Dennis, 1998).

    There are C(H + m - 1, m - 1) rows. For a given number of rows use `even`.

    Args:
        divisions: The number of steps H from 0 to 1.
        n_obj: The number of objectives m, at least 2.

    Example:
        >>> jmoead.weights.lattice(4, 2).tolist()
        [[0.0, 1.0], [0.25, 0.75], [0.5, 0.5], [0.75, 0.25], [1.0, 0.0]]
    """
    divisions, n_obj = whole_number("divisions", divisions), whole_number("n_obj", n_obj, 2)
    return compositions(divisions, n_obj) / divisions


def lattice_size(divisions: int, n_obj: int) -> int:
    """The number of rows of a lattice."""
    return math.comb(divisions + n_obj - 1, n_obj - 1)


def divisions_within(n_points: int, n_obj: int) -> int:
    """The divisions of the largest lattice of at most `n_points` rows; 0 if there is none."""
    return next(h for h in itertools.count() if lattice_size(h + 1, n_obj) > n_points)


def compositions(total: int, n_parts: int) -> np.ndarray:
    """Every row of `n_parts` whole numbers that add up to `total`."""
    size = lattice_size(total, n_parts)
    if size * n_parts > _MOST_ENTRIES:
        raise ValueError(
            f"A lattice of {total:,} divisions in {n_parts} objectives has {size:,} points, "
            "too many to hold."
        )
    parts = np.empty((n_parts, size), np.int32)
    # Decode each row from the number of rows that follow it, a column at a time.
    following, left = np.arange(size)[::-1].copy(), np.full(size, total)
    for column in range(n_parts - 1):
        rows_below = np.array([lattice_size(h - 1, n_parts - column) for h in range(total + 1)])
        rest = np.searchsorted(rows_below, following, side="right") - 1
        parts[column], left = left - rest, rest
        following -= rows_below[rest]
    parts[-1] = left
    return parts.T


def irrationals(count: int) -> np.ndarray:
    """Square roots of the first primes, modulo 1: no whole combination of them is whole."""
    primes = (k for k in itertools.count(2) if all(k % d for d in range(2, math.isqrt(k) + 1)))
    return np.sqrt(list(itertools.islice(primes, count))) % 1


def even_subset(grid: np.ndarray, count: int, keep: np.ndarray | bool = False) -> np.ndarray:
    """`count` rows of an integer grid, spread evenly, with those marked in `keep` taken first.

    Rows k are ranked by k·α modulo 1 for irrational α, as in a Kronecker sequence. Any range of
    these ranks has neither clumps nor voids, and finding it takes no distances.
    """
    steps = irrationals(grid.shape[1])
    phase = sum(column * step for column, step in zip(grid.T, steps, strict=True)) % 1
    return grid[np.sort(np.argsort(phase - keep, kind="stable")[:count])]
