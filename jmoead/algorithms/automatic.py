"""The default algorithm."""

import functools
from collections.abc import Callable

from jmoead import constraints, variation
from jmoead.engine.adaptation.relaying import Relaying
from jmoead.engine.algorithm import Algorithm
from jmoead.engine.lines import LineDecomposition, NearestLineReplacement, along_line
from jmoead.engine.mating import Mating
from jmoead.engine.mixture import Mixture
from jmoead.engine.moead import Moead

_RELAXED_EARLY = functools.partial(constraints.epsilon_level, until=0.3)


def auto(
    pop_size: int = 100,
    *,
    batch_size: int | None = None,
    constraint_rule: Callable = _RELAXED_EARLY,
) -> Algorithm:
    """One setting for fronts of any shape and objectives of any scale.

    SBX and two kinds of DE breed in proportion to their recent gains. For 30% of the budget the
    subproblems are Tchebycheff rays on slowly normalised objectives. After that they are
    Pascoletti-Serafini lines through the clusters of an archive of 8 N points.

    The result is not a final population: it is at most `pop_size` members of that archive, evenly
    spread on the normalised front, with its extremes among them.

    Args:
        pop_size: The number of subproblems, N. Time per evaluation grows with it.
        batch_size: Points evaluated together; N by default.
        constraint_rule: See `jmoead.constraints`. By default an epsilon level that ends at 30%.
    """
    return Moead(
        name="auto",
        pop_size=pop_size,
        batch_size=pop_size if batch_size is None else batch_size,
        constraint_rule=constraint_rule,
        n_neighbors=10,
        mating=Mating(0.6),
        decomposition=LineDecomposition(along_line, normalize=True, nadir_rule=None),
        breeding=Mixture(repair=variation.between),
        replacement=NearestLineReplacement(cap=6),
        adaptation=Relaying(),
    )
