"""The sheet on which designs go to a laboratory, and come back with their measured values."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from jmoead._checks import warn_user
from jmoead.files import _numbers
from jmoead.files._text import Row, read_rows, with_marked_notes
from jmoead.files._units import are_units
from jmoead.files.points import position_by_value, restore_sum, words_by_column
from jmoead.files.table import number_for_word
from jmoead.laboratory.entries import Entry, Status, telling_rounding
from jmoead.problem.labels import quoted, sole_places
from jmoead.problem.problem import Problem
from jmoead.problem.signature import Signature
from jmoead.results.tables import variable_columns

if TYPE_CHECKING:
    import pandas as pd

MEGABYTES = 20
"""The most that a sheet may hold."""

_DESIGN_NUMBER = re.compile(r"(0*[1-9]\d*)(?:[.,]0+)?")
_VERDICTS = {"failed": Status.FAILED, "skipped": Status.SKIPPED}


def blank_sheet(numbers: np.ndarray, x: np.ndarray, signature: Signature) -> "pd.DataFrame":
    """The designs with their numbers, and an empty column for each value to be measured."""
    import pandas as pd

    number, measured = _own_names(signature)
    columns = {number: numbers} | variable_columns(x, signature)
    return pd.DataFrame(columns | dict.fromkeys(measured, ""))


def constraint_names(signature: Signature) -> list[str]:
    """Of the measured constraints, and then of the equalities."""
    measured = _own_names(signature)[1][signature.n_obj :]
    return [*measured, *(f"equality {j + 1}" for j in range(signature.n_equalities))]


def read_sheet(path: Path, problem: Problem) -> list[Entry]:
    """The rows that are filled in. Any other is named in a warning, unless it is a blank design."""
    sheet = _Sheet(path, problem)
    return [entry for row in sheet.body if (entry := sheet.entry(row))]


class _Sheet:
    """The rows under a header, whose columns go by name. Other columns are ignored."""

    def __init__(self, path: Path, problem: Problem) -> None:
        self.problem, signature = problem, problem.signature
        self.words = words_by_column(signature)
        self.number, self.measured = _own_names(signature)
        names = [self.number, *signature.variable_names, *self.measured]
        known = {
            word.casefold() for each in (*self.words.values(), _VERDICTS, names) for word in each
        }
        rows, separator = read_rows(path, MEGABYTES, known)
        if not rows:
            raise ValueError("the file is empty.")
        self.header = max(rows, key=lambda row: row.matches(names))
        self.columns = _columns(self.header, names, signature.n_var)
        self.body = self._body(rows)
        cells = {name: [row.cell(at) for row in self.body] for name, at in self.columns.items()}
        marks = _numbers.marks_by_column(cells.values(), separator)
        self.marks = dict(zip(cells, marks, strict=True))
        self.has_numbers = any(cells.get(self.number, ()))

    def entry(self, row: Row) -> Entry | None:
        """None for a row that waits for its values."""
        if any(map(_numbers.is_value, row.cells[len(self.header.cells) :])):
            raise ValueError(
                f"line {row.line} has more values than the header has names. If commas are "
                "decimal marks, separate the columns by semicolons."
            )
        status = _status(row, {name: self._cell(row, name) for name in self.measured})
        if status == Status.WAITING:
            if not self._is_design(row) and re.search(r"\d", "".join(row.cells)):
                warn_user(f"Line {row.line} ({quoted(row.cells)}) is no design, and is left out.")
            return None
        label, (x, rounding) = self._cell(row, self.number), self._design(row)
        number = _DESIGN_NUMBER.fullmatch(label)
        if not number and (label or x is None):
            raise ValueError(f"line {row.line}: {label!r} is not the number of a design.")
        values, value_rounding = np.full(len(self.measured), np.nan), np.zeros(len(self.measured))
        if status == Status.MEASURED:
            values, value_rounding = self._numbers(row, self.measured)
        design, is_own = int(number[1]) if number else None, self.has_numbers and not number
        return Entry(row.line, design, x, values, status, rounding, value_rounding, is_own)

    def _body(self, rows: list[Row]) -> list[Row]:
        header, measured = self.header, [self.columns[name] for name in self.measured]
        if 0 not in self.columns.values():
            rows = with_marked_notes(rows, header, measured)
        body = []
        for row in (row for row in rows if row.cells != header.cells):
            if row.line > header.line and not row.is_comment:
                body.append(row)
            elif _is_told(row, measured):
                place = "is a comment" if row.is_comment else "stands above the header"
                warn_user(f"Line {row.line} has values, but {place}, so it is not taken in.")
        has_units = bool(body) and are_units(body[0].cells) and not _is_told(body[0], measured)
        return body[has_units:]

    def _cell(self, row: Row, name: str) -> str:
        return row.cell(self.columns[name]) if name in self.columns else ""

    def _is_design(self, row: Row) -> bool:
        cells = {name: self._cell(row, name) for name in self.problem.signature.variable_names}
        return bool(_DESIGN_NUMBER.fullmatch(self._cell(row, self.number))) or all(
            cell in self.words.get(name, ()) or _numbers.is_number(cell)
            for name, cell in cells.items()
        )

    def _design(self, row: Row) -> tuple[np.ndarray | None, np.ndarray]:
        """The flat x, if the sheet has the variables, and its rounding."""
        signature = self.problem.signature
        if signature.variable_names[0] not in self.columns:
            return None, np.zeros(signature.n_var)
        written, rounding = self._numbers(row, signature.variable_names)
        x = position_by_value(written[None], signature, f"line {row.line}")[0]
        rounding = telling_rounding(self.problem, rounding * ~np.array(signature.integer))
        for shares in (block.columns for block in signature.blocks_of("simplex")):
            # A spreadsheet drops the zeros at a number's end, so the finest share speaks for all.
            rounding[shares] = min(rounding[shares][rounding[shares] > 0], default=0)
            restore_sum(x[shares], rounding[shares].sum())
            rounding[shares] *= 2  # The scaling moves each share once more.
        return x, rounding

    def _numbers(self, row: Row, names: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        """The values in these columns, and their rounding."""

        def read(name: str) -> tuple[float, float]:
            cell = self._cell(row, name)
            if name in self.words:
                return number_for_word(row.line, name, cell, self.words[name]), 0
            number = _numbers.literal(cell, self.marks[name], f"line {row.line}, {name}")
            return float(number), _numbers.rounding(number)

        values, rounding = np.array([*map(read, names)], float).T
        return values, rounding


def _own_names(signature: Signature) -> tuple[str, list[str]]:
    """Of the number, and of the objectives and constraints. Ours give way to the user's."""
    taken = {name.casefold() for name in signature.variable_names + signature.objective_names}

    def free(name: str) -> str:
        return free(f"{name}_") if name in taken else name

    count = signature.n_constraints - signature.n_equalities
    return free("design"), [*signature.objective_names, *(free(f"g{j + 1}") for j in range(count))]


def _columns(header: Row, names: Sequence[str], n_var: int) -> dict[str, int]:
    found = sole_places(
        header.cells, names, lambda n, name: f"the header has {n} columns {name!r}. Rename one."
    )
    columns = {name: at for name, at in zip(names, found, strict=True) if at is not None}
    goes_by_number = found[0] is not None and all(at is None for at in found[1 : 1 + n_var])
    if absent := [name for name in names[1 + n_var * goes_by_number :] if name not in columns]:
        raise ValueError(
            f"the header on line {header.line} ({quoted(header.cells)}) lacks {quoted(absent)}."
        )
    return columns


def _is_told(row: Row, measured: list[int]) -> bool:
    cells = [row.cell(at).casefold() for at in measured]
    return all(map(_numbers.is_number, cells)) or not _VERDICTS.keys().isdisjoint(cells)


def _status(row: Row, cells: dict[str, str]) -> Status:
    for word, status in _VERDICTS.items():
        if word in map(str.casefold, cells.values()):
            return status
    for name, cell in cells.items():
        if cell and not _numbers.is_number(cell):
            raise ValueError(
                f"line {row.line}, {name}: {cell!r} is not a number. Write one, or 'failed', or "
                "'skipped', or leave the cell blank until it is measured."
            )
    blank = [name for name, cell in cells.items() if not cell]
    if 0 < len(blank) < len(cells):
        warn_user(f"Line {row.line} lacks {quoted(blank)}, so none of it is taken in yet.")
    return Status.WAITING if blank else Status.MEASURED
