"""MOEA/D with fixed weights, in its three classic forms."""

from typing import Unpack

from jmoead import variation
from jmoead.engine.algorithm import Algorithm
from jmoead.engine.factory import factory
from jmoead.engine.moead.options import Options, compose, with_utility

_DE = Options(crossover=variation.differential, repair=variation.between)


@factory
def moead(pop_size: int = 100, **options: Unpack[Options]) -> Algorithm:
    """MOEA/D (Zhang and Li, IEEE Transactions on Evolutionary Computation 11(6), 2007).

    SBX crosses two of a subproblem's 20 neighbours, and the child replaces every neighbour that it
    improves under `max(w * (f - ideal))`.

    Args:
        pop_size: The number of subproblems, N.
        **options: See `Options`.

    Example:
        >>> moead(50, scalarizing=jmoead.scalarizing.pbi)
        moead(pop_size=50, batch_size=50)
    """
    paper = Options(neighbor_rate=1.0, max_replacements=None, crossover=variation.sbx_of_mates)
    return compose("moead", pop_size, paper | options)


@factory
def moead_de(pop_size: int = 100, **options: Unpack[Options]) -> Algorithm:
    """MOEA/D-DE (Li and Zhang, IEEE Transactions on Evolutionary Computation 13(2), 2009).

    The child `x + (a - b) / 2` is bred within the neighbourhood nine times in ten, and takes at
    most two places. It suits problems whose variables are linked. Variables that leave the box are
    repaired by `variation.between`.

    Args:
        pop_size: The number of subproblems, N.
        **options: See `Options`.

    Example:
        >>> moead_de(300, n_neighbors=30, batch_size=1)
        moead_de(pop_size=300, batch_size=1)
    """
    return compose("moead_de", pop_size, _DE | options)


@factory
def moead_dra(pop_size: int = 100, **options: Unpack[Options]) -> Algorithm:
    """MOEA/D-DRA (Zhang, Liu and Li, CEC 2009): effort goes to subproblems that still improve.

    It is `moead_de` with T = N / 10 and n_r = N / 100, in generations of N / 5 children. The
    baseline of Qi et al. (2014) is this with `crossover=variation.sbx, repair=variation.clip`.

    Args:
        pop_size: The number of subproblems, N.
        **options: See `Options`.

    Example:
        >>> moead_dra(600)
        moead_dra(pop_size=600, batch_size=120)
    """
    return with_utility("moead_dra", pop_size, _DE | options)
