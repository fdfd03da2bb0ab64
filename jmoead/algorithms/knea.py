"""The knee point driven evolutionary algorithm."""

from collections.abc import Callable

from jmoead import constraints, variation
from jmoead.engine.algorithm import Algorithm
from jmoead.engine.breeding import Breeding
from jmoead.engine.generational.knees import ByKnees
from jmoead.engine.generational.loop import Generational


def knea(
    pop_size: int = 100,
    *,
    batch_size: int | None = None,
    knee_rate: float = 0.5,
    crossover: Callable = variation.sbx,
    mutation: Callable = variation.polynomial,
    repair: Callable = variation.clip,
    constraint_rule: Callable = constraints.feasibility_first,
) -> Algorithm:
    """KnEA (Zhang, Tian and Jin, IEEE Transactions on Evolutionary Computation 19(6), 2015).

    A knee bulges further towards the ideal point than its neighbours in the same front. Whole
    fronts survive, then the knees of the last. Parents win binary tournaments on front, being a
    knee, and `3 d1 + 2 d2 + d3` over the three nearest neighbours, which is PlatEMO's
    simplification of the paper's weighted distance.

    `knee_rate` is the paper's T, the share of each front that should be knees. The other options
    are those of `nsga2`.
    """
    return Generational(
        name="knea",
        pop_size=pop_size,
        batch_size=pop_size if batch_size is None else batch_size,
        constraint_rule=constraint_rule,
        breeding=Breeding(crossover, mutation, repair),
        selection=ByKnees(knee_rate),
    )
