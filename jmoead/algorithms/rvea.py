"""The reference vector guided evolutionary algorithms."""

from collections.abc import Callable

from jmoead import constraints, variation
from jmoead.engine.algorithm import Algorithm
from jmoead.engine.breeding import Breeding
from jmoead.engine.generational.angles import ByAngle, ByAngleWithSpares
from jmoead.engine.generational.directions import Design
from jmoead.engine.generational.loop import Generational
from jmoead.weights import even


def rvea(
    pop_size: int = 100,
    *,
    batch_size: int | None = None,
    weights: Design = even,
    alpha: float = 2.0,
    adapt_every: float | None = 0.1,
    crossover: Callable = variation.sbx,
    mutation: Callable = variation.polynomial,
    repair: Callable = variation.clip,
    constraint_rule: Callable = constraints.feasibility_first,
) -> Algorithm:
    """RVEA (Cheng et al., IEEE Transactions on Evolutionary Computation 20(5), 2016).

    Each vector keeps the point of least `(1 + m * progress**alpha * theta / gamma) * ||f - ideal||`
    among those nearest to it, where theta is the point's angle to the vector and gamma the vector's
    angle to its nearest other. A vector without points leaves an empty row in the result.

    `weights` gives the vectors: a design from `jmoead.weights`, or an array of at most `pop_size`
    rows. They are stretched to the ranges of the objectives after each share `adapt_every` of the
    budget, or never if that is None. The other options are those of `nsga2`.
    """
    return Generational(
        name="rvea",
        pop_size=pop_size,
        batch_size=pop_size if batch_size is None else batch_size,
        constraint_rule=constraint_rule,
        breeding=Breeding(crossover, mutation, repair),
        selection=ByAngle(weights, alpha, adapt_every),
    )


def rvea_star(
    pop_size: int = 100,
    *,
    batch_size: int | None = None,
    weights: Design = even,
    alpha: float = 2.0,
    adapt_every: float | None = 0.1,
    crossover: Callable = variation.sbx,
    mutation: Callable = variation.polynomial,
    repair: Callable = variation.clip,
    constraint_rule: Callable = constraints.feasibility_first,
) -> Algorithm:
    """RVEA* (Cheng et al., 2016): `rvea` for irregular fronts, with the same options.

    Dominated points are dropped, and `pop_size` spare vectors are redrawn at random for as long as
    no point is nearest to them. The population can thus reach twice `pop_size`; the result keeps
    at most `pop_size` points, thinned by angle.
    """
    return Generational(
        name="rvea_star",
        pop_size=pop_size,
        batch_size=pop_size if batch_size is None else batch_size,
        constraint_rule=constraint_rule,
        breeding=Breeding(crossover, mutation, repair),
        selection=ByAngleWithSpares(weights, alpha, adapt_every),
    )
