"""The sheet on which designs go to a laboratory, and come back with their measured values."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from jmoead.files import _numbers
from jmoead.files._text import Row, split_rows
from jmoead.files._units import are_units
from jmoead.files.points import position_by_value, words_by_column
from jmoead.files.table import number_for_word
from jmoead.model.labels import places, quoted, sole_places
from jmoead.model.outputs import warn_user
from jmoead.model.signature import Signature
from jmoead.model.tables import variable_columns
from jmoead.running.campaign import Entry, Status

if TYPE_CHECKING:
    import pandas as pd

_VERDICTS = {"failed": Status.FAILED, "skipped": Status.SKIPPED}


def blank_sheet(numbers: np.ndarray, x: np.ndarray, signature: Signature) -> "pd.DataFrame":
    """The designs with their numbers, and an empty column for each value to be measured."""
    import pandas as pd

    number, measured = _own_names(signature)
    columns = {number: numbers} | variable_columns(x, signature)
    return pd.DataFrame(columns | dict.fromkeys(measured, ""))


def read_sheet(path: Path, signature: Signature) -> list[Entry]:
    """The rows that are filled in. Columns go by name, and others are ignored."""
    words = words_by_column(signature)
    number, measured = _own_names(signature)
    names = [number, *signature.variable_names, *measured]
    known = {word.casefold() for each in (*words.values(), _VERDICTS, names) for word in each}
    rows, separator = split_rows(path.read_bytes(), known)
    header = max(rows, key=lambda row: sum(map(bool, places(row.cells, names))), default=None)
    if header is None:
        raise ValueError("the file is empty.")
    columns = _columns(header, names, signature.n_var)
    body = [row for row in rows if row.line > header.line and row.cells != header.cells]
    has_units = bool(body) and _is_units(body[0], [columns[name] for name in measured])
    body = [row for row in body[has_units:] if not row.is_comment]
    cells = {name: [_cell(row, at) for row in body] for name, at in columns.items()}
    marks = dict(zip(cells, _numbers.marks_by_column(cells.values(), separator), strict=True))

    def value(row: Row, name: str) -> float:
        cell = _cell(row, columns[name])
        if name in words:
            return number_for_word(row.line, name, cell, words[name])
        try:
            return _numbers.parse(cell, marks[name])
        except ValueError as error:
            raise ValueError(f"line {row.line}, {name}: {error}") from None

    entries = []
    for row in body:
        if any(map(_numbers.is_value, row.cells[len(header.cells) :])):
            raise ValueError(
                f"line {row.line} has more values than the header has names. If commas are "
                "decimal marks, separate the columns by semicolons."
            )
        status = _status(row, {name: _cell(row, columns[name]) for name in measured})
        if status == Status.WAITING:
            continue
        label, x = _cell(row, columns[number]) if number in columns else "", None
        if signature.variable_names[0] in columns:
            written = np.array([[value(row, name) for name in signature.variable_names]], float)
            x = position_by_value(written, signature, f"line {row.line}")[0]
        if (label or x is None) and not re.fullmatch(r"0*[1-9]\d*([.,]0+)?", label):
            raise ValueError(f"line {row.line}: {label!r} is not the number of a design.")
        values = [value(row, name) if status == Status.MEASURED else np.nan for name in measured]
        design = int(re.split("[.,]", label)[0]) if label else None
        entries.append(Entry(row.line, design, x, np.array(values), status))
    return entries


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


def _cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def _is_units(row: Row, measured: list[int]) -> bool:
    """Options such as "A" or "m", beside values of 1, look like units too."""
    cells = [_cell(row, at).casefold() for at in measured]
    is_told = all(map(_numbers.is_number, cells)) or not _VERDICTS.keys().isdisjoint(cells)
    return are_units(row.cells) and not is_told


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
