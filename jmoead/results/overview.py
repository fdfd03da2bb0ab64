"""Fronts and sweeps as tables that fit on a screen, which is how a notebook shows them."""

from collections.abc import Callable, Sequence
from typing import Any

from jmoead.results import tables
from jmoead.results.text_table import Table

MOST_ROWS = MOST_COLUMNS = 10
GAP = "…"


def abbreviated(value: object) -> str:
    """A float with six digits, and anything else as it is."""
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def ends(count: int, row: Callable[[int], Sequence[str]]) -> list[Sequence[str]]:
    """All of a few rows, or of more the first and the last, with a gap between them."""
    if count <= MOST_ROWS:
        return [row(place) for place in range(count)]
    half = MOST_ROWS // 2
    first, last = map(row, range(half)), map(row, range(count - half, count))
    return [*first, [GAP] * len(row(0)), *last]


def front_html(front: Any, note: str) -> str:
    """Each point's index, objectives and first variables."""
    signature = front.signature
    variables = signature.variable_names[:MOST_COLUMNS]
    columns = tables.variable_columns(front.x, signature)
    shown = [columns[name].tolist() for name in variables]
    gap = [GAP] * (signature.n_var > MOST_COLUMNS)

    def row(place: int) -> list[str]:
        objectives = [abbreviated(value) for value in front.f[place].tolist()]
        if front.standard_error is not None:
            pairs = zip(objectives, front.standard_error[place], strict=True)
            objectives = [f"{mean} ± {error:.2g}" for mean, error in pairs]
        design = [abbreviated(column[place]) for column in shown]
        return [str(place), *objectives, *design, *gap]

    header = ["", *signature.objective_names, *variables, *gap]
    return Table(header, ends(len(front), row), [note]).html()
