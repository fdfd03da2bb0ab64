"""The page: a tally, the claims, batching, and then each paper's tables."""

from collections.abc import Iterator
from pathlib import Path

from experiments import published, summaries
from experiments.papers import PAPERS
from experiments.protocol import Claim, Study
from experiments.published import Place
from experiments.report import batching, verdicts
from experiments.report.formats import METRICS, NOT_RUN, bullets, sample, spread, wrapped
from experiments.report.verdicts import Entry
from experiments.summaries import Summary
from jmoead.comparison.statistics import BETTER, SIMILAR, WORSE
from jmoead.comparison.tables import Bold, Table

_OPENING = """\
# Reproducing the papers

Our mean and deviation beside every cell of the five papers' result tables, at their sizes and
numbers of runs, in float32. The published figures are their authors' work. This page is written by
`python -m experiments report` from the per-seed values in `experiments/summaries/`;
[Comparisons](comparisons.md#the-papers-experiments) shows how to repeat the runs.

## Tally

A cell of a paper's own method is met if our mean is better than the published one, or worse by no
more than the larger of two published deviations and 10% (IGD) or 1% (hypervolume). The aim is 90%
of each paper's cells. GD is shown but not judged, nor are published cells that are suspect or
unreachable. A cell that a paper prints in two tables counts twice."""

_LEGEND = """\
## Reading the tables

| Sign | Meaning |
| --- | --- |
| **miss** | A judged cell that is not met. Its cause is listed under its paper. |
| ↓ | A rival's cell that is not met by the same rule. |
| † | A published figure set aside before our runs as suspect or unreachable; reasons follow. |
| (k empty) | k runs found no feasible point, so the cell is not met. The mean omits them. |"""


def render(folder: Path = summaries.FOLDER, causes: Path = verdicts.CAUSES) -> str:
    """The whole page."""
    found = {key: summaries.read(key, folder) for key in PAPERS}
    cells = {key: list(verdicts.entries(study, found[key])) for key, study in PAPERS.items()}
    known = verdicts.read_causes(causes)
    header = ["Paper", "Methods", "Judged", "Met", "Missed", "Not run", "Share met", "Aim"]
    claims = [
        [
            key,
            f"{claim.method} beats {claim.rival}",
            METRICS[claim.metric],
            _test(claim, found[key]),
        ]
        for key, study in PAPERS.items()
        for claim in study.claims
    ]
    blocks = [
        _OPENING,
        Table(header, [_tally(study, cells[key]) for key, study in PAPERS.items()]).markdown(),
        "## The papers' main claims",
        "Two-sided rank-sum tests at 5% on our runs, Holm-corrected over the problems of a claim.",
        Table(["Paper", "Claim", "Metric", "Outcome"], claims).markdown(),
        *batching.section(summaries.read("batching", folder)),
        _LEGEND,
    ]
    for key, study in PAPERS.items():
        blocks += _paper(study, cells[key], known)
    return "\n\n".join(blocks) + "\n"


def _tally(study: Study, cells: list[Entry]) -> list[str]:
    judged = [cell for cell in cells if cell.is_judged]
    waiting, missed = sum(cell.ours is None for cell in judged), sum(cell.lags for cell in judged)
    met = len(judged) - waiting - missed
    aim = "reached" if 10 * met >= 9 * len(judged) else Bold("not reached")
    outcome = ["", "incomplete"] if waiting else [f"{met / len(judged):.1%}", aim]
    counts = map(str, (len(judged), met, missed, waiting))
    return [study.key, ", ".join(study.own), *counts, *outcome]


def _test(claim: Claim, summary: Summary) -> str:
    marks = verdicts.claim_marks(claim, summary)
    if marks is None:
        return NOT_RUN
    words = {
        BETTER: "holds on",
        SIMILAR: "does not hold (no difference) on",
        WORSE: "is reversed on",
    }
    groups = {mark: [name for name in marks if marks[name] == mark] for mark in words}
    parts = [f"{words[mark]} {', '.join(names)}" for mark, names in groups.items() if names]
    return f"It {'; '.join(parts)}."


def _paper(study: Study, cells: list[Entry], causes: list[dict]) -> Iterator[str]:
    yield f"## {study.key}"
    yield wrapped(f"{study.title}. {study.seeds} runs a cell: `python -m experiments {study.key}`.")
    yield bullets(study.notes)
    misses = [cell.place for cell in cells if cell.is_judged and cell.lags]
    if misses:
        yield f"### Misses in {study.key}"
        yield _grouped({p: verdicts.cause_of(p, causes) or "No cause is recorded." for p in misses})
    by_place = {cell.place: cell for cell in cells}
    for table in study.tables:
        for metric in table.metrics:
            number = f"Table {table.number}, " if table.number else ""
            yield f"### {number}{table.title}: {METRICS[metric]}"
            rows = []
            for case in table.cases:
                places = (
                    Place(study.key, table.number, case.name, m, metric) for m in table.methods
                )
                row = [by_place[place] for place in places]
                rows.append([case.name, "ours", *map(_ours, row)])
                if table.number:
                    rows.append(["", "paper", *map(_theirs, row)])
            yield Table(["Problem", "", *table.methods], rows).markdown()
    yield from _seconds(study)
    doubts = {cell.place: cell.figure.doubt for cell in cells if cell.figure and cell.figure.doubt}
    if doubts:
        yield f"### Doubted figures in {study.key}"
        yield _grouped(doubts)


def _ours(cell: Entry) -> str:
    text = sample(cell.ours)
    if not cell.lags:
        return text
    return Bold(f"{text} miss") if cell.is_own else f"{text} ↓"


def _theirs(cell: Entry) -> str:
    if cell.figure is None:
        return ""
    return spread(cell.figure.mean, cell.figure.deviation) + " †" * bool(cell.figure.doubt)


def _grouped(remarks: dict[Place, str]) -> str:
    """One item for each distinct remark, naming the cells that it is about."""
    items = []
    for remark in dict.fromkeys(remarks.values()):
        names: dict[str, dict[str, None]] = {}
        for place in (place for place in remarks if remarks[place] == remark):
            names.setdefault(f"`{place.algorithm}` on", {})[f"`{place.problem}`"] = None
        where = "; ".join(f"{method} {', '.join(problems)}" for method, problems in names.items())
        items.append(f"{where}. {remark}")
    return bullets(items)


def _seconds(study: Study) -> Iterator[str]:
    times = {
        place: figure.mean
        for place, figure in published.figures().items()
        if place.paper == study.key and place.metric == "cpu_seconds"
    }
    if not times:
        return
    first, *others = study.methods
    starts = [place for place in times if place.algorithm == first]
    yield f"### Table {starts[0].table}, published CPU seconds"
    yield wrapped(
        "Not reproduced. These are times of sequential C++ on a 1.8 GHz processor, so only their "
        f"ratios to `{first}`, in brackets, carry over. Ours would compare batch sizes and not "
        "operators, since the queue breeds N / 5 children at a time and the other two N."
    )
    rows = []
    for place in starts:
        seconds = (times[place._replace(algorithm=name)] for name in others)
        ratios = (f"{time:g} ({time / times[place]:.2f})" for time in seconds)
        rows.append([place.problem, f"{times[place]:g}", *ratios])
    yield Table(["Problem", first, *others], rows).markdown()
