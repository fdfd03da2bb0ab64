"""A finished set of trade-offs, on the host, and the choice of a design from it."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from jmoead import _checks
from jmoead._kernels.tracing import is_traced
from jmoead.model import choice
from jmoead.model.labels import labels_of, places
from jmoead.model.signature import Signature

if TYPE_CHECKING:
    import pandas

PerObjective = ArrayLike | Mapping[str, float]

_MOST_SHOWN = 6


@dataclass(frozen=True, eq=False)
class Solution:
    """One point of a front: the vectors `x` and `f`, in the user's signs."""

    x: np.ndarray
    f: np.ndarray
    signature: Signature

    def to_dict(self) -> dict[str, float]:
        """Every variable and objective by name; integer variables as ints."""
        signature = self.signature
        pairs = zip(self.x.tolist(), signature.integer, strict=True)
        values = [int(value) if whole else value for value, whole in pairs] + self.f.tolist()
        return dict(zip(signature.variable_names + signature.objective_names, values, strict=True))

    def __repr__(self) -> str:
        entries = [f"{name}={value:.6g}" for name, value in self.to_dict().items()]
        n_var = self.signature.n_var
        return f"Solution({_abridged(entries[n_var:])} at {_abridged(entries[:n_var])})"


@dataclass(frozen=True, eq=False)
class Front:
    """Mutually non-dominated points, as NumPy arrays in the user's signs.

    An integer index gives a `Solution`; a slice, a mask or a list of rows gives a `Front`.

    The methods that choose measure each objective as a cost c, from 0 at its best value on this
    front to 1 at its worst, so units and signs do not matter. They refuse an empty front.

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

    @overload
    def __getitem__(self, index: int | np.integer) -> Solution: ...
    @overload
    def __getitem__(self, index: slice | list | np.ndarray) -> "Front": ...
    def __getitem__(self, index: Any) -> "Solution | Front":
        if isinstance(index, tuple | str) or np.ndim(index) > 1:
            raise TypeError("A front is indexed by rows; its columns are in front.x and front.f.")
        rows = np.arange(len(self))[index]
        return (Front if rows.ndim else Solution)(self.x[rows], self.f[rows], self.signature)

    def __iter__(self) -> Iterator[Solution]:
        return (self[row] for row in range(len(self)))

    def __repr__(self) -> str:
        if not len(self):
            return "Front(no points)"
        columns = zip(self.signature.objective_names, self.f.T, strict=True)
        ranges = [f"{name} {f.min():.6g} to {f.max():.6g}" for name, f in columns]
        return f"Front({len(self):,} point{'s' * (len(self) > 1)}: {_abridged(ranges)})"

    def knee(self) -> Solution:
        """The point where a gain in one objective starts to cost most in the others.

        It is the point of least sum(c), which bulges furthest towards the ideal point (Chiu, Yen
        and Juan, 2016). A flat or concave front has no knee, and that rule would give one of its
        ends; there the most balanced point, of least max(c), is returned.
        """
        return self[choice.knee(self._costs(self.f))]

    def prefer(self, weights: PerObjective) -> Solution:
        """The point of least max(weights * c), which may lie on a concave part too.

        Args:
            weights: How much each objective matters, in order or by name; 0 for those left out.
        """
        values = self._per_objective("weights", weights, missing=0)
        if (values < 0).any() or not values.any():
            raise ValueError(f"weights must be non-negative and not all zero, got {weights!r}.")
        return self[choice.preferred(self._costs(self.f), values)]

    def nearest(self, aspiration: PerObjective) -> Solution:
        """The point that comes nearest to the objectives that you hope for.

        Only shortfalls count, as the Euclidean norm of max(c - c(aspiration), 0). Of the points
        that meet the aspiration, the best in the objectives left out wins, then the closest.

        Args:
            aspiration: A goal for each objective in its own units, in order or by name.
        """
        goal = self._per_objective("aspiration", aspiration, missing=np.nan)
        return self[choice.nearest(self._costs(self.f), self._costs(goal))]

    def representatives(self, k: int) -> "Front":
        """The `k` points at the centres of k-means clusters; all points if there are no more."""
        count, costs = _checks.whole_number("k", k), self._costs(self.f)
        return self if count >= len(self) else self[choice.representatives(costs, count)]

    @staticmethod
    def merge(fronts: Iterable["Front"]) -> "Front":
        """The non-dominated points among several fronts of one problem."""
        parts = list(fronts)
        if not parts:
            raise ValueError("merge needs at least one front.")
        for part in parts:
            if not isinstance(part, Front):
                raise TypeError(
                    f"merge takes a list of fronts, such as result.front() gives, "
                    f"but found a {type(part).__name__}."
                )
            if part.signature != parts[0].signature:
                raise ValueError("These fronts differ in their variables, objectives or signs.")
        x, f = np.concatenate([p.x for p in parts]), np.concatenate([p.f for p in parts])
        return best_rows(x, f, np.ones(len(f), bool), parts[0].signature)

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each point, and a named column for each variable and objective."""
        from jmoead.model.tables import front_frame

        return front_frame(self)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the table of `to_pandas`."""
        from jmoead.model.tables import write_csv

        write_csv(self.to_pandas(), path)

    def _costs(self, f: np.ndarray) -> np.ndarray:
        if not len(self):
            raise ValueError(
                "The front is empty, so there is nothing to choose. If the run found no feasible "
                "point, see result.least_violating()."
            )
        return choice.unit_costs(f, self.f, self.signature.signs)

    def _per_objective(self, argument: str, given: PerObjective, missing: float) -> np.ndarray:
        names = self.signature.objective_names
        given = _named(argument, given, names)
        by_name = isinstance(given, Mapping)
        numbers: Any = list(given.values()) if isinstance(given, Mapping) else given
        try:
            values = np.asarray(numbers, float)
        except (TypeError, ValueError):
            raise TypeError(f"{argument} must hold numbers, got {given!r}.") from None
        fits = values.ndim == 1 and (len(values) > 0 if by_name else len(values) == len(names))
        if not fits or not np.isfinite(values).all():
            raise ValueError(
                f"{argument} must give a finite number for each of {', '.join(names)}, "
                f"got {given!r}."
            )
        if not isinstance(given, Mapping):
            return values
        for name in given.keys() - set(names):
            raise _checks.unknown_name("objective", name, names)
        return np.array([given.get(name, missing) for name in names], float)


def _named(argument: str, given: Any, names: tuple[str, ...]) -> PerObjective:
    """A Series as a dict, if it has objectives among its labels. It may be a row of `to_pandas`."""
    labels = labels_of(given)
    found = places(labels, names)
    if not any(found) or np.ndim(given) != 1:
        return given
    if any(len(candidates) > 1 for candidates in found):
        raise ValueError(f"{argument} names an objective twice: {labels}.")
    spelt = {at[0]: name for name, at in zip(names, found, strict=True) if at}
    # Where objectives are left out, another label is likely to be one of them, misspelt.
    kept = spelt if all(found) else range(len(labels))
    return {spelt.get(place, labels[place]): given.iloc[place] for place in kept}


def _abridged(entries: list[str]) -> str:
    return ", ".join(entries[:_MOST_SHOWN] + ["..."] * (len(entries) > _MOST_SHOWN))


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
