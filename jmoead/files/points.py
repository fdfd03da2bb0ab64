"""Reading points whose choices and bits are written in words."""

import numpy as np

from jmoead.files import _numbers
from jmoead.files.table import Words, read_worded_table
from jmoead.problem.encoding import SUM_TOLERANCE, position_of
from jmoead.problem.layout import Slot
from jmoead.problem.signature import Signature
from jmoead.results.atomic import PathLike
from jmoead.results.tables import spreadsheet_safe

_BITS = {"false": 0, "true": 1, "no": 0, "yes": 1}


def read_points(path: PathLike, signature: Signature) -> np.ndarray:
    """The flat x of each row of a table such as `Front.to_csv` writes."""
    x = read_worded_table(path, signature.variable_names, words_by_column(signature))
    x = position_by_value(x, signature, str(path))
    for shares in (row[block.columns] for block in signature.blocks_of("simplex") for row in x):
        finest = min(_numbers.rounding(str(share)) for share in shares)
        restore_sum(shares, len(shares) * finest)
    return x


def restore_sum(shares: np.ndarray, rounding: float) -> None:
    """Scale shares to a sum of 1, in place, if they miss it by no more than their rounding."""
    if SUM_TOLERANCE < abs(shares.sum() - 1) <= rounding + 1e-9 and shares.any():
        shares /= shares.sum()


def words_by_column(signature: Signature) -> Words:
    """The spellings in each column that holds words."""
    slots = signature.layout.slots if signature.layout else ()
    return {name: _words(slot) for slot in slots for name in slot.column_names if _words(slot)}


def position_by_value(x: np.ndarray, signature: Signature, source: str) -> np.ndarray:
    """Where the options of a choice are numbers, put the position for each, in place."""
    for slot in signature.layout.slots if signature.layout else ():
        if slot.kind == "choice" and not _words(slot):
            values = x[:, slot.columns]
            values[:] = [[position_of(slot, v, source) for v in row] for row in values.tolist()]
    return x


def _words(slot: Slot) -> dict[str, int]:
    """The number for each spelling; nothing for a variable that is written as a number."""
    if slot.kind == "binary":
        return _BITS | {"0": 0, "1": 1, "0.0": 0, "1.0": 1}
    if all(type(label) in (int, float) for label in slot.labels):
        return {}
    spellings = [(str(label).strip(), str(spreadsheet_safe(label))) for label in slot.labels]
    return {spelling: place for place, both in enumerate(spellings) for spelling in both}
