"""What evaluating children in batches does to quality, at equal evaluations."""

from dataclasses import replace

from experiments.measures import Scoring
from experiments.papers.gm import UF
from experiments.protocol import Case, Job, Study, Table, method, named

VARIANTS = (
    "moead",
    "moead_de",
    "moead_dra",
    "moead_awa",
    "moead_gm",
    "moead_amr",
    "moead_awg",
    "imoead_da",
)
CASES = [
    Case("zdt1", 100, 50_000, Scoring(1000, "f1_uniform")),
    Case("uf1", 100, 50_000, Scoring(1000, "f1_uniform")),
    Case("dtlz2", 105, 50_000, Scoring(9870)),
]
QUEUED = ("moead_qde", "moead_qgm")
QUEUE_CASES = [replace(case, pop_size=300, evaluations=150_000) for case in named(UF, "uf1", "uf4")]
QUEUE_BATCHES = (1, 15, 60, 150, 300)


def label(variant: str, batch_size: int) -> str:
    """The method that is `variant` at that batch size."""
    return f"{variant}@{batch_size}"


_DEFAULT = {name: method(name) for name in VARIANTS}
_SERIAL = {label(name, 1): method(name, batch_size=1) for name in VARIANTS}
_QUEUES = {
    label(name, size): method(name, batch_size=size) for name in QUEUED for size in QUEUE_BATCHES
}
_SMALL = replace(CASES[0], pop_size=20, evaluations=1000)

BATCHING = Study(
    key="batching",
    title="Batching",
    seeds=12,
    methods=_DEFAULT | _SERIAL | _QUEUES,
    tables=[
        Table("", "the default batch against one child at a time", CASES, [*_DEFAULT, *_SERIAL]),
        Table("", "batch sizes of the priority queue", QUEUE_CASES, list(_QUEUES)),
    ],
    quick=[Job(_SMALL, label("moead", 1))],
)
