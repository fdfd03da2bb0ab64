"""From a text file to rows of cells: its comments, its separator and its quotes."""

import csv
import itertools
import json
import re
from collections.abc import Iterator, Sequence, Set
from typing import NamedTuple

from jmoead._checks import warn_user
from jmoead.files._numbers import is_value
from jmoead.problem.labels import places
from jmoead.results.atomic import PathLike, located

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
_SEPARATORS = "\t;|, "
_THOUSANDS_SPACE = re.compile(r"(?<=\d)[\u00a0\u202f\u2009](?=\d{3}\b)")
_REMARK = re.compile(r"(?:^|(?<=\d)\s+)#(?:\s.*|$)", re.S)
_ROWS_SAMPLED = 50
_END = "\0"
"""Follows the last line, so that a quote which is never closed shows itself."""


class Row(NamedTuple):
    """Its first line's number and its trimmed cells, without the empty ones at its end."""

    line: int
    cells: list[str]
    is_comment: bool

    @property
    def has_values(self) -> bool:
        return not self.is_comment and any(map(is_value, self.cells))

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def matches(self, names: Sequence[str]) -> int:
        """How many of the names it holds, as a header would."""
        return sum(map(bool, places(self.cells, names)))


def read_rows(path: PathLike, megabytes: int, words: Set[str]) -> tuple[list[Row], str]:
    """The rows that are not blank, and the separator that explains them best.

    Args:
        path: The file.
        megabytes: The most that it may hold.
        words: These, in lower case, count as values beside the numbers.
    """
    lines = [f"{line}\n" for line in re.split(r"\r*\n|\r", _read_text(path, megabytes))]
    filled = (line for line in reversed(lines) if line.strip() and not _is_comment(line, words))
    sample = [*itertools.islice(filled, _ROWS_SAMPLED)][::-1]

    def fit(mark: str) -> float:
        return sum(_fit(row, words) for row in _rows(sample, mark, words))

    separator = max(_SEPARATORS, key=fit)
    return [row for row in _rows(lines, separator, words) if row.cells], separator


def with_marked_notes(rows: list[Row], header: Row, columns: Sequence[int]) -> list[Row]:
    """Where notes come first, one that starts like a comment must not hide its row's values."""
    if not header.cell(0) or header.is_comment:
        return rows

    def restored(row: Row) -> Row:
        is_filled = all(is_value(row.cell(column)) for column in columns)
        if not (row.is_comment and is_filled and row.line > header.line) or is_value(row.cell(0)):
            return row
        warn_user(f"Line {row.line} starts like a comment, but is read as a row with a note.")
        return row._replace(is_comment=False)

    return [*map(restored, rows)]


def _read_text(path: PathLike, megabytes: int) -> str:
    with located(path).open("rb") as file:
        data = file.read(megabytes * 10**6 + 1)
    if data.startswith(_WORKBOOKS):
        raise ValueError("this is a workbook or an archive, not text. Save the table as CSV.")
    if len(data) > megabytes * 10**6:
        raise ValueError(f"it is larger than the limit of {megabytes} MB. Is it the right file?")
    # Detectors that go by statistics misread short tables. Digits are the same in every code page.
    text = data.decode(json.detect_encoding(data), errors="replace").rstrip("\0")
    if "\0" in text:
        raise ValueError("this is a binary file, not text. Save the table as CSV, in UTF-8.")
    return text.translate(_INVISIBLE)


def _is_comment(line: str, words: Set[str]) -> bool:
    # A spreadsheet's errors, such as #N/A, begin like comments.
    if not re.match(r"\s*(#(?![A-Z/0]+[!?]|N/A|#+[,;\t])|%|//)", line):
        return False
    return not any(line.casefold().startswith(word) for word in words if word[1:])


def _rows(lines: list[str], separator: str, words: Set[str]) -> list[Row]:
    if separator == " ":
        lines = [" ".join(_THOUSANDS_SPACE.sub("", line).split()) + "\n" for line in lines]
    rows, start = [], 0
    while start < len(lines):
        is_comment = _is_comment(lines[start], words)
        first = lines[start].lstrip("#%/ \t") if is_comment else lines[start]
        later = (lines[place] for place in range(start + 1, len(lines)))
        cells, count = _record(first, later, separator)
        rows.append(Row(start + 1, _trimmed(cells), is_comment))
        start += count
    plain = (row for row in rows if not (row.is_comment or "# " in " ".join(row.cells)))
    width = 0 if separator == " " else max((len(row.cells) for row in plain), default=0)
    return [_without_remark(row, width, words) for row in rows]


def _record(first: str, later: Iterator[str], separator: str) -> tuple[list[str], int]:
    """The cells of the row that starts with this line, and how many lines it takes."""
    lines = itertools.chain([first], later, [_END])
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        cells = next(reader)
        if reader.line_num == 1 or not _swallows_rows(cells, separator):
            return cells, reader.line_num
    except csv.Error:  # A cell is longer than the parser allows.
        pass
    if '"' not in first:
        return [first], 1
    return _record("".join(first.rsplit('"', 1)), iter(()), separator)


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether a stray quote, such as a ditto mark, has made text of the rows that follow it."""
    for cell in (cell for cell in cells if "\n" in cell):
        pieces = [piece.strip() for piece in cell.replace("\n", separator).split(separator)]
        is_wide = cell.count(separator) >= len(cells) - 1
        has_values = 2 * sum(map(is_value, pieces)) > sum(map(is_value, cells))
        if cell.endswith(_END) or (is_wide and has_values):
            return True
    return False


def _without_remark(row: Row, width: int, words: Set[str]) -> Row:
    """Cut off a remark such as "# best". It ends with its cell if the table's values go on."""
    for place, cell in enumerate(() if row.is_comment else row.cells):
        if "#" in cell and _REMARK.search(cell) and cell.casefold() not in words:
            later = row.cells[place + 1 :]
            goes_on = len(row.cells) <= width and any(
                is_value(other) or other.casefold() in words for other in later
            )
            cells = [*row.cells[:place], _REMARK.sub("", cell), *(later if goes_on else ())]
            return row._replace(cells=_trimmed(cells))
    return row


def _trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _fit(row: Row, words: Set[str]) -> float:
    """The right separator leaves many numbers and few scraps."""
    values = sum(is_value(cell) or cell.casefold() in words for cell in row.cells)
    return max(values - (len(row.cells) - values) / 2, 0.1) if values else 0
