"""Adaptive weight generation by Gaussian process regression."""

from dataclasses import replace

from experiments.measures import ScaledVolume, Scoring
from experiments.protocol import Case, Claim, Job, Study, Table, method, named
from jmoead import scalarizing, variation, weights

_SCORING = Scoring(1000, metrics=(("hv", ScaledVolume(corner=1.2)),))
_CASES = [
    Case(f"wfg{number}", 100, 40_000, _SCORING, {"n_var": 12, "n_obj": 2, "k": 2})
    for number in range(41, 49)
]
_CLAIMED = named(_CASES, "wfg42", "wfg44", "wfg47", "wfg48")
_FIXED = {
    "neighbor_rate": 0.9,
    "max_replacements": 2,
    "crossover": variation.sbx,
    "scalarizing": scalarizing.modified_tchebycheff,
    "normalize": True,
}
_METHODS = {
    "moead_awg": method("moead_awg"),
    "printed_awg": method("moead_awg", as_printed=True),
    "moead_das": method("moead", weights=weights.even, **_FIXED),
    "moead_hughes": method("moead", weights=weights.hughes, **_FIXED),
}

STUDY = Study(
    key="awg",
    title='Wu, Kwong, Jia, Li and Zhang, "Adaptive Weights Generation for Decomposition-Based '
    'Multi-Objective Optimization Using Gaussian Process Regression", GECCO 2017',
    seeds=31,
    own={"moead_awg": "printed_awg"},
    baselines=["moead_das"],
    methods=_METHODS,
    tables=[Table("1", "WFG41 to WFG48", _CASES, list(_METHODS), ["hv"])],
    claims=[Claim("moead_awg", rival, _CLAIMED, "hv") for rival in ("moead_das", "moead_hughes")],
    pictured=[*_CLAIMED, *(case for case in _CASES if case not in _CLAIMED)],
    quick=[Job(replace(_CLAIMED[0], pop_size=20, evaluations=1000), "moead_awg")],
)
