"""The papers' ways of scoring a final population."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from jmoead.comparison import scoring
from jmoead.comparison.cell import Runs

Points = np.ndarray
TrueFront = Callable[..., Points]

HIGHER_IS_BETTER = frozenset({"hv"})


def losses(metric: str, values: np.ndarray) -> np.ndarray:
    """The values with their sign set so that lower is better."""
    return -values if metric in HIGHER_IS_BETTER else values


def whole_population(points: Points) -> Points:
    """Every feasible member, dominated or not."""
    return points


@dataclass(frozen=True)
class FarthestPoints:
    """Cut a front to `count` points: start at the least f1, then always add the farthest."""

    count: int

    def __call__(self, points: Points) -> Points:
        front = scoring.front_of(points)
        if len(front) <= self.count:
            return front
        kept, gaps = [int(front[:, 0].argmin())], np.full(len(front), np.inf)
        while len(kept) < self.count:
            gaps = np.minimum(gaps, np.linalg.norm(front - front[kept[-1]], axis=1))
            kept.append(int(gaps.argmax()))
        return front[kept]


@dataclass(frozen=True)
class RawVolume:
    """Hypervolume in raw units, up to `corner` or else to 1.1 times the true nadir."""

    corner: float | None = None

    def __call__(self, points: Points, reference: Points) -> float:
        nadir = reference.max(axis=0)
        corner = 1.1 * nadir if self.corner is None else np.full_like(nadir, self.corner)
        return scoring.hypervolume(points, corner)


@dataclass(frozen=True)
class ScaledVolume:
    """Hypervolume of `(f - low) / (stretch * (nadir - low))`, where `low = min(0, ideal)`."""

    corner: float
    stretch: float = 1.0

    def __call__(self, points: Points, reference: Points) -> float:
        low = np.minimum(0, reference.min(axis=0))
        scaled = (points - low) / (self.stretch * (reference.max(axis=0) - low))
        return scoring.hypervolume(scaled, np.full_like(low, self.corner))


def root_sum_gd(points: Points, reference: Points) -> float:
    """GD in the form of PlatEMO: the root of the summed squared distances, over their count."""
    if not len(points):
        return np.inf
    return float(np.linalg.norm(scoring.distances(points, reference)) / len(points))


def breakpoints(front: Points) -> Points:
    """The points of a dense disconnected front that border a gap in any objective but the last."""
    borders = np.zeros(len(front), bool)
    for column in front.T[:-1]:
        values = np.unique(column.round(9))
        before = np.flatnonzero(np.diff(values) > 0.05 * np.ptp(values))
        borders |= np.isin(column.round(9), values[np.r_[before, before + 1]])
    return front[borders]


@dataclass(frozen=True)
class AtBreakpoints:
    """The number of points within `radius` of a breakpoint."""

    radius: float

    def __call__(self, points: Points, reference: Points) -> float:
        return float(self.near(points, reference).sum())

    def near(self, points: Points, reference: Points) -> np.ndarray:
        """One bool for each point, whatever the leading axes."""
        return scoring.distances(points, breakpoints(reference)) < self.radius


@dataclass(frozen=True)
class Scoring:
    """Which points count, against which reference set, by which metrics.

    Attributes:
        n_points: The size asked of the reference set.
        spacing: As for `problems.true_front`, or "f2_uniform" on a connected curve.
        metrics: Functions of the points and the reference set, by name.
        select: Picks the points that count from the feasible members.
        gd_points: The size of a coarser reference set for GD, if the paper has one.
    """

    n_points: int
    spacing: str | None = None
    metrics: tuple[tuple[str, Callable[[Points, Points], float]], ...] = (("igd", scoring.igd),)
    select: Callable[[Points], Points] = scoring.front_of
    gd_points: int | None = None

    def reference(self, true_front: TrueFront) -> Points:
        """The reference set."""
        if self.spacing != "f2_uniform":
            return true_front(self.n_points, self.spacing)
        dense = true_front(20 * self.n_points)
        f1, f2 = dense[dense[:, 1].argsort()].T
        even = np.linspace(f2[0], f2[-1], self.n_points)
        return np.column_stack([np.interp(even, f2, f1), even])

    def points(self, runs: Runs) -> list[Points]:
        """The points that count, seed by seed."""
        pairs = zip(runs.f, runs.valid, strict=True)
        return [self.select(f[mask].astype(np.float64)) for f, mask in pairs]

    def score(self, runs: Runs, true_front: TrueFront) -> dict[str, np.ndarray]:
        """Each metric, seed by seed."""
        sets, reference = self.points(runs), self.reference(true_front)
        coarse = true_front(self.gd_points, self.spacing) if self.gd_points else reference
        return {
            name: np.array([measure(s, coarse if name == "gd" else reference) for s in sets])
            for name, measure in self.metrics
        }
