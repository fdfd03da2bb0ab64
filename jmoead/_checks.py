"""Argument checks whose messages name the cause."""

import difflib
import math
import numbers
from collections.abc import Iterable


def whole_number(name: str, value: object, least: int = 1, most: int | None = None) -> int:
    """Return `value` as an int; a float such as 5e4 passes if it is whole."""
    if getattr(value, "shape", None) == ():
        value = value.item()  # type: ignore[attr-defined]
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a whole number, got {value!r}.")
    if not float(value).is_integer():
        raise ValueError(f"{name} must be a whole number, got {value!r}.")
    number = int(value)  # type: ignore[call-overload]
    if number < least:
        raise ValueError(f"{name} must be at least {least:,}, got {number:,}.")
    if most is not None and number > most:
        raise ValueError(f"{name} is limited to {most:,}, got {number:,}.")
    return number


def within(name: str, value: object, least: float = 0.0, most: float = math.inf) -> float:
    """Return `value` as a float in the closed range."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, got {value!r}.")
    if not least <= float(value) <= most:
        raise ValueError(f"{name} must lie between {least:g} and {most:g}, got {value!r}.")
    return float(value)


def function(name: str, value: object) -> None:
    """Refuse a part that cannot be called."""
    if not callable(value):
        raise TypeError(f"{name} must be a function, got {value!r}.")


def unknown_name(kind: str, name: str, known: Iterable[str]) -> ValueError:
    """The error for a name that is not among `known`, suggesting the nearest."""
    known = list(known)
    nearest = difflib.get_close_matches(str(name).lower(), known, n=1, cutoff=0.5)
    hint = f"Did you mean {nearest[0]!r}?" if nearest else f"Choose from: {', '.join(known)}."
    return ValueError(f"Unknown {kind} {name!r}. {hint}")
