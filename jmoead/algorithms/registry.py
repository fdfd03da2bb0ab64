"""The factories by name, for the command line and for comparisons."""

from collections.abc import Callable

from jmoead import _checks
from jmoead.algorithms.classic import moead, moead_de, moead_dra
from jmoead.engine.algorithm import Algorithm

_ALL: tuple[Callable[..., Algorithm], ...] = (moead, moead_de, moead_dra)
FACTORIES = {factory.__name__: factory for factory in _ALL}


def factory_named(name: str) -> Callable[..., Algorithm]:
    """The factory of that name, or an error that suggests the nearest."""
    if name not in FACTORIES:
        raise _checks.unknown_name("algorithm", name, FACTORIES)
    return FACTORIES[name]
