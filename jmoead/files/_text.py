"""From the bytes of a table to rows of cells: its encoding, comments and separator."""

import codecs
import csv
import re
from collections.abc import Set
from typing import NamedTuple

from jmoead.files._numbers import is_value

_MARKED_ENCODINGS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
_SEPARATORS = "\t;|, "
_THOUSANDS_SPACE = re.compile(r"(?<=\d)[\u00a0\u202f\u2009](?=\d{3}\b)")
_LINES_SAMPLED = 50


class Row(NamedTuple):
    """A line's number and its trimmed cells, without the empty ones at its end."""

    line: int
    cells: list[str]
    is_comment: bool

    @property
    def has_values(self) -> bool:
        return not self.is_comment and any(map(is_value, self.cells))


def split_rows(data: bytes, words: Set[str] = frozenset()) -> tuple[list[Row], str]:
    """The rows that are not blank, and the separator that explains them best.

    Some `words`, in lower case, count as values beside the numbers.
    """
    lines = [
        (number, line)
        for number, line in enumerate(re.split(r"\r*\n|\r", _decode(data)), start=1)
        if line.strip()
    ]
    sample = [line for line in lines if not _is_comment(line[1], words)][-_LINES_SAMPLED:]
    separator = max(
        _SEPARATORS, key=lambda mark: sum(_fit(_row(*line, mark, words), words) for line in sample)
    )
    rows = (_row(*line, separator, words) for line in lines)
    return [row for row in rows if row.cells], separator


def _decode(data: bytes) -> str:
    if data.startswith(_WORKBOOKS):
        raise ValueError("this is a workbook or an archive, not text. Save the table as CSV.")
    encoding = next((name for marks, name in _MARKED_ENCODINGS if data.startswith(marks)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) // 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    # Digits are the same in every code page, so an unknown one can spoil only names.
    text = data.decode(encoding, errors="replace").rstrip("\0")
    if "\0" in text:
        raise ValueError("this is a binary file, not text. Save the table as CSV.")
    return text.translate(_INVISIBLE)


def _is_comment(line: str, words: Set[str]) -> bool:
    if any(line.casefold().startswith(word) for word in words if word[1:]):
        return False
    # A spreadsheet's errors, such as #N/A, begin like comments.
    return bool(re.match(r"\s*(#(?![A-Z/0]+[!?]|N/A|#+[,;\t])|%|//)", line))


def _row(number: int, line: str, separator: str, words: Set[str]) -> Row:
    is_comment = _is_comment(line, words)
    line = line.lstrip("#%/ \t") if is_comment else re.sub(r"(?<=\d)\s+# .*", "", line)
    if separator == " ":
        line = " ".join(_THOUSANDS_SPACE.sub("", line).split())
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return Row(number, cells, is_comment)


def _fit(row: Row, words: Set[str]) -> float:
    """The right separator leaves many numbers and few scraps."""
    values = sum(is_value(cell) or cell.casefold() in words for cell in row.cells)
    return max(values - (len(row.cells) - values) / 2, 0.1) if values else 0
