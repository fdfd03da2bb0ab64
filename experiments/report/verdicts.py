"""Our cells beside the published ones, and the papers' claims under a test."""

from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

import numpy as np

from experiments import published
from experiments.measures import losses
from experiments.protocol import Case, Claim, Job, Question, Study, Table
from experiments.published import Figure, Place
from experiments.summaries import Summary
from jmoead.comparison import statistics

Role = Literal["own", "printed", "rival"]
"""A method that the paper proposes, that method without our departures, or any other."""


class Entry(NamedTuple):
    """One cell of one table. Either side may be missing."""

    place: Place
    ours: np.ndarray | None
    figure: Figure | None
    role: Role

    @property
    def is_judged(self) -> bool:
        """Whether the paper has a sound figure, in a metric that has an allowance."""
        sound = self.figure is not None and not self.figure.doubt
        return sound and self.place.metric in published.ALLOWANCE

    @property
    def lags(self) -> bool:
        """Whether it has been run and is further behind than the rule allows."""
        if self.ours is None or self.figure is None or not self.is_judged:
            return False
        return not self.figure.admits(self.place.metric, float(self.ours.mean()))


def entry(study: Study, summary: Summary, table: Table, job: Job, metric: str) -> Entry:
    """The cell of a job. Its case is one of the table's, or what an answer makes of one."""
    proposed = {printed: name for name, printed in study.own.items()}
    name = proposed.get(job.method, job.method)
    place = Place(study.key, table.number, job.case.name, name, metric)
    figure = published.figures().get(place)
    if figure and any(question.trusts(job.case) for question in study.questions):
        figure = figure._replace(doubt="")
    role: Role = "printed" if job.method in proposed else "own" if name in study.own else "rival"
    return Entry(place, summary.get((job.name, metric)), figure, role)


def cases_of(study: Study, table: Table, *, read: bool) -> list[Case]:
    """A table's cases, as printed or under the reading."""
    return [study.as_read(case) if read else case for case in table.cases]


def entries(study: Study, summary: Summary, *, read: bool = False) -> Iterator[Entry]:
    """Every cell of every table of a study, as printed or under the reading."""
    for table in study.tables:
        for metric in table.metrics:
            for case in cases_of(study, table, read=read):
                yield from (
                    entry(study, summary, table, Job(case, m), metric) for m in table.methods
                )


class Tally(NamedTuple):
    """How many cells are judged, met, and not yet run."""

    judged: int
    met: int
    waiting: int


def tally(cells: Iterable[Entry], role: Role) -> Tally:
    """The count of the cells of one role."""
    judged = [cell for cell in cells if cell.is_judged and cell.role == role]
    waiting = sum(cell.ours is None for cell in judged)
    return Tally(len(judged), len(judged) - waiting - sum(cell.lags for cell in judged), waiting)


def rivals_under(study: Study, summary: Summary, question: Question, answer: str) -> list[Entry]:
    """The IGD cells by which an answer is judged, from the first table that has the suite."""
    first = next(iter(question.answers.values()))[0]
    table = next(table for table in study.tables if first in table.cases)
    return [entry(study, summary, table, job, "igd") for job in question.jobs(answer)]


def misfit(cells: Iterable[Entry]) -> float:
    """The geometric mean of the factor between our mean and the paper's, whichever is larger.

    Doubted figures count too: a reading that explains them is the better for it.
    """
    return float(np.exp(np.abs(np.log([over_published(cell) for cell in cells])).mean()))


def over_published(cell: Entry) -> float:
    """Our mean over the paper's; NaN if either is missing."""
    if cell.ours is None or cell.figure is None:
        return np.nan
    return float(cell.ours.mean()) / cell.figure.mean


def ratios(cell: Entry, baseline: Entry) -> tuple[float, float] | None:
    """A method's mean over its baseline's, in our runs and in the paper's."""
    if cell.ours is None or baseline.ours is None or not (cell.figure and baseline.figure):
        return None
    ours = float(cell.ours.mean()) / float(baseline.ours.mean())
    return (ours, cell.figure.mean / baseline.figure.mean) if 0 < ours < np.inf else None


def mean_ratios(
    study: Study, summary: Summary, table: Table, pair: tuple[str, str], metric: str, *, read: bool
) -> np.ndarray:
    """The geometric means of the `ratios` of two methods, over the problems of a table."""
    found = (
        ratios(*(entry(study, summary, table, Job(case, name), metric) for name in pair))
        for case in cases_of(study, table, read=read)
    )
    return np.exp(np.log([both for both in found if both] or [(np.nan, np.nan)]).mean(axis=0))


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
