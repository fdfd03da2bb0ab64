"""Reading what a host function returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from jmoead._kernels.tracing import float_type
from jmoead.problem.labels import by_name, labels_of
from jmoead.problem.outputs import in_order, warn_of_boolean_constraints


@dataclass
class Output:
    """The objectives or the constraints of one problem, as its function returns them.

    Attributes:
        role: "objectives", "constraints" or "equalities".
        width: Their number; 0 if the first output is to tell.
        names: Their names, if they have any.
        vectorized: Whether a call covers a batch of points.
        keys: The order in which a returned dict is read. The first dict sets it, if nothing has.
        has_shown_axes: Whether a table has been read that would not also have fitted transposed.
        has_warned: Whether a bool has been reported.
    """

    role: str
    width: int
    names: Sequence[str]
    vectorized: bool
    keys: Sequence[str] | None = None
    has_shown_axes: bool = False
    has_warned: bool = False

    def read(self, values: object, n_points: int) -> np.ndarray:
        """The (n_points, width) table of one call's values."""
        if values is None:
            raise ValueError(f"The {self.role} must return numbers: got None.")
        if isinstance(values, Mapping):
            values = self._entries(values)
        if isinstance(values, tuple) or (isinstance(values, list) and not self.vectorized):
            table = self._joined(values, n_points)
        else:
            table = self._numbers(by_name(values, self.names, f"the returned {self.role}"))
            table = table if self.vectorized else self._vector(table)
        if not self.width:
            self.width = table.size // n_points if self.vectorized else table.size
        expected = (n_points, self.width) if self.vectorized else (self.width,)
        if table.shape != expected and not (self.width == 1 and table.shape == expected[:-1]):
            hint = " Return a row for each point, or a tuple of columns." * self.vectorized
            raise ValueError(
                f"The {self.role} must return shape {expected}, got {table.shape}.{hint}"
            )
        if self.role == "constraints" and not self.has_warned and holds_bool(values):
            self.has_warned = True
            warn_of_boolean_constraints()
        self.has_shown_axes |= n_points != self.width
        return table.reshape(n_points, self.width)

    def _entries(self, values: Mapping) -> tuple:
        if self.keys is None:
            are_names = len(values) == self.width and all(isinstance(key, str) for key in values)
            if self.role == "objectives" and not are_names:
                raise ValueError(
                    f"The objectives must return a dict of {self.width} names, each with one "
                    f"value, got the keys {list(values)}."
                )
            self.keys = tuple(self.names if set(values) == set(self.names) else values)
        return tuple(in_order(self.role, values, self.keys))

    def _joined(self, pieces: Sequence[object], n_points: int) -> np.ndarray:
        """Scalars and vectors end to end; for a batch, columns and tables side by side."""
        arrays = [self._numbers(piece) for piece in pieces]
        if all(array.ndim == 0 for array in arrays):
            return np.array(arrays)
        if self.vectorized:
            if any(array.ndim not in (1, 2) or len(array) != n_points for array in arrays):
                raise ValueError(
                    f"The {self.role} must return shape {(n_points, self.width)}, or a tuple of "
                    f"columns with {n_points} rows, got shapes {[a.shape for a in arrays]}."
                )
            table = np.column_stack(arrays)
        else:
            table = np.concatenate([self._vector(array) for array in arrays])
        labels = [label for piece in pieces for label in self._labels(piece)]
        # Arithmetic hands a Series' name on by chance, so only a full set of names counts here.
        if len(labels) == table.shape[-1] == self.width and set(labels) == set(self.names):
            return table[..., [labels.index(name) for name in self.names]]
        return table

    def _labels(self, piece: object) -> list[object]:
        is_column = self.vectorized and np.asarray(piece).ndim == 1
        return [getattr(piece, "name", None)] if is_column else labels_of(piece)

    def _vector(self, array: np.ndarray) -> np.ndarray:
        """One point's values, without the axes of length 1 that a model's prediction has."""
        if array.squeeze().ndim > 1:
            raise ValueError(
                f"The {self.role} must return shape {(self.width,)}, got {array.shape}."
            )
        return array.ravel()

    def _numbers(self, values: object) -> np.ndarray:
        try:
            return np.array(values, np.float64)
        except (TypeError, ValueError) as error:
            raise ValueError(f"The {self.role} must return numbers: {error}.") from None


def narrowed(values: np.ndarray, dtype: DTypeLike) -> np.ndarray:
    """Values in the working precision. Those too large for it become infinite, and so failures."""
    with np.errstate(over="ignore"):
        return values.astype(dtype)


def still_violated(constraints: ArrayLike, dtype: np.dtype | None = None) -> np.ndarray:
    """Constraints in which a violation too small for the working precision is raised to its least.

    It would otherwise be rounded or flushed to 0, and the point would pass for feasible.
    """
    values = np.asarray(constraints, np.float64)
    return np.where(values > 0, np.maximum(values, np.finfo(dtype or float_type()).tiny), values)


def holds_bool(values: object) -> bool:
    """Whether any of the returned values is a bool."""
    if isinstance(values, Mapping):
        return holds_bool([*values.values()])
    if isinstance(values, tuple | list):
        return any(map(holds_bool, values))
    array = np.asarray(values)
    if array.dtype == object:  # Such as a DataFrame with columns of several types.
        return any(isinstance(value, bool | np.bool_) for value in array.flat)
    return array.dtype == bool
