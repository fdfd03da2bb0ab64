"""The one reader of starting points and reference fronts."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from jmoead._checks import warn_user
from jmoead.files import _numbers
from jmoead.files._text import Row, read_rows, with_marked_notes
from jmoead.files._units import are_units
from jmoead.problem.labels import places, quoted, sole_places
from jmoead.results.atomic import PathLike

MEGABYTES = 100
"""The most that a table may hold."""

Words = Mapping[str, Mapping[str, int]]
"""For the name of a column, the number of each word."""


def read_table(path: PathLike, columns: Sequence[str] | None = None) -> np.ndarray:
    """Read a table of finite numbers, as programs, spreadsheets and people save it.

    The encoding, the separator and the decimal mark are detected. Titles, a header, a row of units
    under it, comments and blank rows are skipped.

    Args:
        path: A text file of up to 100 MB, separated by commas, semicolons, tabs, bars or spaces.
        columns: The names of the columns wanted. A header that holds them all may have others, in
            any order. Any other file must have exactly this many columns.

    Returns:
        One float64 row for each row of data.

    Raises:
        ValueError: If the file is damaged or ambiguous. The message names the line and the fix.
        OSError: If it cannot be opened.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("designs.csv").write_text("mass;note;cost\\n1,5;old;20\\n2,5;new;10\\n")
        >>> read_table("designs.csv", ["cost", "mass"]).tolist()
        [[20.0, 1.5], [10.0, 2.5]]
    """
    return read_worded_table(path, columns, {})


def read_worded_table(path: PathLike, columns: Sequence[str] | None, words: Words) -> np.ndarray:
    """`read_table`, where some of the columns hold words that stand for numbers."""
    try:
        return _read(path, columns, words)
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


def number_for_word(line: int, name: str, cell: str, known: Mapping[str, int]) -> int:
    """The case of a word matters only where it tells two apart."""
    alike = {value for word, value in known.items() if word.casefold() == cell.casefold()}
    if cell in known or len(alike) == 1:
        return known[cell] if cell in known else alike.pop()
    raise ValueError(f"line {line}: {name} is {cell!r}, which is none of {quoted([*known])}.")


def _read(path: PathLike, names: Sequence[str] | None, words: Words) -> np.ndarray:
    spellings = {word.casefold() for known in words.values() for word in known}
    rows, separator = read_rows(path, MEGABYTES, spellings)
    if names and (named := next((row for row in rows if all(places(row.cells, names))), None)):
        found = {name: at[0] for name, at in zip(names, places(named.cells, names), strict=True)}
        if 0 not in found.values():
            rows = with_marked_notes(rows, named, [found[n] for n in names if n not in words])
        if words:
            _put_numbers(rows, named, {found[name]: name for name in words}, words)
    elif words:
        raise ValueError(
            f"a table with choices or bits needs a header that names {quoted(names or ())}."
        )
    widths = Counter(len(row.cells) for row in rows if row.has_values)
    if not widths:
        raise ValueError(
            "found no rows of numbers. Put one point on each line, with commas, semicolons or "
            "spaces between plain numbers."
        )
    width = max(widths, key=lambda size: (widths[size], size))
    wanted = () if names is None else names
    header, body = _header_and_body(_without_units(rows, width, wanted), width, wanted)
    chosen = _choose_columns(header, body, width, names)
    width = max(width, len(header))
    cells = [[cell for row in body for cell in row.cells[c : c + 1]] for c in range(width)]
    numeric = [c for c in range(width) if c in chosen or _are_numbers(cells[c][:100])]

    marks = _numbers.marks_by_column(cells, separator)
    values = np.empty((len(body), len(chosen)))
    for row, out in zip(body, values, strict=True):
        if not max(numeric) < len(row.cells) <= width:
            raise ValueError(
                f"line {row.line} has {len(row.cells)} value(s) ({quoted(row.cells)}), but the "
                f"table has {width} columns. Correct or delete the line."
            )
        # Text in any column of numbers, wanted or not, gives away a row such as a total.
        stray = [c for c in numeric if row.cells[c] and not _numbers.is_value(row.cells[c])]
        out[:] = [
            float(_numbers.literal(row.cells[c], marks[c], f"line {row.line}, column {c + 1}"))
            for c in stray or chosen
        ]
    return values


def _put_numbers(rows: list[Row], header: Row, columns: dict[int, str], words: Words) -> None:
    """Replace each word under the header by its number. Other text must not pass for one."""
    for place, row in enumerate(rows[rows.index(header) + 1 :]):
        is_data = not row.is_comment and row.cells != header.cells and len(row.cells) > max(columns)
        if is_data and not (place == 0 and are_units(row.cells)):
            for at, name in sorted(columns.items()):
                row.cells[at] = str(number_for_word(row.line, name, row.cells[at], words[name]))


def _are_numbers(cells: list[str]) -> bool:
    return 2 * sum(map(_numbers.is_value, cells)) > len(cells)


def _without_units(rows: list[Row], width: int, names: Sequence[str]) -> list[Row]:
    """Drop a row of units between the header and the data, where "-" and "1" look like values."""
    start, is_under_header = _first_point(rows, width), False
    for place, row in enumerate(rows[: start + 1]):
        is_header = row.matches(names) > 0
        if is_under_header and not is_header and are_units(row.cells):
            rest = rows[:place] + rows[place + 1 :]
            return rest if any(later.has_values for later in rows[place + 1 :]) else rows
        is_under_header = is_header or (len(row.cells) >= width and not row.is_comment)
    return rows


def _first_point(rows: list[Row], width: int) -> int:
    points = (i for i, row in enumerate(rows) if row.has_values and not _is_title(row, width))
    if (first := next(points, None)) is None:
        raise ValueError("no line holds a full row of numbers. Put one point on each line.")
    return first


def _header_and_body(
    rows: list[Row], width: int, names: Sequence[str]
) -> tuple[list[str], list[Row]]:
    """Split off what stands above the data. A damaged row of data must not pass for a title."""
    start = _first_point(rows, width)

    def fit(row: Row) -> tuple[int, int]:
        return row.matches(names), min(sum(map(bool, row.cells)), width)

    candidates = [row for row in rows[:start] if len(row.cells) >= width or row.matches(names)]
    best = max(reversed(candidates), key=fit, default=None)
    header = best.cells if best else []
    if best and (len(header) < width or (len(header) > width and best.matches(names) < len(names))):
        if best.matches(names) == len(header):
            raise ValueError(
                f"the header on line {best.line} names {len(header)} columns, but line "
                f"{rows[start].line} has {width}. If commas are decimal marks, separate the "
                "columns by semicolons; otherwise name every column."
            )
        header = []

    body = [row for row in rows[start:] if not row.is_comment and row.cells != header]
    while not body[-1].has_values and len(body[-1].cells) < width:
        body.pop()  # A note under the table.
    if not header and len(body) > 1 and _counts_columns(body):
        header = body.pop(0).cells
    return header, body


def _is_title(row: Row, width: int) -> bool:
    """Words with a number among them, such as "Run 3 of 2024"."""
    filled = [cell for cell in row.cells if cell]
    words = sum(not _numbers.is_value(cell) for cell in filled)
    return len(filled) != width and words > 0 and 2 * words >= len(filled)


def _counts_columns(body: list[Row]) -> bool:
    """Whether the first row is 0, 1, 2..., which pandas writes above columns without names."""
    first = body[0].cells
    count = [str(number) for number in range(len(first))]
    if first == ["", *count[:-1]]:
        return True
    others = (cell for row in body[1:] for cell in row.cells)
    if len(first) > 2 and first == count and not any(cell.lstrip("-").isdigit() for cell in others):
        raise ValueError(
            f"line {body[0].line} ({quoted(first)}) could be a header or a point. Delete it if "
            "it is a header, or write its first value as 0.0."
        )
    return False


def _choose_columns(
    header: list[str], body: list[Row], width: int, names: Sequence[str] | None
) -> list[int]:
    # An empty column is a margin, and one without a name in a header is a row index.
    usable = [
        column
        for column in range(width)
        if any(row.cells[column] for row in body if column < len(row.cells))
        and not (column == 0 and header and not header[0])
    ]
    if names is None:
        return usable
    found = sole_places(
        header, names, lambda n, name: f"the header has {n} columns {name!r}. Rename or delete one."
    )
    absent = [name for name, place in zip(names, found, strict=True) if place is None]
    if not absent:
        return [place for place in found if place is not None]

    if len(usable) != len(names):
        lack = f"its header lacks {quoted(absent)}" if header else "no header"
        raise ValueError(
            f"expected {len(names)} columns ({quoted(names)}), but line {body[0].line} has "
            f"{len(usable)} and {lack}. Give just these columns, or name them in a header."
        )
    if any(place not in (None, column) for place, column in zip(found, usable, strict=True)):
        raise ValueError(
            f"the header ({quoted(header)}) lacks {quoted(absent)}, and has other names out of "
            f"order. Name the columns {quoted(names)}."
        )
    if len(absent) < len(names):
        warn_user(
            f"The table's header ({quoted(header)}) lacks {quoted(absent)}, so its columns are "
            f"read by position, as {quoted(names)}."
        )
    return usable
