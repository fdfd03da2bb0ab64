"""The options that every MOEA/D factory takes, and how they become parts."""

from collections.abc import Callable
from typing import Any, TypedDict

from jmoead import _checks, constraints, scalarizing, variation, weights
from jmoead.engine.algorithm import check_pop_size
from jmoead.engine.breeding import Breeding
from jmoead.engine.decomposition import Decomposition, NadirRule, worst_of_front
from jmoead.engine.mating import Mating
from jmoead.engine.moead import Design, Moead
from jmoead.engine.replacement import CappedReplacement


class Options(TypedDict, total=False):
    """Each of these overrides the paper's own choice.

    Attributes:
        batch_size: Children bred and evaluated together; 1 is the papers' one-at-a-time order.
        weights: A design from `jmoead.weights`, or a (pop_size, n_obj) array.
        n_neighbors: T, the size of a neighbourhood.
        neighbor_rate: Delta, the chance of mating and replacing within the neighbourhood.
        max_replacements: n_r, the most places that a child takes; None for no limit.
        scalarizing: A function like those of `jmoead.scalarizing`.
        normalize: Whether to scale the objectives by the estimated ideal and nadir points.
        crossover: An operator like those of `jmoead.variation`.
        mutation: Likewise.
        repair: Likewise.
        constraint_rule: A rule like those of `jmoead.constraints`.
    """

    batch_size: int
    weights: Design
    n_neighbors: int
    neighbor_rate: float
    max_replacements: int | None
    scalarizing: Callable
    normalize: bool
    crossover: Callable
    mutation: Callable
    repair: Callable
    constraint_rule: Callable


def compose(
    name: str,
    pop_size: int,
    options: Options,
    *,
    nadir_rule: NadirRule | None = worst_of_front,
    strict: bool = False,
    **parts: Any,
) -> Moead:
    """Build the loop from `options`, with `parts` in place of the usual ones."""
    chosen: Options = {
        "batch_size": check_pop_size(pop_size),
        "weights": weights.even,
        "n_neighbors": 20,
        "neighbor_rate": 0.9,
        "max_replacements": 2,
        "scalarizing": scalarizing.tchebycheff,
        "normalize": False,
        "crossover": variation.sbx,
        "mutation": variation.polynomial,
        "repair": variation.clip,
        "constraint_rule": constraints.feasibility_first,
    }
    for option in options.keys() - chosen.keys():
        raise TypeError(f"{name}: {_checks.unknown_name('option', option, chosen)}")
    chosen |= options
    usual: dict[str, Any] = {
        "decomposition": Decomposition(chosen["scalarizing"], chosen["normalize"], nadir_rule),
        "mating": Mating(chosen["neighbor_rate"]),
        "breeding": Breeding(chosen["crossover"], chosen["mutation"], chosen["repair"]),
        "replacement": CappedReplacement(chosen["max_replacements"], strict),
    }
    return Moead(
        name=name,
        pop_size=pop_size,
        batch_size=chosen["batch_size"],
        constraint_rule=chosen["constraint_rule"],
        weights=chosen["weights"],
        n_neighbors=chosen["n_neighbors"],
        **usual | parts,
    )


def tenth_of(pop_size: int) -> int:
    """T = 0.1 N, but enough to mate in a small population."""
    return max(check_pop_size(pop_size) // 10, 4)
