"""MOEA/D with multiple adaptive reference points."""

from typing import Unpack

from jmoead import scalarizing, variation, weights
from jmoead.algorithms.options import Options, compose
from jmoead.engine.adaptation.amr import ReferencePointAdjustment
from jmoead.engine.algorithm import Algorithm, check_pop_size
from jmoead.engine.decomposition import worst_of_all


def moead_amr(
    pop_size: int = 101, *, start: float = 0.8, reach: float = 0.99, **options: Unpack[Options]
) -> Algorithm:
    """MOEA/D-AMR (Chen, Chen, Wu, Yang and Li, 2021).

    It is `moead_de` on the subproblems `max(f' - a)`, where f' is normalised by the ideal point and
    the population's worst values, and the reference points a cover the projection of the unit cube.
    Once in the run, points that no solution projects near give way to midpoints of the others.

    Reconstructed: which points are adjacent, that nothing changes if under two are promising, and
    that a child which beats the whole population in an objective counts towards the worst values.

    Args:
        pop_size: The paper's grids have `(l + 1) ** m - l ** m` points, such as 101 and 331.
        start: The share of the budget spent before the adjustment.
        reach: How near a solution must project, in spacings, for a point to stay.
        **options: See `Options`.
    """
    paper = Options(
        batch_size=max(check_pop_size(pop_size) // 5, 1),
        weights=weights.projected_points,
        scalarizing=scalarizing.pascoletti_serafini,
        normalize=True,
        crossover=variation.differential,
    )
    adaptation = ReferencePointAdjustment(start, reach)
    return compose(
        "moead_amr", pop_size, paper | options, nadir_rule=worst_of_all, adaptation=adaptation
    )
