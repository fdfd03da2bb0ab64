"""Fronts and results as pandas tables and CSV files."""

from typing import TYPE_CHECKING, Any

import numpy as np

from jmoead.model.atomic import PathLike, replacing

if TYPE_CHECKING:
    import pandas as pd

    from jmoead.model.front import Front
    from jmoead.model.result import Result
    from jmoead.model.signature import Signature

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def front_frame(front: "Front") -> "pd.DataFrame":
    """One row for each point: its variables, then its objectives, under the problem's names."""
    return _points_frame(np.asarray(front.x), np.asarray(front.f), front.signature)


def result_frame(result: "Result") -> "pd.DataFrame":
    """One row for each row of a result, with `valid`, `violation` and, for a sweep, `run`."""
    signature = result.signature
    valid = np.asarray(result.valid)
    frame = _points_frame(
        np.asarray(result.x).reshape(-1, signature.n_var),
        np.asarray(result.f).reshape(-1, signature.n_obj),
        signature,
    )

    def add(place: int, name: str, values: np.ndarray) -> None:
        while name in frame.columns:  # The user's names come first.
            name += "_"
        frame.insert(place, name, values.ravel())

    add(frame.shape[1], "valid", valid)
    add(frame.shape[1], "violation", np.asarray(result.violation))
    if valid.ndim > 1:
        add(0, "run", np.arange(valid.size) // valid.shape[-1])
    return frame


def write_csv(frame: "pd.DataFrame", path: PathLike) -> None:
    """Write a table atomically, as UTF-8, with digits enough to read the same numbers back.

    Text that a spreadsheet would take for a formula gets a leading apostrophe. The index is left
    out.
    """
    safe = frame.rename(columns=_as_text)
    for place, dtype in enumerate(safe.dtypes):
        if dtype.kind not in "biufc":
            safe.isetitem(place, safe.iloc[:, place].map(_as_text))
    with replacing(path) as file:
        safe.to_csv(file, index=False, encoding="utf-8", lineterminator="\n")


def _points_frame(x: np.ndarray, f: np.ndarray, signature: "Signature") -> "pd.DataFrame":
    import pandas as pd

    kinds = zip(x.T, signature.integer, strict=True)
    variables = [column.astype(np.int64) if whole else column for column, whole in kinds]
    names = signature.variable_names + signature.objective_names
    return pd.DataFrame(dict(zip(names, [*variables, *f.T], strict=True)))


def _as_text(cell: Any) -> Any:
    is_formula = isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_formula else cell
