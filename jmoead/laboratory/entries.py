"""The rows of a sheet, and how they differ from the designs that were asked for."""

import enum
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jmoead.problem.labels import abridged
from jmoead.problem.problem import Problem, equality_excess
from jmoead.results.tables import variable_columns

Designs = Float[np.ndarray, "... n"]

_SAME_DESIGN = 1e-5
"""Of a variable's value or range, whichever is less. It allows for a spreadsheet's rounding."""
_NOTICEABLE, _FAR = 0.01, 0.1
"""Changes, as shares of a variable's range."""
_FAR_VALUES = 4
"""Fewer could well be a correction."""


class Status(enum.IntEnum):
    """What became of a design. The numbers are stored."""

    WAITING = 0
    MEASURED = 1
    FAILED = 2
    SKIPPED = 3


class Entry(NamedTuple):
    """One row of a sheet.

    Attributes:
        number: The design's, from 1; None if the row has none.
        x: The design as it was made; None if the sheet has no variables.
        values: The objectives and constraints; NaN unless it was measured.
        rounding: Half a unit of the last digit that each variable shows.
        value_rounding: The same for the values.
        is_own: Whether it lacks a number on a sheet where others have one.
    """

    line: int
    number: int | None
    x: Float[np.ndarray, "n"] | None
    values: Float[np.ndarray, "m+c"]
    status: Status
    rounding: Float[np.ndarray, "n"]
    value_rounding: Float[np.ndarray, "m+c"]
    is_own: bool


def agree(
    problem: Problem, x: Designs, written: Designs, rounding: Designs | float = 0.0
) -> Bool[np.ndarray, "... n"]:
    """The variables that are the same in both, but for the digits that were written."""
    slack = _SAME_DESIGN * np.minimum(_ranges(problem), np.abs(written)) + rounding
    return np.abs(x - written) <= slack * ~np.array(problem.signature.integer)


def telling_rounding(problem: Problem, rounding: Designs) -> Designs:
    """Nobody rounds to half of a range: a 1 between 0 and 1 is meant as it stands."""
    return np.where(4 * rounding <= _ranges(problem), rounding, 0)


def column_rounding(entries: Iterable[Entry]) -> Designs:
    """The coarsest rounding with decimals in each column: beside 33.3, a 50 stands for 50.0."""
    rounding = np.array([entry.rounding for entry in entries])
    coarsest = np.where(rounding < 0.5, rounding, 0).max(axis=0)
    return np.where(coarsest > 0, coarsest, np.inf)


def changes(problem: Problem, x: Designs, other: Designs) -> Designs:
    """How far each variable differs, as a share of its range. Another option counts as 1."""
    is_log = problem.signature.columns("log")
    ends = np.asarray(problem.lower, float), np.asarray(problem.upper, float)
    a, b, low, high = (
        np.where(is_log, np.log(np.maximum(side, 1e-300)), side) for side in (x, other, *ends)
    )
    shares = np.abs(a - b) / np.where(high > low, high - low, np.inf)
    return np.where(problem.signature.columns("choice"), shares > 0, shares)


def described_change(problem: Problem, asked: Designs, entry: Entry) -> str:
    """Such as "heat from 50.5 to 52". It is empty if only a little was rounded off."""
    if entry.x is None:
        return ""
    is_noticeable = changes(problem, asked, entry.x) > _NOTICEABLE
    moved = is_noticeable | ~agree(problem, asked, entry.x, entry.rounding)
    columns = variable_columns(np.array([asked, entry.x]), problem.signature)
    phrases = [
        "{} from {} to {}".format(name, *(f"{v:.6g}" if type(v) is float else v for v in pair))
        for name, pair in zip(columns, map(np.ndarray.tolist, columns.values()), strict=True)
    ]
    return abridged([phrases[column] for column in np.flatnonzero(moved)])


def refuse_if_foreign(problem: Problem, designs: Designs, entries: list[Entry]) -> None:
    """Raise if most measured rows are far from their designs, and share little with them."""
    far_values, examples, count = 0, [], 0
    for entry in entries:
        if entry.number is None or entry.x is None or entry.status != Status.MEASURED:
            continue
        count += 1
        moves, row = changes(problem, designs, entry.x), entry.number - 1
        differences = np.sum(moves > _NOTICEABLE, axis=1)
        if moves[row].max() > _FAR and differences[row] > 2 / 3 * differences.mean():
            far_values += np.sum(moves[row] > _FAR)
            change = described_change(problem, designs[row], entry)
            examples.append(f"\n  line {entry.line}, design {entry.number}: {change}")
    if 2 * len(examples) > count and far_values >= _FAR_VALUES:
        raise ValueError(
            f"it seems to belong to another campaign. Of its {count} measured designs, "
            f"{len(examples)} are far from those that were asked for:{''.join(examples[:5])}\n"
            "If you really made these instead, add --as-written. To add them as designs of your "
            "own, leave the numbers blank."
        )


def excess_beyond_rounding(
    problem: Problem, x: Float[np.ndarray, "k n"], rounding: Float[np.ndarray, "k n"]
) -> Float[np.ndarray, "k e"]:
    """The equalities as constraints, less what the rounding of each variable could explain."""
    excess = equality_excess(problem, x)
    explained = np.zeros_like(excess)
    for column in np.flatnonzero(rounding.any(axis=0)) if (excess > 0).any() else ():
        step = rounding * (np.arange(problem.n_var) == column)
        sides = (np.clip(x + sign * step, problem.lower, problem.upper) for sign in (-1, 1))
        explained += np.max([abs(equality_excess(problem, s) - excess) for s in sides], axis=0)
    return np.where(excess > 0, excess - explained, excess)


def _ranges(problem: Problem) -> Float[np.ndarray, "n"]:
    return np.asarray(problem.upper, float) - np.asarray(problem.lower, float)
