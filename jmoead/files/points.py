"""Reading points whose choices and bits are written in words."""

import numpy as np

from jmoead.files.table import read_worded_table
from jmoead.model.atomic import PathLike
from jmoead.model.encoding import position_of
from jmoead.model.layout import Slot
from jmoead.model.signature import Signature
from jmoead.model.tables import spreadsheet_safe

_BITS = {"false": 0, "true": 1, "no": 0, "yes": 1}


def read_points(path: PathLike, signature: Signature) -> np.ndarray:
    """The flat x of each row of a table such as `Front.to_csv` writes."""
    slots = signature.layout.slots if signature.layout else ()
    words = {name: _words(slot) for slot in slots for name in slot.column_names if _words(slot)}
    x = read_worded_table(path, signature.variable_names, words)
    for slot in slots:
        if slot.kind == "choice" and not _words(slot):
            values = x[:, slot.columns]
            values[:] = [[position_of(slot, v, str(path)) for v in row] for row in values.tolist()]
    return x


def _words(slot: Slot) -> dict[str, int]:
    """The number for each spelling; nothing for a variable that is written as a number."""
    if slot.kind == "binary":
        return _BITS | {"0": 0, "1": 1, "0.0": 0, "1.0": 1}
    if all(type(label) in (int, float) for label in slot.labels):
        return {}
    spellings = [(str(label).strip(), str(spreadsheet_safe(label))) for label in slot.labels]
    return {spelling: place for place, both in enumerate(spellings) for spelling in both}
