"""The static description of a problem: its sizes, kinds of variable, signs and names."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import jax
import numpy as np

MAX_OBJECTIVES = 100

Flags = bool | Sequence[bool] | np.ndarray | None


@jax.tree_util.register_static
@dataclass(frozen=True)
class Signature:
    """Everything about a problem that a result needs in order to be read without it."""

    maximize: tuple[bool, ...]
    integer: tuple[bool, ...]
    n_constraints: int
    variable_names: tuple[str, ...]
    objective_names: tuple[str, ...]

    @property
    def n_var(self) -> int:
        return len(self.integer)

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
        return replace(self, variable_names=variables, objective_names=objectives)


def make_signature(
    n_var: int,
    n_obj: int,
    n_constraints: int = 0,
    *,
    maximize: Flags = None,
    integer: Flags = None,
    variable_names: Sequence[str] | None = None,
    objective_names: Sequence[str] | None = None,
) -> Signature:
    """Check the user's description against the sizes, and fill in the defaults."""
    if n_obj < 2:
        raise ValueError(
            f"A problem needs at least two objectives, got {n_obj}. "
            "For one objective use a single-objective optimiser."
        )
    if n_obj > MAX_OBJECTIVES:
        raise ValueError(f"The number of objectives is limited to {MAX_OBJECTIVES}, got {n_obj}.")
    signature = Signature(
        maximize=as_flags("maximize", maximize, n_obj, "objective"),
        integer=as_flags("integer", integer, n_var, "variable"),
        n_constraints=n_constraints,
        variable_names=_names("variable_names", variable_names, n_var, "x"),
        objective_names=_names("objective_names", objective_names, n_obj, "f"),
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


def _names(argument: str, names: Sequence[str] | None, count: int, stem: str) -> tuple[str, ...]:
    if names is None:
        return tuple(f"{stem}{number}" for number in range(1, count + 1))
    if isinstance(names, str) or len(names) != count or not all(isinstance(n, str) for n in names):
        raise ValueError(f"{argument} must hold {count} strings, got {names!r}.")
    return tuple(map(str, names))
