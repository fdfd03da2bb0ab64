"""MOEA/D with fixed weights, in its three classic forms."""

import math
from typing import Any, Unpack

from jmoead import variation
from jmoead.algorithms.options import Options, compose, tenth_of
from jmoead.engine.algorithm import Algorithm, check_pop_size
from jmoead.engine.allocation import ByUtility


def moead(pop_size: int = 100, **options: Unpack[Options]) -> Algorithm:
    """MOEA/D (Zhang and Li, IEEE Transactions on Evolutionary Computation 11(6), 2007).

    SBX crosses two of a subproblem's 20 neighbours, and the child replaces every neighbour that it
    improves under `max(w * (f - ideal))`. See `Options` for what can be changed.
    """
    paper = Options(neighbor_rate=1.0, max_replacements=None, crossover=variation.sbx_of_mates)
    return compose("moead", pop_size, paper | options)


def moead_de(pop_size: int = 100, **options: Unpack[Options]) -> Algorithm:
    """MOEA/D-DE (Li and Zhang, IEEE Transactions on Evolutionary Computation 13(2), 2009).

    The child `x + (a - b) / 2` is bred within the neighbourhood nine times in ten, and takes at
    most two places. It suits problems whose variables are linked. Variables that leave the box are
    repaired by `variation.between`. See `Options` for what can be changed.
    """
    paper = Options(crossover=variation.differential, repair=variation.between)
    return compose("moead_de", pop_size, paper | options)


def moead_dra(pop_size: int = 100, **options: Unpack[Options]) -> Algorithm:
    """MOEA/D-DRA (Zhang, Liu and Li, CEC 2009): effort goes to subproblems that still improve.

    It is `moead_de` with T = N / 10 and n_r = N / 100, in generations of N / 5 children. The
    baseline of Qi et al. (2014) is this with `crossover=variation.sbx, repair=variation.clip`.
    """
    paper = Options(crossover=variation.differential, repair=variation.between)
    return with_utility("moead_dra", pop_size, paper | options)


def dra_generation(pop_size: int) -> int:
    """Children in a generation of dynamic resource allocation."""
    return max(check_pop_size(pop_size) // 5, 1)


def with_utility(name: str, pop_size: int, options: Options, **parts: Any) -> Algorithm:
    """The frame of MOEA/D-DRA, on which several adaptive methods stand."""
    generation = dra_generation(pop_size)
    frame = Options(
        batch_size=generation,
        n_neighbors=tenth_of(pop_size),
        max_replacements=math.ceil(pop_size / 100),
    )
    return compose(name, pop_size, frame | options, allocation=ByUtility(generation), **parts)
