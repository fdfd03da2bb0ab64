"""MOEA/D with Pareto-adaptive scalarising functions."""

from typing import Unpack

from jmoead import variation
from jmoead.algorithms.options import Options, compose
from jmoead.engine.adaptation.pas import PowerChoice, lp_with_own_power
from jmoead.engine.algorithm import Algorithm, check_pop_size


def moead_pas(pop_size: int = 100, **options: Unpack[Options]) -> Algorithm:
    """MOEA/D-PaS (Wang, Zhang and Zhang, 2016).

    It is `moead_de` with `scalarizing.lp` on normalised objectives. Each subproblem keeps choosing
    the p in 1..10 and infinity whose best solution lies nearest to its direction.

    Raises:
        TypeError: If given `scalarizing`, which this method chooses itself.
    """
    if "scalarizing" in options:
        raise TypeError("moead_pas chooses its own scalarising functions; leave out scalarizing.")
    paper = Options(scalarizing=lp_with_own_power, normalize=True, crossover=variation.differential)
    adaptation = PowerChoice(check_pop_size(pop_size))
    return compose("moead_pas", pop_size, paper | options, strict=True, adaptation=adaptation)
