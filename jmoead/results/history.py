"""The population and its subproblems at intervals."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

EXTRAS = "x", "directions"
"""What a history may lack."""


class _Objectives(NamedTuple):
    evaluations: Int[Array, "*seeds records"]
    f: Float[Array, "*seeds records N m"]
    valid: Bool[Array, "*seeds records N"]


class History(_Objectives):
    """The objectives of the population at intervals, in the user's signs, with what goes with them.

    It unpacks as `evaluations, f, valid`.

    Attributes:
        x: The points, or None if they would take too much memory.
        directions: `details["directions"]` at each record; None likewise, or if there are none.
    """

    x: Float[Array, "*seeds records N n"] | None = None
    directions: Float[Array, "*seeds records H m"] | None = None

    def __new__(
        cls, evaluations: Any, f: Any, valid: Any, x: Any = None, directions: Any = None
    ) -> Self:
        history = super().__new__(cls, evaluations, f, valid)
        history.x, history.directions = x, directions
        return history

    @classmethod
    def of(cls, result: Any, extras: Collection[str]) -> Self:
        """One record, without the axis of records."""
        known = {"x": result.x, "directions": result.details.get("directions")}
        return cls(result.evaluations, result.f, result.valid, **{n: known[n] for n in extras})

    @classmethod
    def stacked(cls, records: Sequence["History"]) -> Self:
        """The records of a sweep in one, in NumPy."""
        return cls(**{name: np.stack(rows, axis=1) for name, rows in _columns(records, 1).items()})

    @classmethod
    def joined(cls, parts: Sequence["History"]) -> Self:
        """The histories of a sweep's phases in one."""
        return cls(**{name: jnp.hstack(rows) for name, rows in _columns(parts, 2).items()})

    @property
    def added(self) -> Bool[np.ndarray, "*seeds records H"]:
        """The rows of `directions` that the record before does not have."""
        return _absent_before(self._directions())

    @property
    def dropped(self) -> Bool[np.ndarray, "*seeds records H"]:
        """The rows of `directions` that the next record does not have."""
        return np.flip(_absent_before(np.flip(self._directions(), -3)), -2)

    def arrays(self) -> dict[str, Any]:
        """All that it holds, by name."""
        extras = {name: getattr(self, name) for name in EXTRAS}
        return self._asdict() | {name: one for name, one in extras.items() if one is not None}

    def _directions(self) -> np.ndarray:
        if self.directions is None:
            raise ValueError(
                "This history has no directions: its algorithm has no subproblems, they would have "
                "been over ten million numbers, or it began in an earlier release."
            )
        return np.asarray(self.directions)


def _columns(parts: Sequence[History], first_axis: int) -> dict[str, list]:
    """Their arrays by name, with the extras that all have in one shape from that axis on."""
    columns = {name: [getattr(part, name) for part in parts] for name in parts[0].arrays()}
    shapes = {name: {np.shape(row)[first_axis:] for row in rows} for name, rows in columns.items()}
    return {name: rows for name, rows in columns.items() if len(shapes[name]) == 1}


def _absent_before(directions: np.ndarray) -> np.ndarray:
    """Rows are known by their values, since some methods reorder them. Zeros are unused rows."""
    absent = np.zeros(directions.shape[:-1], bool)
    for *run, record in np.ndindex(directions.shape[:-2]):
        if record:
            before, now = directions[*run, record - 1], directions[*run, record]
            known = set(map(tuple, before.tolist()))
            absent[*run, record] = [any(row) and tuple(row) not in known for row in now.tolist()]
    return absent


jax.tree_util.register_dataclass(History, data_fields=[*History._fields, *EXTRAS], meta_fields=[])
