"""A paper's result tables, with our figures beside the published ones."""

from collections.abc import Iterator

import numpy as np

from experiments import published
from experiments.protocol import Case, Job, Study, Table
from experiments.report import verdicts
from experiments.report.formats import METRICS, sample, wrapped
from experiments.report.verdicts import Entry
from experiments.summaries import Summary
from jmoead.results import text_table
from jmoead.results.text_table import Bold


def section(study: Study, summary: Summary) -> Iterator[str]:
    """Each table in each of its metrics. Tables of the same problems are set as one."""
    groups: dict[tuple, list[Table]] = {}
    for table in study.tables:
        for metric in table.metrics:
            groups.setdefault((tuple(table.cases), metric), []).append(table)
    for (cases, metric), group in groups.items():
        numbers = " and ".join(table.number for table in group)
        opening = f"Table{'s' * (len(group) > 1)} {numbers}, " if numbers else ""
        yield f"### {opening}{'; '.join(table.title for table in group)}: {METRICS[metric]}"
        if metric == "gd":
            yield _in_brief(study, summary, group, metric)
            continue
        both = dict.fromkeys(one for case in cases for one in (case, study.as_read(case)))
        rows = [_row(study, summary, group, case, metric) for case in both]
        yield text_table.Table(list(rows[0]), [list(row.values()) for row in rows]).markdown()
    yield from _seconds(study)


def baseline_of(study: Study, table: Table) -> str | None:
    """What the paper's own methods are set against in this table."""
    found = (name for name in study.baselines if name in table.methods and table.number)
    return next(found, None) if study.own.keys() <= set(table.methods) else None


def _row(
    study: Study, summary: Summary, group: list[Table], case: Case, metric: str
) -> dict[str, str]:
    row = {"Problem": case.name if case in group[0].cases else f"{case.name}, as read"}
    ratios = {}
    for table in group:
        cells = {
            m: verdicts.entry(study, summary, table, Job(case, m), metric) for m in table.methods
        }
        row |= {name: _shown(cell) for name, cell in cells.items()}
        if (baseline := baseline_of(study, table)) and metric in published.ALLOWANCE:
            for name in study.own:
                both = verdicts.ratios(cells[name], cells[baseline])
                ratios[f"{name} / {baseline}"] = "{:.3f} ({:.3f})".format(*both) if both else ""
    return row | ratios


def _in_brief(study: Study, summary: Summary, group: list[Table], metric: str) -> str:
    """For a metric that is not judged, one figure for each method."""
    medians = {}
    for table in group:
        for name in table.methods:
            jobs = (Job(case, name) for case in table.cases)
            cells = (verdicts.entry(study, summary, table, job, metric) for job in jobs)
            medians[name] = np.median([verdicts.over_published(cell) for cell in cells])
    figures = ", ".join(f"`{name}` {median:.2f}" for name, median in medians.items())
    return wrapped(f"Our mean over the paper's, as printed, on the median problem: {figures}.")


def _shown(cell: Entry) -> str:
    text = sample(cell.ours)
    if cell.figure and cell.role != "printed":
        text += f" ({cell.figure.mean:.4g}{' †' * bool(cell.figure.doubt)})"
    if not cell.lags:
        return text
    return Bold(text) if cell.role == "own" else f"{text} ↓"


def _seconds(study: Study) -> Iterator[str]:
    times = {
        place: figure.mean
        for place, figure in published.figures().items()
        if place.paper == study.key and place.metric == "cpu_seconds"
    }
    if not times:
        return
    baseline = study.baselines[0]
    starts = [place for place in times if place.algorithm == baseline]
    spans = []
    for name in study.own:
        shares = [times[place._replace(algorithm=name)] / times[place] for place in starts]
        spans.append(f"{min(shares):.1f} to {max(shares):.1f} for `{name}`")
    yield f"### Table {starts[0].table}, published CPU seconds"
    yield wrapped(
        "Not reproduced. These are times of sequential C++ on a 1.8 GHz processor, so only their "
        f"ratios to `{baseline}` carry over: {', '.join(spans)}. Ours would compare batch sizes "
        "and not operators, since the queue breeds N / 5 children at a time and the other two N."
    )
