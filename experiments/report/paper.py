"""The page of one paper: its idea, tally, claims, departures, reading, misses and tables."""

import tomllib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from experiments import published
from experiments.protocol import Claim, Question, Study
from experiments.published import Place
from experiments.report import tables, verdicts
from experiments.report.causes import Cause
from experiments.report.formats import METRICS, NOT_RUN, bullets, wrapped
from experiments.report.verdicts import Role
from experiments.summaries import Summary
from jmoead.comparison.statistics import BETTER, SIMILAR, WORSE
from jmoead.results.text_table import Bold, Table

PROSE = tomllib.loads(Path(__file__).with_name("prose.toml").read_text(encoding="utf-8"))
ROLES: dict[Role, str] = {
    "own": "The paper's methods",
    "printed": "The same with as_printed=True",
    "rival": "Its rivals and ablations",
}
PROTOCOLS = {False: "Protocol as printed", True: "Under the reading"}


def render(study: Study, summary: Summary, causes: Sequence[Cause]) -> str:
    """The whole page."""
    prose = PROSE[study.key]
    tallies = [[words, *tallied(study, summary, role)] for role, words in ROLES.items()]
    claims = [
        [f"{claim.method} beats {claim.rival}", METRICS[claim.metric], _outcome(claim, summary)]
        for claim in study.claims
    ]
    ratios = list(_ratios(study, summary))
    blocks = [
        f"# {prose['name']}",
        wrapped(f"{study.title}."),
        wrapped(prose["idea"]),
        f"![The median runs of {study.baselines[0]} and of the method]"
        f"(../pictures/{study.key}.png)",
        "## Tally",
        wrapped(
            f"Cells met, with {study.seeds} runs each, from `python -m experiments {study.key}`. "
            "The [overview](../reproduction.md) has the rule and explains the signs."
        ),
        Table(["", *PROTOCOLS.values()], tallies).markdown(),
        "## Claims",
        Table(["Claim", "Metric", "Outcome under the protocol as printed"], claims).markdown(),
        "The geometric mean, over a table's problems, of a method's score over its baseline's:",
        Table(["Ratio", "Table", "Paper", *PROTOCOLS.values()], ratios).markdown(),
        "## Departures and reconstructions",
        bullets(prose["departures"]),
        "## Protocol",
        bullets(prose["protocol"]),
        *(block for question in study.questions for block in _answers(study, summary, question)),
        *_misses(study, summary, causes),
        "## Tables",
        *tables.section(study, summary),
        *_doubts(study),
    ]
    return "\n\n".join(blocks) + "\n"


def tallied(study: Study, summary: Summary, role: Role) -> list[str]:
    """The cells met under each of the `PROTOCOLS`."""
    counts = (verdicts.tally(verdicts.entries(study, summary, read=r), role) for r in PROTOCOLS)
    return [
        "incomplete" if waiting else f"{met} of {judged} ({met / judged:.1%})"
        for judged, met, waiting in counts
    ]


def _outcome(claim: Claim, summary: Summary) -> str:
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


def _ratios(study: Study, summary: Summary) -> Iterator[list[str]]:
    for table in study.tables:
        if not (baseline := tables.baseline_of(study, table)):
            continue
        metric = "igd" if "igd" in table.metrics else table.metrics[0]
        for name in study.own:
            (printed, theirs), (read, _) = (
                verdicts.mean_ratios(study, summary, table, (name, baseline), metric, read=read)
                for read in PROTOCOLS
            )
            figures = (f"{figure:.3f}" for figure in (theirs, printed, read))
            yield [f"{name} / {baseline}, {METRICS[metric]}", table.number, *figures]


def _answers(study: Study, summary: Summary, question: Question) -> Iterator[str]:
    if not question.rivals:
        return
    rows = []
    for answer in question.answers:
        cells = verdicts.rivals_under(study, summary, question, answer)
        count, factor = verdicts.tally(cells, "rival"), verdicts.misfit(cells)
        fit = "some runs end infeasible" if np.isinf(factor) else f"{factor:.2f}"
        shown = Bold(answer) if answer == question.chosen else answer
        rows.append([shown, fit, f"{count.met} of {count.judged}"])
    yield wrapped(question.text)
    yield Table(["Answer", f"Misfit of {', '.join(question.rivals)}", "Met"], rows).markdown()
    if question.overruled:
        yield wrapped(question.overruled)


def _misses(study: Study, summary: Summary, causes: Sequence[Cause]) -> Iterator[str]:
    printed, read = (
        [
            cell.place
            for cell in verdicts.entries(study, summary, read=r)
            if cell.role == "own" and cell.lags
        ]
        for r in PROTOCOLS
    )
    remarks = dict.fromkeys(printed, "These have cells that are met only under the reading.")
    for place in read:
        fitting = [cause for cause in causes if cause.covers(place)]
        cause = min(fitting, key=lambda cause: cause.metric != place.metric, default=None)
        remarks[place] = _with_evidence(cause, summary) if cause else "No cause is recorded."
    if remarks:
        yield "## Misses"
        yield _grouped(remarks)


def _with_evidence(cause: Cause, summary: Summary) -> str:
    def shown(run: str) -> str:
        values = summary.get((run, cause.metric))
        figures = NOT_RUN if values is None else f"{values.mean():.4g} and {np.median(values):.4g}"
        return f"`{run}` {figures}"

    runs = "; ".join(map(shown, cause.runs))
    return f"{cause.text} Mean and median {METRICS[cause.metric]}: {runs}."


def _doubts(study: Study) -> Iterator[str]:
    figures = published.figures().items()
    doubts = {at: figure.doubt for at, figure in figures if at.paper == study.key and figure.doubt}
    if doubts:
        yield "### Doubted figures"
        yield _grouped(doubts)


def _grouped(remarks: dict[Place, str]) -> str:
    """One item for each distinct remark, naming the cells that it is about."""

    def listed(names: Iterable[str]) -> str:
        return ", ".join(f"`{name}`" for name in dict.fromkeys(names))

    items = []
    for remark in dict.fromkeys(remarks.values()):
        places = [place for place in remarks if remarks[place] == remark]
        methods: dict[str, list[str]] = {}
        for name in dict.fromkeys(place.algorithm for place in places):
            problems = listed(place.problem for place in places if place.algorithm == name)
            methods.setdefault(problems, []).append(name)
        where = "; ".join(f"{listed(names)} on {problems}" for problems, names in methods.items())
        items.append(f"{where}. {remark}")
    return bullets(items)
