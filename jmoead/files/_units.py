"""Telling a row of units from a damaged row of data."""

import re
from collections.abc import Sequence

from jmoead.files._numbers import is_value

_DASHES = {"-", "–", "—", "−"}
_NO_UNIT = {"1", "n/a", "na", "none"}
_SYMBOL = (
    r"(?:[pnuµμmcdhkMGT]?(?:m|g|s|t|A|K|N|Pa|J|Wh?|V|Hz|[lL]|mol|bar|rad|Nm|Ω|ohm|eV|B)"
    r"|h|min|yr|deg|°[CF]?|rpm|dB|ppm|in|ft|lbf?|psi|[%$€£¥]|EUR|USD|GBP)"
    r"(?:\^?-?\d|[²³])?"
)
_UNIT = re.compile(rf"\[.*\]|\(\D.*\)|(?:1/)?{_SYMBOL}(?:[ */·.]{_SYMBOL})*")


def are_units(cells: Sequence[str]) -> bool:
    """Whether the cells can only be units. A "1" counts as one only beside well-known symbols."""
    filled = [cell for cell in cells if cell and cell not in _DASHES]
    words = [cell for cell in filled if cell.lower() not in _NO_UNIT]
    if any(map(is_value, words)):
        return False
    if words and all(map(_UNIT.fullmatch, words)):
        return True
    return len(words) == len(filled) and not _DASHES.isdisjoint(cells)
