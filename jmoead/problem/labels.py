"""Matching labelled values, such as those of pandas, to a problem's names."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from jmoead._checks import warn_user
from jmoead.problem.signature import Signature

_UNIT = re.compile(r"[(\[](?!\d+.$)[^()[\]]*[)\]]$")  # A number in brackets is an index.


def by_name(values: Any, names: Sequence[str] | None, what: str) -> Any:
    """The entries of a Series, or the columns of a DataFrame, in the order of `names`.

    Values without labels, or with labels unrelated to the names, are returned as they are.

    Args:
        values: Anything. A list or tuple of Series is read row by row.
        names: The names wanted, if there are any.
        what: How to call the values in a message.

    Raises:
        ValueError: If the labels fit the names only in part, or in more than one way.
    """
    if names is None or not len(names):
        return values
    if isinstance(values, list | tuple) and any(map(labels_of, values)):
        return [by_name(row, names, what) for row in values]
    labels = labels_of(values)
    if not labels:
        return values
    order = positions(labels, names, what)
    if order is not None:
        return values[[labels[place] for place in order]]
    if hasattr(values, "columns") and all(name in getattr(values, "index", ()) for name in names):
        raise ValueError(f"The names of {what} label its rows, not its columns. Transpose it.")
    return values


def labels_of(values: object) -> list[Any]:
    """The columns of a DataFrame or the index of a Series; nothing for other values."""
    if hasattr(values, "columns"):
        return list(values.columns)
    return list(values.index) if hasattr(values, "iloc") and hasattr(values, "index") else []


def positions(labels: Sequence[object], names: Sequence[str], what: str) -> list[int] | None:
    """Where each name stands among the labels; None if the values are to be read by position."""
    names = list(names)
    found = sole_places(
        labels,
        names,
        lambda count, name: f"{count} labels of {what} could mean {name!r}. Keep one.",
    )
    absent = [name for name, place in zip(names, found, strict=True) if place is None]
    if len(absent) == len(names):
        return None
    if not absent:
        return [place for place in found if place is not None]

    fault = f"The labels of {what} ({quoted(labels)}) have some of the names, but lack"
    is_in_place = all(place in (None, index) for index, place in enumerate(found))
    counts_from_zero = list(labels) == [f"{names[0][:-1]}{place}" for place in range(len(names))]
    if len(labels) != len(names) or not (is_in_place or counts_from_zero):
        raise ValueError(
            f"{fault} {quoted(absent)}. Use all the names, or pass a plain array to go by position."
        )
    warn_user(f"{fault} {quoted(absent)}, so the values are read by position, as {quoted(names)}.")
    return None


def sole_places(
    labels: Sequence[object], names: Sequence[str], ambiguous: Callable[[int, str], str]
) -> list[int | None]:
    """The place of each name, or None. If several labels fit one, `ambiguous` words the error."""
    found = places(labels, names)
    for name, candidates in zip(names, found, strict=True):
        if len(candidates) > 1:
            raise ValueError(ambiguous(len(candidates), name))
    return [candidates[0] if candidates else None for candidates in found]


def places(labels: Sequence[object], names: Sequence[str]) -> list[list[int]]:
    """For each name, the labels that spell it most closely. No label serves two names."""
    found: list[list[int]] = [[] for _ in names]
    free = {place: label for place, label in enumerate(labels) if isinstance(label, str)}
    for spelling in (str, _folded, _without_unit):
        open_names = [index for index, candidates in enumerate(found) if not candidates]
        if not (open_names and free):
            break
        spelt: dict[str, list[int]] = {}
        for place, label in free.items():
            spelt.setdefault(spelling(label), []).append(place)
        for index in open_names:
            # A name keeps its own brackets: "mass (kg)" is not "mass (g)", nor "x[0]" "x[1]".
            key = names[index] if spelling is str else _folded(names[index])
            found[index] = spelt.pop(key, [])
            for place in found[index]:
                del free[place]
    return found


def quoted(labels: Sequence[object]) -> str:
    """The first few labels, for a message."""
    return abridged([repr(label[:30] if isinstance(label, str) else label) for label in labels], 4)


def abridged(entries: list[str], most: int = 6) -> str:
    """The first entries, and an ellipsis for any others."""
    return ", ".join(entries[:most] + ["..."] * (len(entries) > most))


def _folded(name: str) -> str:
    """A name without its case, its spacing or the apostrophe that shields it in a spreadsheet."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().strip("'“”‘’ ").split())


def _without_unit(label: str) -> str:
    return _UNIT.sub("", _folded(label))


def columns_of(theirs: Signature, ours: Signature, what: str, *, exact: bool) -> list[np.ndarray]:
    """Where `what`, from an earlier run, keeps each of our variables, and each of our objectives.

    Raises:
        ValueError: If sizes or signs differ; with `exact`, also kinds, options or constraints.
    """

    def require_equal(field: str, found: object) -> None:
        if found != (wanted := getattr(ours, field)):
            raise ValueError(
                f"The points of {what} come from another problem: it has {field}={found}, but the "
                f"problem has {wanted}. If the variables are the same, start from its x alone."
            )

    def order(kind: str, size: str, flag: str) -> np.ndarray:
        require_equal(size, getattr(theirs, size))
        labels, names = getattr(theirs, f"{kind}_names"), getattr(ours, f"{kind}_names")
        found = positions(labels, names, f"the {kind}s of {what}") or range(len(names))
        if exact or flag == "maximize":
            require_equal(flag, tuple(getattr(theirs, flag)[place] for place in found))
        return np.array(found)

    columns = [order("variable", "n_var", "integer"), order("objective", "n_obj", "maximize")]
    if exact:
        require_equal("n_constraints", theirs.n_constraints)
        if _kinds(theirs) != _kinds(ours):
            raise ValueError(f"The variables of {what} differ in their kinds or options.")
    return columns


def _kinds(signature: Signature) -> set[tuple]:
    special = signature.slots_of("choice", "permutation", "simplex")
    return {(slot.name, slot.kind, slot.labels) for slot in special}
