"""The default algorithm."""

from collections.abc import Callable

import jax.numpy as jnp
from jaxtyping import Array, Float

from jmoead import variation
from jmoead.engine.adaptation.relaying import Relaying
from jmoead.engine.algorithm import Algorithm
from jmoead.engine.lines import LineDecomposition, NearestLineReplacement, along_line
from jmoead.engine.mating import Mating
from jmoead.engine.mixture import Mixture
from jmoead.engine.moead import Moead

_RELAXED_UNTIL = 0.3


def relaxed_early(
    first_violations: Float[Array, "N"], progress: Float[Array, ""]
) -> Float[Array, ""]:
    """Tolerate `left ** 3` times the quantile `left` of the first violations, as `left` falls to 0.

    At first nearly everything passes, so the objectives can lead across a barrier that the
    violation alone would not. Going by quantiles, a few huge violations do not prolong that.
    """
    left = jnp.maximum(1 - progress / _RELAXED_UNTIL, 0)
    return first_violations[jnp.round(left * (len(first_violations) - 1)).astype(int)] * left**3


def auto(
    pop_size: int = 100,
    *,
    batch_size: int | None = None,
    constraint_rule: Callable = relaxed_early,
) -> Algorithm:
    """One setting for fronts of any shape and objectives of any scale.

    Crossover, two kinds of DE and learnt steps in one variable breed in proportion to their recent
    gains. For 35% of the budget the subproblems are Tchebycheff rays on slowly normalised
    objectives. After that they are Pascoletti-Serafini lines, laid evenly on an archive of 8 N.

    The result is not a final population: it is at most `pop_size` members of that archive, evenly
    spread on the normalised front. The best feasible point ever evaluated in each objective is
    among them.

    Args:
        pop_size: The number of subproblems, N. Time per evaluation grows with it.
        batch_size: Points evaluated together; N by default.
        constraint_rule: See `jmoead.constraints`. By default constraints are relaxed until 30%.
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
