"""A finished set of trade-offs, on the host."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from jmoead._arrays import is_traced
from jmoead.model.signature import Signature


@dataclass(frozen=True, eq=False)
class Front:
    """Mutually non-dominated points, as NumPy arrays in the user's signs.

    Attributes:
        x: One point a row.
        f: Their objectives.
        signature: The problem's sizes, signs and names.
    """

    x: np.ndarray
    f: np.ndarray
    signature: Signature

    def __len__(self) -> int:
        return len(self.f)


def best_rows(x: ArrayLike, f: ArrayLike, mask: ArrayLike, signature: Signature) -> Front:
    """The non-dominated rows among `mask`, one for each distinct f, sorted by objective."""
    if is_traced((x, f, mask)):
        raise TypeError(
            "A front has no fixed shape, so it cannot be taken inside jit or vmap. "
            "Use result.valid with jmoead.dominance.non_dominated there."
        )
    import moocore

    points, values = np.asarray(x)[np.asarray(mask)], np.asarray(f)[np.asarray(mask)]
    values, first = np.unique(values, axis=0, return_index=True)
    best = moocore.is_nondominated(values * signature.signs) if len(values) else slice(None)
    return Front(points[first][best], values[best], signature)
