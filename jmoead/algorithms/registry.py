"""The factories by name, for the command line and for comparisons."""

from collections.abc import Callable

from jmoead import _checks
from jmoead.algorithms.amr import moead_amr
from jmoead.algorithms.auto import auto
from jmoead.algorithms.awa import moead_awa
from jmoead.algorithms.awg import moead_awg
from jmoead.algorithms.classic import moead, moead_de, moead_dra
from jmoead.algorithms.ego import moead_ego
from jmoead.algorithms.emosa import adaptive_moead
from jmoead.algorithms.gm import moead_gm, moead_qde, moead_qgm
from jmoead.algorithms.gradient import moead_gradient
from jmoead.algorithms.imoeada import imoead_da
from jmoead.algorithms.knea import knea
from jmoead.algorithms.nsga2 import nsga2
from jmoead.algorithms.nsga3 import nsga3
from jmoead.algorithms.pa_lambda import pa_lambda
from jmoead.algorithms.pas import moead_pas
from jmoead.algorithms.rvea import rvea, rvea_star
from jmoead.engine.algorithm import Algorithm

_ALL: tuple[Callable[..., Algorithm], ...] = (
    auto,
    moead_gradient,
    moead_ego,
    moead,
    moead_de,
    moead_dra,
    moead_awa,
    adaptive_moead,
    pa_lambda,
    moead_gm,
    moead_qde,
    moead_qgm,
    moead_amr,
    moead_awg,
    imoead_da,
    moead_pas,
    nsga2,
    nsga3,
    rvea,
    rvea_star,
    knea,
)
FACTORIES = {factory.__name__: factory for factory in _ALL}
EVOLUTIONARY = {name: factory for name, factory in FACTORIES.items() if factory is not moead_ego}
"""Those that breed a population, and are meant for thousands of evaluations."""


def factory_named(name: str) -> Callable[..., Algorithm]:
    """The factory of that name, or an error that suggests the nearest."""
    if name not in FACTORIES:
        raise _checks.unknown_name("algorithm", name, FACTORIES)
    return FACTORIES[name]
