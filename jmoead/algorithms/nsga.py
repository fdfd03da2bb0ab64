"""The non-dominated sorting genetic algorithms."""

from collections.abc import Callable

from jmoead import constraints, variation
from jmoead.engine.algorithm import Algorithm
from jmoead.engine.breeding import Breeding
from jmoead.engine.generational.crowding import ByCrowding
from jmoead.engine.generational.directions import Design
from jmoead.engine.generational.loop import Generational
from jmoead.engine.generational.niching import ByNiching
from jmoead.weights import even


def nsga2(
    pop_size: int = 100,
    *,
    batch_size: int | None = None,
    crossover: Callable = variation.sbx,
    mutation: Callable = variation.polynomial,
    repair: Callable = variation.clip,
    constraint_rule: Callable = constraints.feasibility_first,
) -> Algorithm:
    """NSGA-II (Deb et al., IEEE Transactions on Evolutionary Computation 6(2), 2002).

    Whole fronts survive, and the last is cut by crowding distance. Parents win binary tournaments
    on the same order.

    Args:
        pop_size: Survivors of each generation. A generation takes time quadratic in it.
        batch_size: Children in each generation; `pop_size` by default, and 1 for a steady state.
        crossover: An operator like those of `jmoead.variation`.
        mutation: Likewise.
        repair: Likewise.
        constraint_rule: A rule like those of `jmoead.constraints`.
    """
    return Generational(
        name="nsga2",
        pop_size=pop_size,
        batch_size=pop_size if batch_size is None else batch_size,
        constraint_rule=constraint_rule,
        breeding=Breeding(crossover, mutation, repair),
        selection=ByCrowding(),
    )


def nsga3(
    pop_size: int = 100,
    *,
    batch_size: int | None = None,
    weights: Design = even,
    crossover: Callable = variation.sbx,
    mutation: Callable = variation.polynomial,
    repair: Callable = variation.clip,
    constraint_rule: Callable = constraints.feasibility_first,
) -> Algorithm:
    """NSGA-III (Deb and Jain, IEEE Transactions on Evolutionary Computation 18(4), 2014).

    Parents mate at random. Whole fronts survive, and the last supplies the reference rays that have
    the fewest members, after the objectives are scaled by the plane through the extreme points.

    `weights` gives the rays: a design from `jmoead.weights`, or an array of at most `pop_size`
    rows. The other options are those of `nsga2`.
    """
    return Generational(
        name="nsga3",
        pop_size=pop_size,
        batch_size=pop_size if batch_size is None else batch_size,
        constraint_rule=constraint_rule,
        breeding=Breeding(crossover, mutation, repair),
        selection=ByNiching(weights),
    )
