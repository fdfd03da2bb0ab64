"""Every evaluation of a run."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import jax
import numpy as np
from jaxtyping import Array, Bool, Float

from jmoead.problem.signature import Signature
from jmoead.results import tables
from jmoead.results.atomic import PathLike
from jmoead.results.front import Front, front_of

if TYPE_CHECKING:
    import pandas as pd


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """What `minimize(..., record=True)` keeps: a row for each evaluation, in their order.

    A sweep adds a leading axis. A seed that stopped before the others ends in rows of NaN.

    Attributes:
        x: The points.
        f: Their objectives as they were returned, in the user's signs.
        violation: Sum of the positive constraint values; infinite if the evaluation failed.
        signature: The problem's sizes, signs and names.
        g: The constraints, if there are any. They are NaN in rows that an older checkpoint held.

    Example:
        >>> problem = jmoead.Problem(lambda x: (x[0], 1 - x[0] + x[1]), [0, 0], [1, 1])
        >>> result = jmoead.minimize(problem, jmoead.nsga2(10), evaluations=50, record=True)
        >>> result.record
        Record(50 evaluations)
        >>> list(result.record.to_pandas().columns)
        ['evaluation', 'x1', 'x2', 'f1', 'f2', 'valid', 'violation']
    """

    x: Float[Array | np.ndarray, "*seeds evaluations n"]
    f: Float[Array | np.ndarray, "*seeds evaluations m"]
    violation: Float[Array | np.ndarray, "*seeds evaluations"]
    signature: Signature = field(metadata={"static": True})
    g: Float[Array | np.ndarray, "*seeds evaluations c"] | None = None

    @classmethod
    def of(
        cls,
        x: Float[np.ndarray, "*rows n"],
        values: Float[np.ndarray, "*rows m+c"],
        is_evaluated: Bool[np.ndarray, "*rows"],
        signature: Signature,
    ) -> "Record":
        """From objectives and constraints side by side. Any that is not finite marks a failure."""
        f, g = np.split(values, [signature.n_obj], axis=-1)
        with np.errstate(over="ignore", invalid="ignore"):
            violation = np.maximum(g, 0).sum(axis=-1)
        violation = np.where(np.isfinite(values).all(axis=-1), violation, np.inf)
        violation = np.where(is_evaluated, violation, np.nan)
        return cls(x, f, violation, signature, g if g.shape[-1] else None)

    def __len__(self) -> int:
        """The evaluations, of all seeds together for a sweep."""
        return int(self._is_filled.sum())

    def __repr__(self) -> str:
        is_array = isinstance(self.violation, np.ndarray | jax.Array)
        if not is_array or isinstance(self.violation, jax.core.Tracer):
            return f"Record(x={self.x!r}, f={self.f!r})"
        return f"Record({len(self):,} evaluations)"

    def front(self) -> Front:
        """The feasible, non-dominated, distinct points among all that were evaluated."""
        return front_of(self, np.asarray(self.violation) == 0)

    def to_pandas(self) -> "pd.DataFrame":
        """The table of `Result.to_pandas`, with the number of each `evaluation`, from 1."""
        filled = self._is_filled
        rows = jax.tree.map(lambda array: np.asarray(array)[filled], self)
        frame = tables.points_frame(rows)
        tables.add_column(frame, "valid", rows.violation == 0)
        tables.add_column(frame, "violation", rows.violation)
        runs, places = np.divmod(np.flatnonzero(filled), max(filled.shape[-1], 1))
        tables.add_column(frame, "evaluation", places + 1, first=True)
        if filled.ndim > 1:
            tables.add_column(frame, "run", runs, first=True)
        return frame

    def to_csv(self, path: PathLike) -> None:
        """Write `to_pandas()` as CSV.

        Args:
            path: The file to write. Missing folders are made, and an old file is replaced.
        """
        tables.write_csv(self.to_pandas(), path)

    @property
    def _is_filled(self) -> np.ndarray:
        return ~np.isnan(np.asarray(self.violation))
