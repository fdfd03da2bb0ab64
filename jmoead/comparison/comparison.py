"""The outcome of `compare`, and the tables made from it."""

import functools
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from jmoead.comparison import statistics
from jmoead.comparison.scoring import INDICATORS
from jmoead.comparison.statistics import BETTER, SIMILAR, WORSE
from jmoead.results.tables import csv_text
from jmoead.results.text_table import Bold, Table, printable

if TYPE_CHECKING:
    import pandas as pd

_VERDICTS = {BETTER: "better", SIMILAR: "similar", WORSE: "worse", "": "baseline"}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` returns: an indicator's value for every problem, algorithm and seed.

    Attributes:
        problems: The labels of the rows.
        algorithms: The labels of the columns.
        indicator: The indicator's name.
        values: Shape (problems, algorithms, seeds).
        empty: Of the same shape: the runs that found no feasible point. They score infinity, or a
            hypervolume of 0.
        baseline: The algorithm against which the others are tested.
        notes: How each problem was scored.

    Example:
        Four seeds each of two algorithms on one problem, where the second always does better:

        >>> igd = np.array([[[5.0, 6, 7, 8], [1, 2, 3, 4]]])
        >>> table = jmoead.Comparison(("beam",), ("a", "b"), "igd", igd, np.isinf(igd), "a")
        >>> table.mean_ranks, table.friedman_p_value
        ({'a': 2.0, 'b': 1.0}, None)
        >>> print(table.to_text().splitlines()[2])
        beam       6.500e+00 ± 1.3e+00  2.500e+00 ± 1.3e+00 + *
        >>> print(table.to_markdown().splitlines()[2])
        | beam | 6.500e+00 ± 1.3e+00 | **2.500e+00 ± 1.3e+00 +** |
        >>> "Mean rank & 2.00 & 1.00" in table.to_latex()
        True
    """

    problems: tuple[str, ...]
    algorithms: tuple[str, ...]
    indicator: str
    values: np.ndarray
    empty: np.ndarray
    baseline: str
    notes: tuple[str, ...] = ()

    @property
    def mean_ranks(self) -> dict[str, float]:
        """Friedman's ranks: each algorithm's place, 1 for the best, averaged over the problems."""
        return dict(zip(self.algorithms, self._ranks.mean(axis=0).tolist(), strict=True))

    @property
    def friedman_p_value(self) -> float | None:
        """Of Friedman's test; None with fewer than three algorithms or two problems."""
        return statistics.friedman(self._ranks)

    def to_text(self) -> str:
        """The table for a terminal. A star marks the best mean of each problem."""
        return self._table().text()

    def to_markdown(self) -> str:
        """The table in Markdown, the best mean of each problem in bold."""
        return self._table().markdown()

    def to_latex(self) -> str:
        """The table in LaTeX, the best mean of each problem in bold."""
        return self._table().latex()

    def to_csv(self) -> str:
        """The rows of `to_pandas`, as the text of a CSV file.

        A name that looks like a spreadsheet's formula gains a leading apostrophe.

        Example:
            >>> igd = np.array([[[5.0, 6, 7, 8], [1, 2, 3, 4]]])
            >>> table = jmoead.Comparison(("beam",), ("a", "b"), "igd", igd, np.isinf(igd), "a")
            >>> [line.split(",")[:4] for line in table.to_csv().splitlines()[:2]]
            [['problem', 'algorithm', 'indicator', 'mean'], ['beam', 'a', 'igd', '6.5']]
        """
        return csv_text(self._frame(spelt=printable))

    def to_pandas(self) -> "pd.DataFrame":
        """One row for each problem and algorithm; `p_value` is after Holm's correction.

        Example:
            >>> igd = np.array([[[5.0, 6, 7, 8], [1, 2, 3, 4]]])
            >>> table = jmoead.Comparison(("beam",), ("a", "b"), "igd", igd, np.isinf(igd), "a")
            >>> row = table.to_pandas().iloc[1]
            >>> row.verdict, round(float(row.p_value), 4)  # 2 of 70 orders are as one-sided.
            ('better', 0.0286)
        """
        return self._frame(spelt=str)

    def __repr__(self) -> str:
        return self._table().text(getattr(sys.stdout, "encoding", None) or "utf-8")

    _repr_markdown_ = to_markdown

    def _repr_html_(self) -> str:
        return self._table().html()

    @property
    def _losses(self) -> np.ndarray:
        return -self.values if INDICATORS[self.indicator].higher_is_better else self.values

    @functools.cached_property
    def _ranks(self) -> np.ndarray:
        return np.array([statistics.ranks_of_means(row) for row in self._losses])

    @functools.cached_property
    def _tests(self) -> list[list[tuple[str, float]]]:
        at = self.algorithms.index(self.baseline)
        rows = (
            statistics.marks([(sample, row[at]) for sample in np.delete(row, at, axis=0)])
            for row in self._losses
        )
        return [[*row[:at], ("", np.nan), *row[at:]] for row in rows]

    def _frame(self, spelt: Callable[[str], str]) -> "pd.DataFrame":
        import pandas as pd

        records = []
        for row, column in np.ndindex(self._ranks.shape):
            mean, deviation = statistics.mean_and_deviation(self.values[row, column])
            mark, p_value = self._tests[row][column]
            records.append(
                {
                    "problem": spelt(self.problems[row]),
                    "algorithm": spelt(self.algorithms[column]),
                    "indicator": self.indicator,
                    "mean": mean,
                    "std": deviation,
                    "runs": self.values.shape[-1],
                    "empty_runs": int(self.empty[row, column].sum()),
                    "rank": float(self._ranks[row, column]),
                    "verdict": _VERDICTS[mark],
                    "p_value": p_value,
                }
            )
        return pd.DataFrame(records)

    def _table(self) -> Table:
        columns = range(len(self.algorithms))
        rows = [
            [problem, *(self._entry(row, column) for column in columns)]
            for row, problem in enumerate(self.problems)
        ]
        if len(self.algorithms) > 1:
            rows.append([f"{BETTER}/{SIMILAR}/{WORSE}", *map(self._tally, columns)])
            rows.append(["Mean rank", *(f"{rank:.2f}" for rank in self.mean_ranks.values())])
        return Table(["Problem", *self.algorithms], rows, [*self._legend(), *self.notes])

    def _entry(self, row: int, column: int) -> str:
        empty, mark = self.empty[row, column], self._tests[row][column][0]
        if empty.all():
            return f"no feasible point {mark}".rstrip()
        mean, deviation = statistics.mean_and_deviation(self.values[row, column])
        text = f"{mean:.3e}" if np.isnan(deviation) else f"{mean:.3e} ± {deviation:.1e}"
        text = f"{text}{f' ({empty.sum()} empty)' if empty.any() else ''} {mark}".rstrip()
        best = len(self.algorithms) > 1 and self._ranks[row, column] == self._ranks[row].min()
        return Bold(text) if best else text

    def _tally(self, column: int) -> str:
        if self.algorithms[column] == self.baseline:
            return "baseline"
        marks = [row[column][0] for row in self._tests]
        return "/".join(str(marks.count(mark)) for mark in (BETTER, SIMILAR, WORSE))

    def _legend(self) -> list[str]:
        indicator, n_seeds = INDICATORS[self.indicator], self.values.shape[-1]
        summary = f"mean ± deviation over {n_seeds} seeds" if n_seeds > 1 else "one seed"
        direction = "higher" if indicator.higher_is_better else "lower"
        lines = [f"{indicator.title}, {summary}; {direction} is better."]
        if len(self.algorithms) > 1:
            lines.append(
                f"Marks: better ({BETTER}), similar ({SIMILAR}) or worse ({WORSE}) than "
                f"{self.baseline}; rank-sum test at {statistics.LEVEL:.0%}, Holm-corrected "
                "within each problem."
            )
            if n_seeds < 4:
                lines.append("With fewer than four seeds the test can hardly show a difference.")
        if self.friedman_p_value is not None:
            lines.append(f"Friedman's test of the ranks: p = {self.friedman_p_value:.2g}.")
        if self.empty.any():
            fate = (
                "scores 0" if indicator.higher_is_better else "ranks last and has no part in a mean"
            )
            lines.append(f"An empty run found no feasible point; it {fate}.")
        return lines
