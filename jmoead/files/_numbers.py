"""Numbers as people spell them, with a decimal point or a decimal comma."""

import decimal
import math
import re
from collections.abc import Iterable

_EXPONENT = r"(?:[eEdD][+-]?\d+)?"
_PLAIN = re.compile(rf"[+-]?(?:\d+\.?|\d*[.,]\d+){_EXPONENT}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_MISSING = re.compile(r"[+-]?(?:nan|inf|infinity)|#?n/?a|null|none|#[a-z/0]+[!?]|[-?]", re.I)
_LOOKALIKES = str.maketrans("−–\u00a0\u202f\u2009", "--   ") | {
    full_width: full_width - 0xFEE0 for full_width in range(0xFF01, 0xFF5F)
}


def _tidy(cell: str) -> str:
    """Undo typography, and a spreadsheet's ways of keeping a cell as text."""
    return cell.translate(_LOOKALIKES).removeprefix("=").strip("'\"")


def is_value(cell: str) -> bool:
    """Whether a cell holds a number, or stands for one that is missing."""
    return is_number(cell) or bool(_MISSING.fullmatch(_tidy(cell)))


def is_number(cell: str) -> bool:
    """Whether a cell holds a number."""
    text = _tidy(cell)
    return bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))


def marks_by_column(columns: Iterable[list[str]], separator: str) -> list[set[str]]:
    """The decimal marks of each column, or where it shows none, those of the whole table."""
    own = [_decimal_marks(column) for column in columns]
    # A semicolon hints at a country where 1.234 is a whole number.
    shared = set().union(*own) or (set() if separator == ";" else {"."})
    return [found or shared for found in own]


def _decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some cell uses in a way that can only be decimal."""
    marks = set()
    for text in map(_tidy, cells):
        if _EITHER.fullmatch(text):
            continue
        if grouped := _GROUPED.fullmatch(text):
            marks |= {".", ","}.intersection(text) - {grouped[1]}
        elif _PLAIN.fullmatch(text):
            marks |= {".", ","}.intersection(text)
    return marks


def literal(cell: str, marks: set[str], place: str) -> str:
    """The finite number in a cell, as `float` reads it.

    Args:
        cell: The text.
        marks: The decimal marks that its neighbours use.
        place: Where it stands, for a message.
    """
    text = _tidy(cell)
    if either := _EITHER.fullmatch(text):
        if marks != {either[1]}:
            whole, fraction = text.replace(either[1], ""), text.replace(",", ".")
            raise ValueError(
                f"{place}: {cell!r} could mean {whole} or {fraction}. Write it as {whole} or "
                f"{fraction}0."
            )
    elif grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    if not text:
        raise ValueError(f"{place}: a value is missing. Fill it in, or delete the line.")
    plain = text.lower().replace(",", ".").replace("d", "e")
    if not _PLAIN.fullmatch(text) or not math.isfinite(float(plain)):
        raise ValueError(
            f"{place}: {cell!r} is not a finite number. Write a plain one such as 0.25, or delete "
            "the line."
        )
    return plain


def rounding(number: str) -> float:
    """Half a unit of the last digit of a `literal`: 0.005 for 1.20."""
    exponent = decimal.Decimal(number).as_tuple().exponent
    return float(f"0.5e{exponent}")
