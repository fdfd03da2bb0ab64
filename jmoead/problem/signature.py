"""The static description of a problem: its sizes, kinds of variable, signs and names."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax
import numpy as np

from jmoead import _checks
from jmoead.problem.layout import Kind, Layout, Slot

MAX_OBJECTIVES = 100

Flags = bool | Sequence[bool] | np.ndarray | None
Senses = Flags | Mapping[str, bool]

_ALWAYS_STORED = "maximize", "integer", "n_constraints", "variable_names", "objective_names"


class Block(NamedTuple):
    """The columns of a variable that is more than an interval of reals or of integers."""

    kind: Kind
    start: int
    stop: int

    @property
    def columns(self) -> slice:
        return slice(self.start, self.stop)

    def written(self, x: Any, values: Any) -> Any:
        """A copy of the rows `x`, in NumPy or JAX, with `values` in these columns."""
        pieces = x[:, : self.start], values, x[:, self.stop :]
        return x.__array_namespace__().concatenate(pieces, axis=1)


@jax.tree_util.register_static
@dataclass(frozen=True)
class Signature:
    """Everything about a problem that a result needs in order to be read without it.

    Attributes:
        n_constraints: The equalities included, which come last.
        blocks: All that an algorithm needs to know of the `layout`.
        layout: The user's tree of variables, if there is one.
    """

    maximize: tuple[bool, ...]
    integer: tuple[bool, ...]
    n_constraints: int
    variable_names: tuple[str, ...]
    objective_names: tuple[str, ...]
    n_equalities: int = 0
    stochastic: bool = False
    blocks: tuple[Block, ...] = ()
    layout: Layout | None = None

    @property
    def n_var(self) -> int:
        return len(self.integer)

    @property
    def n_real(self) -> int:
        return self.integer.count(False)

    @property
    def n_obj(self) -> int:
        return len(self.maximize)

    @property
    def signs(self) -> np.ndarray:
        """Factors that turn the user's objectives into minimised ones, and back."""
        return np.where(self.maximize, -1, 1).astype(np.float32)

    def unnamed(self) -> "Signature":
        """The same with the default names."""
        variables, objectives = _names("", None, self.n_var, "x"), _names("", None, self.n_obj, "f")
        return replace(self, variable_names=variables, objective_names=objectives, layout=None)

    def slots_of(self, *kinds: Kind) -> list[Slot]:
        """The named variables of these kinds."""
        return [slot for slot in self.layout.slots if slot.kind in kinds] if self.layout else []

    def blocks_of(self, *kinds: Kind) -> list[Block]:
        """The blocks of these kinds."""
        return [block for block in self.blocks if block.kind in kinds]

    def columns(self, *kinds: Kind) -> np.ndarray:
        """Which columns of x belong to a block of these kinds."""
        mask = np.zeros(self.n_var, bool)
        for block in self.blocks_of(*kinds):
            mask[block.columns] = True
        return mask

    def decode(self, x: Any) -> Any:
        """What the problem's functions get for these points."""
        return x if self.layout is None else self.layout.decode(x)

    def described(self) -> dict[str, Any]:
        """As JSON data, without the features that the problem does not use."""
        fields = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        fields |= {"blocks": None, "layout": self.layout and self.layout.described()}
        return {name: value for name, value in fields.items() if value or name in _ALWAYS_STORED}

    @classmethod
    def from_description(cls, description: dict[str, Any]) -> "Signature":
        """Undo `described`."""
        fields: Any = {n: tuple(v) if isinstance(v, list) else v for n, v in description.items()}
        layout = Layout.from_description(fields["layout"]) if "layout" in fields else None
        return cls(**fields | {"layout": layout, "blocks": _blocks(layout)})


def make_signature(
    n_var: int,
    n_obj: int,
    n_constraints: int = 0,
    *,
    maximize: Senses = None,
    integer: Flags = None,
    variable_names: Sequence[str] | None = None,
    objective_names: Sequence[str] | None = None,
    n_equalities: int = 0,
    stochastic: bool = False,
    layout: Layout | None = None,
) -> Signature:
    """Check the user's description against the sizes, and fill in the defaults."""
    if n_obj < 2:
        raise ValueError(
            f"A problem needs at least two objectives, got {n_obj}. "
            "For one objective use a single-objective optimiser."
        )
    if n_obj > MAX_OBJECTIVES:
        raise ValueError(f"The number of objectives is limited to {MAX_OBJECTIVES}, got {n_obj}.")
    if not isinstance(stochastic, bool | np.bool_):
        raise TypeError(f"stochastic must be True or False, got {stochastic!r}.")
    objective_names = _names("objective_names", objective_names, n_obj, "f")
    if isinstance(maximize, Mapping):
        for name in maximize.keys() - objective_names:
            raise ValueError(
                f"maximize: {_checks.unknown_name('objective', name, objective_names)}"
            )
        maximize = [maximize.get(name, False) for name in objective_names]
    signature = Signature(
        maximize=as_flags("maximize", maximize, n_obj, "objective"),
        integer=as_flags("integer", integer, n_var, "variable"),
        n_constraints=n_constraints,
        variable_names=_names("variable_names", variable_names, n_var, "x"),
        objective_names=objective_names,
        n_equalities=n_equalities,
        stochastic=bool(stochastic),
        blocks=_blocks(layout),
        layout=layout,
    )
    seen: set[str] = set()
    for name in signature.variable_names + signature.objective_names:
        if name in seen:
            raise ValueError(f"Variables and objectives need distinct names; {name!r} repeats.")
        seen.add(name)
    return signature


def as_flags(argument: str, flags: Flags, count: int, item: str) -> tuple[bool, ...]:
    """One bool per item. Integers are refused: [0, 1] could be flags or indices."""
    array = np.asarray(False if flags is None else flags)
    if array.dtype != bool or array.shape not in ((), (count,)):
        raise ValueError(f"{argument} must hold one bool per {item} ({count}), got {flags!r}.")
    return tuple(np.broadcast_to(array, count).tolist())


def _blocks(layout: Layout | None) -> tuple[Block, ...]:
    slots = layout.slots if layout else ()
    special = (slot for slot in slots if slot.kind not in ("real", "integer", "binary"))
    return tuple(Block(slot.kind, slot.start, slot.columns.stop) for slot in special)


def _names(argument: str, names: Sequence[str] | None, count: int, stem: str) -> tuple[str, ...]:
    if names is None:
        return tuple(f"{stem}{number}" for number in range(1, count + 1))
    if isinstance(names, str) or len(names) != count or not all(isinstance(n, str) for n in names):
        raise ValueError(f"{argument} must hold {count} strings, got {names!r}.")
    return tuple(map(str, names))
