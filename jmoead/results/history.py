"""The population at intervals."""

from typing import Any, NamedTuple, Self

import jax
from jaxtyping import Array, Bool, Float, Int


class _Objectives(NamedTuple):
    evaluations: Int[Array, "*seeds records"]
    f: Float[Array, "*seeds records N m"]
    valid: Bool[Array, "*seeds records N"]


class History(_Objectives):
    """The objectives of the population at intervals, in the user's signs, and its points.

    It unpacks as `evaluations, f, valid`. `x` is None if the points would take too much memory.
    """

    x: Float[Array, "*seeds records N n"] | None = None

    def __new__(cls, evaluations: Any, f: Any, valid: Any, x: Any = None) -> Self:
        history = super().__new__(cls, evaluations, f, valid)
        history.x = x
        return history

    @classmethod
    def of(cls, result: Any, *, with_points: bool) -> Self:
        """One record, without the axis of records."""
        return cls(result.evaluations, result.f, result.valid, result.x if with_points else None)

    def arrays(self) -> dict[str, Any]:
        """All that it holds, by name."""
        return self._asdict() | ({} if self.x is None else {"x": self.x})


jax.tree_util.register_dataclass(History, data_fields=[*History._fields, "x"], meta_fields=[])
