"""Guided mutation and the priority-queue update."""

from dataclasses import replace

from experiments.measures import FarthestPoints, Scoring
from experiments.protocol import Case, Claim, Job, Study, Table, method, named
from jmoead.engine.algorithm import Algorithm
from jmoead.engine.moead.options import tenth_of


def _case(suite: str, number: int) -> Case:
    name = f"{suite}{number}"
    if number >= 8:
        return Case(name, 595, 300_000, Scoring(10_000, select=FarthestPoints(150)))
    return Case(name, 300, 300_000, Scoring(1000, "f1_uniform", select=FarthestPoints(100)))


def _baseline(case: Case) -> Algorithm:
    return method("moead_de", n_neighbors=tenth_of(case.pop_size))(case)


UF = [_case("uf", number) for number in range(1, 11)]
_CF = [_case("cf", number) for number in range(1, 11)]
_OWN = ["moead_gm", "moead_qde", "moead_qgm"]
_METHODS = {"moead_de": _baseline} | {name: method(name) for name in _OWN}

STUDY = Study(
    key="gm",
    title='Chen, Chen and Zhang, "Enhancing MOEA/D with Guided Mutation and Priority Update for '
    'Multi-objective Optimization", CEC 2009',
    seeds=30,
    own=_OWN,
    methods=_METHODS,
    tables=[
        Table("III", "unconstrained problems", UF, list(_METHODS)),
        Table("IV", "constrained problems", _CF, list(_METHODS)),
    ],
    claims=[Claim("moead_gm", "moead_de", named(UF, "uf2", "uf4"))],
    pictured=named([*UF, *_CF], "uf1", "uf2", "uf4", "uf8", "cf1", "cf6"),
    quick=[Job(replace(_CF[0], pop_size=120, evaluations=3000), "moead_qgm")],
    notes=[
        "Runs have 300,000 evaluations and T = N / 10. The paper gives no N; ours are 300 for two "
        "objectives and 595 for three, after Li and Zhang (2009).",
        "As in the CEC 2009 competition, a front is cut to 100 or 150 points, here by adding the "
        "farthest point each time. The reference sets are computed at the competition's sizes: "
        "1,000 points even in f1, or up to 10,000 on a surface.",
        "The paper does not describe its handling of constraints. Ours puts feasibility first.",
    ],
)
