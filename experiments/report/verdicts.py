"""Our cells beside the published ones, and the papers' claims under a test."""

import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from experiments import published
from experiments.measures import losses
from experiments.protocol import Claim, Job, Study
from experiments.published import Figure, Place
from experiments.summaries import Summary
from jmoead.comparison import statistics

CAUSES = Path(__file__).parents[1] / "causes.toml"
_FILTERS = {
    "problems": "problem",
    "algorithms": "algorithm",
    "metrics": "metric",
    "tables": "table",
}


class Entry(NamedTuple):
    """One cell of one table. Either side may be missing."""

    place: Place
    ours: np.ndarray | None
    figure: Figure | None
    is_own: bool

    @property
    def is_comparable(self) -> bool:
        """Whether the paper has a sound figure, in a metric that has an allowance."""
        sound = self.figure is not None and not self.figure.doubt
        return sound and self.place.metric in published.ALLOWANCE

    @property
    def is_judged(self) -> bool:
        """Whether it counts in the tally."""
        return self.is_own and self.is_comparable

    @property
    def lags(self) -> bool:
        """Whether it has been run and is further behind than the rule allows."""
        if self.ours is None or self.figure is None or not self.is_comparable:
            return False
        return not self.figure.admits(self.place.metric, float(self.ours.mean()))


def entries(study: Study, summary: Summary) -> Iterator[Entry]:
    """Every cell of every table of a study."""
    for table in study.tables:
        for metric in table.metrics:
            for job in (Job(case, name) for case in table.cases for name in table.methods):
                place = Place(study.key, table.number, job.case.name, job.method, metric)
                ours, figure = summary.get((job.name, metric)), published.figures().get(place)
                yield Entry(place, ours, figure, job.method in study.own)


def claim_marks(claim: Claim, summary: Summary) -> dict[str, str] | None:
    """The mark on each problem, Holm-corrected over them all; None until all have been run."""
    keys = [
        [(Job(case, name).name, claim.metric) for name in (claim.method, claim.rival)]
        for case in claim.cases
    ]
    if not all(key in summary for pair in keys for key in pair):
        return None
    pairs = [tuple(losses(claim.metric, summary[key]) for key in pair) for pair in keys]
    marks = statistics.marks([(ours, theirs) for ours, theirs in pairs])
    return {case.name: mark for case, (mark, _) in zip(claim.cases, marks, strict=True)}


def read_causes(path: Path = CAUSES) -> list[dict[str, Any]]:
    """The recorded causes. A misspelt key would widen an entry to every miss, so it is refused."""
    causes = tomllib.loads(path.read_text(encoding="utf-8")).get("cause", [])
    for cause in causes:
        lists = cause.keys() - {"paper", "text"}
        sound = all(key in _FILTERS and isinstance(cause[key], list) for key in lists)
        if not sound or not cause.keys() >= {"paper", "text"}:
            raise ValueError(
                f"A cause needs paper and text, and may have lists of {', '.join(_FILTERS)}; "
                f"got {cause}."
            )
    return causes


def cause_of(place: Place, causes: list[dict[str, Any]]) -> str | None:
    """The text of the first cause that covers a cell."""
    for cause in causes:
        fits = (
            getattr(place, _FILTERS[key]) in map(str, cause[key]) for key in cause.keys() & _FILTERS
        )
        if cause["paper"] == place.paper and all(fits):
            return " ".join(cause["text"].split())
    return None
