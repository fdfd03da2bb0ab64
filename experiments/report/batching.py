"""The tables on batching."""

from collections.abc import Iterator

from experiments import batching
from experiments.protocol import Case, Job
from experiments.report.formats import sample, wrapped
from experiments.summaries import Summary
from jmoead.algorithms.registry import factory_named
from jmoead.comparison import statistics
from jmoead.results.text_table import Table


def section(summary: Summary) -> Iterator[str]:
    """The section's paragraphs and tables."""
    yield "## Batching"
    yield wrapped(
        "The papers evaluate one child at a time, which is `batch_size=1`; every other table here "
        f"uses the default batch. Below is IGD over {batching.BATCHING.seeds} seeds at equal "
        "evaluations. Marks compare a batch with `batch_size=1`: better (+), similar (≈) or worse "
        "(−) by a rank-sum test at 5%. They are not corrected for their number, which would hide "
        "losses."
    )
    yield _sizes(batching.CASES)
    rows = []
    for name in batching.VARIANTS:
        serial = batching.label(name, 1)
        rows.append([name, "1", *(_entry(summary, case, serial) for case in batching.CASES)])
        rows.append(["", "default", *(_entry(summary, c, name, serial) for c in batching.CASES)])
    yield Table(["Method", "Batch", *(case.name for case in batching.CASES)], rows).markdown()

    cases = batching.QUEUE_CASES
    default = factory_named(batching.QUEUED[0])(cases[0].pop_size).batch_size
    yield wrapped(
        f"The priority queue is exact only at a batch of 1; its default is {default}. "
        + _sizes(cases)
    )
    rows = []
    for name in batching.QUEUED:
        serial, *batched = (batching.label(name, size) for size in batching.QUEUE_BATCHES)
        for case in cases:
            marked = (_entry(summary, case, label, serial) for label in batched)
            rows.append([name, case.name, _entry(summary, case, serial), *marked])
    yield Table(["Method", "Problem", *map(str, batching.QUEUE_BATCHES)], rows).markdown()


def _sizes(cases: list[Case]) -> str:
    sizes = " or ".join(dict.fromkeys(str(case.pop_size) for case in cases))
    return f"N is {sizes}, with {cases[0].evaluations:,} evaluations."


def _entry(summary: Summary, case: Case, method: str, against: str = "") -> str:
    ours, serial = (summary.get((Job(case, name).name, "igd")) for name in (method, against))
    if ours is None or serial is None:
        return sample(ours)
    return f"{sample(ours)} {statistics.marks([(ours, serial)])[0][0]}"
