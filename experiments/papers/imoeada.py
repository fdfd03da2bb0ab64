"""The improved decomposition-based algorithm with adaptive weight adjustment."""

from dataclasses import replace

from experiments.measures import RawVolume, Scoring, root_sum_gd
from experiments.papers import awa
from experiments.protocol import Case, Claim, Job, Question, Study, Table, method, named
from jmoead import variation, weights
from jmoead.comparison.scoring import gd, igd
from jmoead.engine.moead.options import tenth_of

_CORNERS = {"dtlz1": 0.5, "dtlz5": 1.1, "dtlz6": 1.1}


def _case(name: str, n_points: int, spacing: str | None = None, **sizes: int) -> Case:
    metrics = (("hv", RawVolume(_CORNERS.get(name))), ("gd", gd), ("igd", igd))
    scoring = Scoring(n_points, spacing, metrics, gd_points=500)
    return Case(name, 105, 50_000, scoring, {"n_var": 10, **sizes})


_THREE = [
    *(_case(f"uf{number}", 9870) for number in range(8, 11)),
    *(_case(f"dtlz{number}", 9870) for number in range(1, 7)),
    _case("dtlz7", 10_000, "f1_f2_grid"),
]
_STANDARD = [
    *(_case(f"wfg{number}", 1000, n_obj=2, k=2) for number in range(1, 10)),
    *(_case(f"uf{number}", 1000, "f1_uniform") for number in range(1, 8)),
    *_THREE,
]
_MAF_SCORING = Scoring(9870, metrics=(("hv", RawVolume()), ("gd", root_sum_gd), ("igd", igd)))
_MAF = [Case(f"maf{number}", 105, 100_000, _MAF_SCORING, {"n_obj": 3}) for number in range(1, 16)]
_FRAME = {"n_neighbors": tenth_of(105), "neighbor_rate": 0.9}
_ALL = ("hv", "gd", "igd")
_OWN = ("imoead_da", "printed_da")
_WFG, _UF = _STANDARD[:9], _STANDARD[9:19]

_QUESTIONS = [
    Question(
        "What are the sizes of WFG? The paper prints 10 variables, and not how many of them, k, "
        "are position variables.",
        {
            "10 variables, k = 2": _WFG,
            "10 variables, k = 4": [case.resized("k4", k=4) for case in _WFG],
            "4 variables, k = 2": [case.resized("n4", n_var=4) for case in _WFG],
        },
        chosen="4 variables, k = 2",
        rivals=["moead", "nsga2"],
        trusted=["wfg6"],
    ),
    Question(
        "How was UF run? The paper prints 10 variables and SBX, with which its rivals' figures "
        "are out of reach too.",
        {
            "10 variables, SBX": _UF,
            "10 variables, DE": [
                replace(case, options={"crossover": variation.differential}, tag="de")
                for case in _UF
            ],
            "The fewest variables, 3 or 5, SBX": [
                case.resized("fewest", n_var=5 if case in _THREE else 3) for case in _UF
            ],
        },
        chosen="The fewest variables, 3 or 5, SBX",
        rivals=["moead", "nsga2"],
    ),
    *(replace(question, rivals=()) for question in awa.QUESTIONS),
]

_HALF_AS_MANY_AGAIN = [
    replace(case, pop_size=case.pop_size * 3 // 2)
    for case in (
        *named(_STANDARD, "dtlz7"),
        *named(_MAF, "maf2", "maf5"),
        *named(awa.CASES, "dtlz1", "dtlz7"),
        awa.STUDY.as_read(*named(awa.CASES, "qi_f2")),
    )
]
_LONGER = [
    replace(case, evaluations=4 * case.evaluations)
    for case in (
        *named(_QUESTIONS[0].answers[_QUESTIONS[0].chosen], "wfg1"),
        *named(_QUESTIONS[1].answers[_QUESTIONS[1].chosen], "uf7", "uf10"),
        *named(_MAF, "maf14"),
        awa.STUDY.as_read(*named(awa.CASES, "zdt4")),
    )
]
_TRIALS = [
    *(Job(case, "imoead_da") for case in (*_HALF_AS_MANY_AGAIN, *_LONGER)),
    Job(_WFG[1].resized("k1", n_var=3, k=1), "imoead_da"),
]

STUDY = Study(
    key="imoeada",
    title='Dai and Lei, "A Decomposition-Based Multiobjective Evolutionary Algorithm with '
    'Adaptive Weight Adjustment", Complexity, 2018',
    seeds=30,
    own={"imoead_da": "printed_da"},
    baselines=["moead", "imoead"],
    methods={
        "imoead_da": method("imoead_da"),
        "printed_da": method("imoead_da", as_printed=True),
        "imoead": method("imoead_da", adjust=False),
        "moead": method("moead", **_FRAME),
        "moead1": method("moead", weights=weights.good_lattice_point, **_FRAME),
        "moead2": method("moead", **_FRAME),
        "moead3": method("moead", weights=weights.crowded_lattice_point, **_FRAME),
        **{name: method(name) for name in ("nsga2", "rvea", "knea")},
        **{name: awa.STUDY.methods[name] for name in ("moead_awa", "pa_lambda")},
    },
    tables=[
        Table("2", "WFG, UF and DTLZ", _STANDARD, [*_OWN, "moead", "nsga2"], _ALL),
        Table("3", "the problems of Qi et al.", awa.CASES, [*_OWN, "moead_awa", "pa_lambda"]),
        Table("4", "MaF", _MAF, [*_OWN, "rvea", "knea"], _ALL),
        Table("5", "three weight designs", _THREE, ["moead1", "moead2", "moead3"], ["hv", "igd"]),
        Table("6", "with and without adjustment", _STANDARD, [*_OWN, "imoead"], _ALL),
    ],
    claims=[Claim("imoead_da", "imoead", _STANDARD, metric) for metric in ("igd", "hv")],
    questions=_QUESTIONS,
    trials=_TRIALS,
    pictured=named(_STANDARD, "wfg2", "dtlz5", "dtlz7", "wfg1", "uf1", "dtlz2"),
    quick=[Job(replace(_STANDARD[1], pop_size=30, evaluations=4000), "imoead_da")],
)
