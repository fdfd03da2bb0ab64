"""Indicators of finished runs.

Fronts differ in size from run to run, so they are scored on the host, in float64, where a new size
compiles nothing. Every objective is minimised here.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jmoead.indicators._hypervolume import volume_of_boxes


def front_of(points: np.ndarray) -> np.ndarray:
    """The distinct non-dominated rows."""
    import moocore

    points = np.unique(np.asarray(points, np.float64), axis=0)
    return points[moocore.is_nondominated(points)] if len(points) else points


def distances(origins: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """From each origin to its nearest target."""
    from scipy.spatial import KDTree

    return KDTree(targets).query(origins)[0]


def igd(points: np.ndarray, reference: np.ndarray) -> float:
    """The mean distance from the reference set to the points."""
    return float(distances(reference, points).mean()) if len(points) else np.inf


def gd(points: np.ndarray, reference: np.ndarray) -> float:
    """The mean distance from the points to the reference set."""
    return float(distances(points, reference).mean()) if len(points) else np.inf


def igd_plus(points: np.ndarray, reference: np.ndarray) -> float:
    """IGD that counts only the objectives in which a point is worse."""
    import moocore

    return float(moocore.igd_plus(points, ref=reference)) if len(points) else np.inf


def hypervolume(points: np.ndarray, corner: np.ndarray) -> float:
    """The dominated volume up to `corner`; estimated from `ESTIMATED_FROM` objectives."""
    return volume_of_boxes(corner - points, approximate=len(corner) >= ESTIMATED_FROM)


class Indicator(NamedTuple):
    """A measure of a front, its printed name and its direction."""

    title: str
    measure: Callable[[np.ndarray, np.ndarray], float]
    higher_is_better: bool = False


ESTIMATED_FROM = 7
INDICATORS = {
    "igd": Indicator("IGD", igd),
    "igd_plus": Indicator("IGD+", igd_plus),
    "gd": Indicator("GD", gd),
    "hypervolume": Indicator("Hypervolume", hypervolume, higher_is_better=True),
}
