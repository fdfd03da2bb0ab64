"""MOEA/D with multiple adaptive reference points."""

from dataclasses import replace
from typing import Any

from experiments.measures import ScaledVolume, Scoring
from experiments.protocol import Case, Claim, Job, Method, Study, Table, method, named
from jmoead import variation
from jmoead.comparison.scoring import igd

_METRICS = (("igd", igd), ("hv", ScaledVolume(corner=1.1, stretch=1.1)))


def _two(name: str, n_var: int, spacing: str | None = "f1_minus_f2") -> Case:
    return Case(name, 101, 50_500, Scoring(1000, spacing, _METRICS), {"n_var": n_var})


def _three(name: str, n_var: int) -> Case:
    return Case(name, 331, 165_500, Scoring(5050, None, _METRICS), {"n_var": n_var})


def _on_lattice(factory: str, **options: Any) -> Method:
    """For three objectives the rivals have the 325 weights of the lattice with H = 24."""
    build = method(factory, **options)
    return lambda case: build(replace(case, pop_size=325) if case.pop_size == 331 else case)


_BENCHMARKS = [
    _two("zdt1", 30),
    replace(_three("dtlz1", 7), box=(0.0001, 0.9999)),
    _three("dtlz2", 12),
    _two("mzdt1", 30),
    _two("glt3", 10),
    _two("sch1", 1),
    _two("amr_f1", 30, "f2_uniform"),
    _three("dtlz5", 12),
    _three("vnt2", 2),
    _three("idtlz1", 7),
    _three("idtlz2", 12),
    _three("amr_f2", 12),
    _two("zdt3", 30),
    _two("glt1", 10),
    _three("dtlz7", 15),
]
_HATCH, _INJECTOR = _two("re24", 2, None), _three("re37", 4)
_CLAIMED = [*named(_BENCHMARKS, "glt3", "sch1", "dtlz5"), _HATCH]
_METHODS = {
    "moead_amr": method("moead_amr"),
    "printed_amr": method("moead_amr", as_printed=True),
    "moead_de": _on_lattice("moead_de", repair=variation.clip),
    "nsga3": _on_lattice("nsga3"),
    "rvea_star": _on_lattice("rvea_star"),
    "moead_pas": _on_lattice("moead_pas"),
}

STUDY = Study(
    key="amr",
    title='Chen, Chen, Wu, Yang and Li, "A novel multiobjective evolutionary algorithm based on '
    'decomposition and multi-reference points strategy", preprint',
    seeds=30,
    own={"moead_amr": "printed_amr"},
    baselines=["moead_de"],
    methods=_METHODS | {"printed_reach": method("moead_amr", reach=0.99)},
    tables=[
        Table("4", "benchmarks", _BENCHMARKS, list(_METHODS)),
        Table("5", "benchmarks", _BENCHMARKS, list(_METHODS), ["hv"]),
        Table("7", "the hatch cover", [_HATCH], list(_METHODS), ["igd", "hv"]),
        Table("8", "the rocket injector", [_INJECTOR], list(_METHODS), ["igd", "hv"]),
    ],
    claims=[Claim("moead_amr", "moead_de", _CLAIMED, metric) for metric in ("igd", "hv")],
    trials=[Job(_BENCHMARKS[1], "printed_reach")],
    pictured=[*named(_BENCHMARKS, "glt3", "dtlz5", "idtlz1", "sch1", "dtlz7"), _HATCH, _INJECTOR],
    quick=[Job(replace(*named(_BENCHMARKS, "glt1"), evaluations=5050), "moead_amr")],
)
