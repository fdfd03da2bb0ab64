"""The improved decomposition-based algorithm with adaptive weight adjustment."""

from dataclasses import replace

from experiments.measures import RawVolume, Scoring, root_sum_gd
from experiments.papers import awa
from experiments.protocol import Case, Claim, Job, Study, Table, method, named
from jmoead import weights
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

STUDY = Study(
    key="imoeada",
    title='Dai and Lei, "A Decomposition-Based Multiobjective Evolutionary Algorithm with '
    'Adaptive Weight Adjustment", Complexity, 2018',
    seeds=30,
    own=["imoead_da"],
    methods={
        "imoead_da": method("imoead_da"),
        "imoead": method("imoead_da", adjust=False),
        "moead": method("moead", **_FRAME),
        "moead1": method("moead", weights=weights.good_lattice_point, **_FRAME),
        "moead2": method("moead", **_FRAME),
        "moead3": method("moead", weights=weights.crowded_lattice_point, **_FRAME),
        **{name: method(name) for name in ("nsga2", "moead_awa", "pa_lambda", "rvea", "knea")},
    },
    tables=[
        Table("2", "WFG, UF and DTLZ", _STANDARD, ["imoead_da", "moead", "nsga2"], _ALL),
        Table("3", "the problems of Qi et al.", awa.CASES, ["imoead_da", "moead_awa", "pa_lambda"]),
        Table("4", "MaF", _MAF, ["imoead_da", "rvea", "knea"], _ALL),
        Table("5", "three weight designs", _THREE, ["moead1", "moead2", "moead3"], ["hv", "igd"]),
        Table("6", "with and without adjustment", _STANDARD, ["imoead_da", "imoead"], _ALL),
    ],
    claims=[Claim("imoead_da", "imoead", _STANDARD, metric) for metric in ("igd", "hv")],
    pictured=named(_STANDARD, "wfg1", "wfg2", "uf1", "dtlz2", "dtlz5", "dtlz7"),
    quick=[Job(replace(_STANDARD[1], pop_size=30, evaluations=4000), "imoead_da")],
    notes=[
        "N is 105, with 50,000 evaluations of 10 variables; WFG has two objectives and k = 2. MaF "
        "has three objectives and 100,000 evaluations. The non-dominated members are scored.",
        "Table 3 has the sizes and reference sets of Qi et al. Its column headed EMOSA repeats "
        "their figures for `pa_lambda`, which is therefore what we run.",
        "IGD uses 1,000 reference points for two objectives, even in arc length (WFG) or in f1 "
        "(UF), and up to 10,000 for three. GD is the mean distance to 500 points; in Table 4 it is "
        "√(Σd²) / count on the IGD set.",
        "Hypervolume is of raw objectives up to 1.1 times the true nadir, but up to 0.5 on `dtlz1` "
        "and 1.1 on `dtlz5` and `dtlz6`, which the published figures fit.",
        "`moead1`, `moead2` and `moead3` are MOEA/D with good lattice points, the simplex lattice "
        "and the paper's own design.",
    ],
)
