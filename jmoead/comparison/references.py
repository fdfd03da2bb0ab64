"""What each problem's runs are measured against."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jmoead.comparison.fingerprint import fingerprint
from jmoead.comparison.scoring import ESTIMATED_FROM, INDICATORS, front_of
from jmoead.files import catalog
from jmoead.problem.labels import by_name
from jmoead.problem.problem import Problem

_CORNER = 1.1


class Reference(NamedTuple):
    """A set of minimised points or, for hypervolume, a single corner; and where it came from."""

    points: np.ndarray
    source: str


def given_reference(label: str, value: ArrayLike, problem: Problem, indicator: str) -> Reference:
    """Check the user's own reference, which is in the user's signs."""
    value = by_name(value, problem.signature.objective_names, f"the reference of {label!r}")
    points, n_obj = np.asarray(value, np.float64), problem.n_obj
    is_corner = indicator == "hypervolume" and points.shape == (n_obj,)
    if not is_corner and (points.ndim != 2 or points.shape[1] != n_obj or not len(points)):
        corner = f", or ({n_obj},) for a reference point" if indicator == "hypervolume" else ""
        raise ValueError(
            f"The reference of {label!r} must have shape (k, {n_obj}){corner}, got {points.shape}."
        )
    if not np.isfinite(points).all():
        raise ValueError(f"The reference of {label!r} must be finite.")
    source = "the given reference point" if is_corner else "the given reference set"
    return Reference(points * problem.signature.signs, source)


def true_reference(problem: Problem) -> Reference | None:
    """The true front, if this is a catalogue's problem and not merely a namesake."""
    name, sizes = problem.name or "", {"n_var": problem.n_var, "n_obj": problem.n_obj}
    try:
        if fingerprint(catalog.get(name, **sizes)) != fingerprint(problem):
            return None
    except (TypeError, ValueError):  # The catalogue has no such name, or not at these sizes.
        return None
    points = catalog.true_front(name, 1000 if problem.n_obj == 2 else 5000, **sizes)
    return Reference(points * problem.signature.signs, f"{len(points):,} points of the true front")


def score(
    fronts: Sequence[np.ndarray], reference: Reference | None, indicator: str
) -> tuple[list[float], str]:
    """The indicator of each minimised front, and a phrase that says how it was measured."""
    measure, is_volume = INDICATORS[indicator].measure, indicator == "hypervolume"
    points, note = reference or (
        front_of(np.concatenate(fronts)),
        "the merged front of all runs, as no true front is known",
    )
    if len(points) and points.ndim == 2 and (is_volume or reference is None):
        ideal, span = points.min(axis=0), np.ptp(points, axis=0)
        span = np.where(span > 0, span, 1)
        fronts, points = [(front - ideal) / span for front in fronts], (points - ideal) / span
        note += ", with objectives scaled to its range"
    if is_volume and points.ndim == 2:
        points = np.full(points.shape[1], _CORNER)
        note += f" and the reference point at {_CORNER}"
    if is_volume and len(points) >= ESTIMATED_FROM:
        note += " (a quasi-Monte Carlo estimate)"
    return [measure(front, points) for front in fronts], note
