"""What a suite says about one problem at one size."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from jaxtyping import Array

from ._fronts import Spacings

Function = Callable[[Array], Array]
Box = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Benchmark:
    """A problem and its true front. Constants stay in NumPy, so it suits either precision."""

    objectives: Function
    n_obj: int
    bounds: Box
    front: Spacings
    constraints: Function | None = None


def box(n_var: int, n_position: int = 0, rest: tuple[float, float] = (0, 1)) -> Box:
    """Bound the first `n_position` variables by [0, 1] and the others by `rest`."""
    is_position = np.arange(n_var) < n_position
    return np.where(is_position, 0.0, rest[0]), np.where(is_position, 1.0, rest[1])


def require_at_least(least: int, **sizes: int) -> None:
    """Raise a ValueError that names the first size below `least`."""
    for name, size in sizes.items():
        if size < least:
            raise ValueError(f"{name} must be at least {least}, got {size}.")
