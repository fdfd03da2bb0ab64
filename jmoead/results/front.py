"""A finished set of trade-offs, on the host, and the choice of a design from it."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from jmoead import _checks
from jmoead._kernels.tracing import is_traced
from jmoead.problem.labels import abridged, labels_of, sole_places
from jmoead.problem.signature import Signature
from jmoead.results import choice, overview, tables
from jmoead.results.atomic import PathLike
from jmoead.results.text_table import Table

if TYPE_CHECKING:
    import pandas

PerObjective = ArrayLike | Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Solution:
    """One design, as a `Front` gives it when it is indexed or asked to choose.

    Attributes:
        x: Its variables, as a flat array.
        f: Its objectives, in the user's signs.
        signature: The problem's sizes, signs and names.
        standard_error: That of each objective, if the problem is stochastic.
        g: Its constraints, if the front has them.

    Example:
        >>> problem = jmoead.Problem(lambda x: (x[0], 1 / x[0]), 1, 9, integer=True)
        >>> solution = jmoead.Solution(np.array([4.0]), np.array([4, 0.25]), problem.signature)
        >>> solution
        Solution(f1=4, f2=0.25 at x1=4)
        >>> solution.to_dict()
        {'x1': 4, 'f1': 4.0, 'f2': 0.25}
    """

    x: np.ndarray
    f: np.ndarray
    signature: Signature
    standard_error: np.ndarray | None = None
    g: np.ndarray | None = None

    @property
    def variables(self) -> Any:
        """What the problem's functions get for this design: its tree of variables, or else x."""
        return self.signature.decode(np.asarray(self.x, float))

    def to_dict(self) -> dict[str, Any]:
        """Its row of `Front.to_pandas`: every variable and objective by name."""
        columns = tables.variable_columns(self.x, self.signature)
        objectives = dict(zip(self.signature.objective_names, self.f.tolist(), strict=True))
        return {name: column.tolist()[0] for name, column in columns.items()} | objectives

    def __repr__(self) -> str:
        entries = [
            f"{name}={value!r}" if isinstance(value, str | bool) else f"{name}={value:.6g}"
            for name, value in self.to_dict().items()
        ]
        n_var = self.signature.n_var
        return f"Solution({abridged(entries[n_var:])} at {abridged(entries[:n_var])})"


@dataclass(frozen=True, eq=False)
class Front:
    """Mutually non-dominated points, as NumPy arrays in the user's signs.

    `Result.front` gives that of a run. An integer index gives a `Solution`; a slice, a mask or a
    list of rows gives a `Front`.

    The methods that choose measure each objective as a cost c, from 0 at its best value on this
    front to 1 at its worst, so units and signs do not matter. They refuse an empty front.

    Attributes:
        x: One point a row.
        f: Their objectives.
        signature: The problem's sizes, signs and names.
        standard_error: That of each entry of `f`, if the problem is stochastic.
        g: The constraints of each point, as in `Result.g`.

    Example:
        >>> f = np.array([[0.0, 10], [2, 2], [10, 0]])
        >>> front = jmoead.Front(f, f, jmoead.Problem(lambda x: x, [0, 0], 10).signature)
        >>> len(front), front[0].f.tolist()
        (3, [0.0, 10.0])
        >>> front[front.f[:, 0] > 1]
        Front(2 points: f1 2 to 10, f2 0 to 2)
    """

    x: np.ndarray
    f: np.ndarray
    signature: Signature
    standard_error: np.ndarray | None = None
    g: np.ndarray | None = None

    @property
    def variables(self) -> Any:
        """The problem's tree of variables, in which each value has a row for each point."""
        return self.signature.decode(np.asarray(self.x, float))

    def __len__(self) -> int:
        return len(self.f)

    @overload
    def __getitem__(self, index: int | np.integer) -> Solution: ...
    @overload
    def __getitem__(self, index: slice | list | np.ndarray) -> "Front": ...
    def __getitem__(
        self, index: int | np.integer | slice | list | np.ndarray
    ) -> "Solution | Front":
        if isinstance(index, tuple | str) or np.asarray(index).ndim > 1:
            raise TypeError("A front is indexed by rows; its columns are in front.x and front.f.")
        rows = np.arange(len(self))[index]
        columns = {name: array[rows] for name, array in _columns(self).items()}
        return (Front if rows.ndim else Solution)(**columns, signature=self.signature)

    def __iter__(self) -> Iterator[Solution]:
        return (self[row] for row in range(len(self)))

    def __repr__(self) -> str:
        if not len(self):
            return "Front(no points)"
        columns = zip(self.signature.objective_names, self.f.T, strict=True)
        ranges = [f"{name} {f.min():.6g} to {f.max():.6g}" for name, f in columns]
        return f"Front({len(self):,} point{'s' * (len(self) > 1)}: {abridged(ranges)})"

    def _repr_html_(self) -> str:
        return overview.front_html(self, repr(self))

    def knee(self) -> Solution:
        """The point where a gain in one objective starts to cost most in the others.

        It is the point of least sum(c), which bulges furthest towards the ideal point (Chiu, Yen
        and Juan, 2016). A flat or concave front has no knee, and that rule would give one of its
        ends; there the most balanced point, of least max(c), is returned.

        Example:
            >>> f = np.array([[0.0, 10], [2, 2], [10, 0]])
            >>> front = jmoead.Front(f, f, jmoead.Problem(lambda x: x, [0, 0], 10).signature)
            >>> front.knee().f.tolist()  # sum(c) is 0.4 there, and 1 at the ends.
            [2.0, 2.0]
        """
        return self[choice.knee(self._costs(self.f))]

    def prefer(self, weights: PerObjective) -> Solution:
        """The point of least max(weights * c), which may lie on a concave part too.

        Args:
            weights: How much each objective matters, in order or by name; 0 for those left out.

        Example:
            >>> f = np.array([[0.0, 10], [2, 2], [10, 0]])
            >>> front = jmoead.Front(f, f, jmoead.Problem(lambda x: x, [0, 0], 10).signature)
            >>> front.prefer([1, 1]).f.tolist()
            [2.0, 2.0]
            >>> front.prefer({"f2": 1}).f.tolist()
            [10.0, 0.0]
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

        Example:
            >>> f = np.array([[0.0, 10], [2, 2], [10, 0]])
            >>> front = jmoead.Front(f, f, jmoead.Problem(lambda x: x, [0, 0], 10).signature)
            >>> front.nearest([1, 1]).f.tolist()
            [2.0, 2.0]
            >>> front.nearest({"f1": 1}).f.tolist()  # Only one point has f1 <= 1.
            [0.0, 10.0]
        """
        goal = self._per_objective("aspiration", aspiration, missing=np.nan)
        return self[choice.nearest(self._costs(self.f), self._costs(goal))]

    def representatives(self, k: int) -> "Front":
        """A short list that covers the front: the points at the centres of k-means clusters.

        Args:
            k: How many. A front that has no more points is returned whole.

        Example:
            >>> f = np.array([[0.0, 10], [2, 2], [10, 0]])
            >>> front = jmoead.Front(f, f, jmoead.Problem(lambda x: x, [0, 0], 10).signature)
            >>> front.representatives(1).f.tolist()  # The nearest to the mean, (4, 4).
            [[2.0, 2.0]]
        """
        count, costs = _checks.whole_number("k", k), self._costs(self.f)
        return self if count >= len(self) else self[choice.representatives(costs, count)]

    @staticmethod
    def merge(fronts: Iterable["Front"]) -> "Front":
        """The non-dominated points among several fronts of one problem.

        Args:
            fronts: At least one front. All must have the same variables, objectives and signs.

        Example:
            >>> f = np.array([[0.0, 10], [2, 2], [10, 0]])
            >>> front = jmoead.Front(f, f, jmoead.Problem(lambda x: x, [0, 0], 10).signature)
            >>> other = jmoead.Front(f[1:2] - 1, f[1:2] - 1, front.signature)
            >>> jmoead.Front.merge([front, other]).f.tolist()  # (1, 1) dominates (2, 2).
            [[0.0, 10.0], [1.0, 1.0], [10.0, 0.0]]
        """
        parts = list(fronts)
        if not parts:
            raise ValueError("merge needs at least one front.")
        for part in parts:
            if not isinstance(part, Front):
                raise TypeError(
                    f"merge takes a list of fronts, such as result.front() gives, "
                    f"but found a {type(part).__name__}."
                )
            if part.signature.described() != parts[0].signature.described():
                raise ValueError("These fronts differ in their variables, objectives or signs.")
        shared = set.intersection(*(set(_columns(part)) for part in parts))
        columns = {name: np.concatenate([getattr(p, name) for p in parts]) for name in shared}
        pool = Front(**columns, signature=parts[0].signature)
        return front_of(pool, np.ones(len(pool), bool))

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each point, and a named column for each variable, objective and constraint.

        Example:
            >>> f = np.array([[0.0, 10], [2, 2], [10, 0]])
            >>> front = jmoead.Front(f, f, jmoead.Problem(lambda x: x, [0, 0], 10).signature)
            >>> front.to_pandas().loc[2].to_dict()
            {'x1': 10.0, 'x2': 0.0, 'f1': 10.0, 'f2': 0.0}
        """
        return tables.points_frame(self)

    def to_csv(self, path: PathLike) -> None:
        """Write the table of `to_pandas` as CSV, with all its digits.

        Args:
            path: The file to write. Missing folders are made, and an old file is replaced.

        Example:
            >>> f = np.array([[0.0, 10], [2, 2], [10, 0]])
            >>> front = jmoead.Front(f, f, jmoead.Problem(lambda x: x, [0, 0], 10).signature)
            >>> from pathlib import Path
            >>> front.to_csv("front.csv")
            >>> Path("front.csv").read_text().splitlines()[:2]
            ['x1,x2,f1,f2', '0.0,10.0,0.0,10.0']
        """
        tables.write_csv(self.to_pandas(), path)

    def to_latex(self) -> str:
        r"""The table of `to_pandas` as LaTeX that needs no package, with six digits.

        Example:
            >>> f = np.array([[0.0, 10], [2, 2], [10, 0]])
            >>> front = jmoead.Front(f, f, jmoead.Problem(lambda x: x, [0, 0], 10).signature)
            >>> print(front.to_latex().splitlines()[-4])
            10 & 0 & 10 & 0 \\
        """
        frame = self.to_pandas()
        rows = [[*map(overview.abbreviated, row)] for row in frame.itertuples(index=False)]
        return Table(list(frame.columns), rows, [f"A front of {len(self):,} points."]).latex()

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
        keys, numbers = (given, [*given.values()]) if isinstance(given, Mapping) else (names, given)
        try:
            values = np.asarray(numbers, float)
        except (TypeError, ValueError):
            raise TypeError(f"{argument} must hold numbers, got {given!r}.") from None
        if not keys or values.shape != (len(keys),) or not np.isfinite(values).all():
            raise ValueError(
                f"{argument} must give a finite number for each of {', '.join(names)}, "
                f"got {given!r}."
            )
        for name in set(keys) - set(names):
            raise _checks.unknown_name("objective", name, names)
        named = dict(zip(keys, values, strict=True))
        return np.array([named.get(name, missing) for name in names], float)


def _named(argument: str, given: Any, names: tuple[str, ...]) -> PerObjective:
    """A Series as a dict, if it has objectives among its labels. It may be a row of `to_pandas`."""
    labels = labels_of(given)
    if not labels or np.ndim(given) != 1:
        return given
    found = sole_places(labels, names, lambda *_: f"{argument} names an objective twice: {labels}.")
    spelt = {place: name for name, place in zip(names, found, strict=True) if place is not None}
    if not spelt:
        return given
    # Where objectives are left out, another label is likely to be one of them, misspelt.
    kept = spelt if None not in found else range(len(labels))
    return {spelt.get(place, labels[place]): given.iloc[place] for place in kept}


def front_of(points: Any, mask: ArrayLike) -> Front:
    """The non-dominated rows of a result or record among `mask`, one for each f, sorted by f."""
    if is_traced((points.x, points.f, mask)):
        raise TypeError(
            "A front has no fixed shape, so it cannot be taken inside jit or vmap. "
            "Use result.valid with jmoead.dominance.non_dominated there."
        )
    import moocore

    columns = {name: np.asarray(a)[np.asarray(mask)] for name, a in _columns(points).items()}
    values, first = np.unique(columns["f"], axis=0, return_index=True)
    best = moocore.is_nondominated(values * points.signature.signs) if len(values) else slice(None)
    return Front(**columns, signature=points.signature)[first[best]]


def _columns(points: Any) -> dict[str, Any]:
    """The arrays that have a row for each point."""
    names = "x", "f", "standard_error", "g"
    return {name: array for name in names if (array := getattr(points, name, None)) is not None}
