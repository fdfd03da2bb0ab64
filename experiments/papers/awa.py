"""MOEA/D with adaptive weight adjustment."""

from dataclasses import replace

from experiments.measures import AtBreakpoints, Scoring, whole_population
from experiments.protocol import Case, Claim, Job, Study, Table, method, named
from jmoead import variation, weights
from jmoead.engine.algorithm import Algorithm

_CURVE = Scoring(1000, "f1_uniform", select=whole_population)
_RAYS = Scoring(9870, "lattice_rays", select=whole_population)
_GRID = Scoring(10_000, "f1_f2_grid", select=whole_population)


def _two(name: str) -> Case:
    return Case(name, 100, 50_000, _CURVE, {"n_var": 30})


def _three(name: str, scoring: Scoring = _RAYS) -> Case:
    return Case(name, 300, 75_000, scoring, {"n_var": 10})


def _at_breakpoints(case: Case, radius: float) -> Case:
    scoring = replace(case.scoring, metrics=(("breakpoints", AtBreakpoints(radius)),))
    return replace(case, pop_size=300, evaluations=90_000, scoring=scoring, history=3000)


_STANDARD = [
    *(_two(f"zdt{number}") for number in (1, 2, 3, 4, 6)),
    *(_three(f"dtlz{number}") for number in (1, 2, 3, 4)),
    _three("dtlz7", _GRID),
]
_SHARP = [_two("qi_f1"), _three("qi_f2")]
_DEGENERATE = [
    Case(f"{name}_3_6", 252, 200_000, _RAYS, {"n_var": 26, "n_obj": 6, "I": 3}, f"{name}_im")
    for name in ("dtlz4", "dtlz5")
]
CASES = [*_STANDARD, *_SHARP, *_DEGENERATE]
SHORT_ZDT4 = replace(_STANDARD[3], name="zdt4_n10", benchmark="zdt4", sizes={"n_var": 10})
_READ_TWICE = named(CASES, "zdt2", "zdt6", "dtlz7")
_BROKEN = list(map(_at_breakpoints, named(CASES, "zdt3", "dtlz7"), (0.01, 0.04)))

_PRINTED_WAG = {
    **dict.fromkeys(("dtlz2", "dtlz4", "dtlz7"), 100),
    **dict.fromkeys(("dtlz1", "dtlz3"), 125),
    **dict.fromkeys(("dtlz4_3_6", "dtlz5_3_6"), 250),
    "qi_f1": 200,
    "qi_f2": 160,
}


def _with_printed_wag(case: Case) -> Algorithm:
    # On ZDT the printed 100 is the default, so those runs are shared.
    return method("moead_awa", interval=_PRINTED_WAG.get(case.name))(case)


_SBX = {"crossover": variation.sbx, "repair": variation.clip}
_AWA = ("moead_awa", "printed_wag")
_RIVALS = ("moead_dra", "adaptive_moead", "pa_lambda")
_ABLATIONS = ("oiw_moead_awa", "niw_moead")

STUDY = Study(
    key="awa",
    title='Qi, Ma, Liu, Jiao, Sun and Wu, "MOEA/D with Adaptive Weight Adjustment", '
    "Evolutionary Computation 22(2), 2014",
    seeds=30,
    own=["moead_awa"],
    methods={
        "moead_awa": method("moead_awa"),
        "printed_reset": method("moead_awa", repair=variation.reset),
        "wag_30": method("moead_awa", interval=30),
        "printed_wag": _with_printed_wag,
        "moead_dra": method("moead_dra", **_SBX),
        "niw_moead": method("moead_dra", weights=weights.ws_transformed, **_SBX),
        "oiw_moead_awa": method("moead_awa", weights=weights.even),
        "adaptive_moead": method("adaptive_moead"),
        "pa_lambda": method("pa_lambda"),
        "nsga2": method("nsga2"),
    },
    tables=[
        Table("2", "ZDT and DTLZ", _STANDARD, [*_AWA, *_RIVALS, "nsga2"]),
        Table("", "other readings", _READ_TWICE, ["moead_awa", "printed_reset", "wag_30"]),
        Table("", "ZDT4 with its usual 10 variables", [SHORT_ZDT4], ["moead_awa"]),
        Table("3", "sharp peaks and low tails", _SHARP, [*_AWA, *_RIVALS, "nsga2"]),
        Table("4", "the two parts of the method", _SHARP, [*_AWA, "moead_dra", *_ABLATIONS]),
        Table("5", "six objectives", _DEGENERATE, [*_AWA, "moead_dra", "adaptive_moead", "nsga2"]),
        Table(
            "",
            "Figures 11 and 12, at the end of the run",
            _BROKEN,
            ["moead_awa", *_RIVALS, *_ABLATIONS],
            ["breakpoints"],
        ),
    ],
    claims=[Claim("moead_awa", "moead_dra", named(CASES, "zdt3", "dtlz7", "qi_f1"))],
    pictured=named(CASES, "zdt1", "zdt3", "dtlz2", "dtlz7", "qi_f1", "qi_f2", "dtlz5_3_6"),
    quick=[Job(replace(_BROKEN[0], pop_size=50, evaluations=30_000), "moead_awa")],
    notes=[
        "N and evaluations are 100 and 50,000 for two objectives, 300 and 75,000 for three, and "
        "252 and 200,000 for six. IGD is of the whole final population.",
        "The paper gives no reference sets. Ours are 1,000 points even in f1 for two objectives, "
        "a grid of 10,000 for `dtlz7`, and 9,870 lattice rays otherwise. One published figure on "
        "`zdt1` is lower than any 100 points can score on a set even in arc length.",
        "`moead_awa` is the column that is judged. It adjusts every 100 generations for two "
        "objectives and every 10 for more, a reconstruction that its adaptive rivals share. "
        "`printed_wag` uses the paper's intervals, which allow one to five adjustments in a run.",
        "Children are clipped to the box. The paper says that they are redrawn within it, which "
        "keeps variables off the bounds where the optima of ZDT lie; `printed_reset` does that.",
        "`moead_dra`, with SBX, is the paper's MOEA/D, and `dtlz7` is its DTLZ6.",
        "Breakpoints are the borders of the gaps in the front: eight points on `zdt3`, where the "
        "paper marks seven. A subproblem is counted if its solution is within 0.01 (`zdt3`) or "
        "0.04 (`dtlz7`) of one, with N = 300 and 90,000 evaluations. The paper plots these counts "
        "and prints none.",
    ],
)
