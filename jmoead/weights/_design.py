"""What all designs share: checked sizes and a cache of read-only results."""

import functools
from typing import Protocol

import numpy as np

from jmoead._checks import whole_number


class Design(Protocol):
    """A function that lays out `n_points` vectors of `n_obj` components."""

    def __call__(self, n_points: int, n_obj: int) -> np.ndarray: ...


def design(build: Design) -> Design:
    """Check the sizes before `build` sees them, and remember what it returns."""

    @functools.lru_cache(maxsize=32)
    def cached(n_points: int, n_obj: int) -> np.ndarray:
        points = np.array(build(n_points, n_obj), dtype=np.float64, order="C")
        points.setflags(write=False)
        return points

    @functools.wraps(build)
    def checked(n_points: int, n_obj: int) -> np.ndarray:
        return cached(whole_number("n_points", n_points, 2), whole_number("n_obj", n_obj, 2))

    return checked
