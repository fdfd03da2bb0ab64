"""The improved decomposition-based algorithm with adaptive weight adjustment."""

from typing import Unpack

import numpy as np

from jmoead import _checks, scalarizing, weights
from jmoead.algorithms.imoeada.adjustment import GapAdjustment
from jmoead.algorithms.imoeada.allocation import ByRecentGain
from jmoead.algorithms.imoeada.printed import PrintedAdjustment
from jmoead.algorithms.imoeada.regions import RegionDecomposition, RegionReplacement
from jmoead.engine.algorithm import Algorithm, check_pop_size
from jmoead.engine.factory import factory
from jmoead.engine.moead.options import tenth_of
from jmoead.parts import Adaptation, Options, compose


@factory
def imoead_da(
    pop_size: int = 105,
    *,
    adjust: bool = True,
    interval: int = 50,
    exact: bool = False,
    as_printed: bool = False,
    **options: Unpack[Options],
) -> Algorithm:
    """IMOEA/DA (Dai and Lei, Complexity, 2018).

    Each weight owns the region of directions nearest to it, and a child competes in its own
    region, by `max((f - ideal) / w)`. At intervals, weights are deleted where solutions crowd and
    added where they are far apart. The result holds at most `pop_size` non-dominated points.

    Reconstructed: the update, which the paper only cites, and which weights count as neighbours.
    Departures: the first weights are thinned by sparsity and not by crowding distance, the axes are
    among them and stay, and the adjustment leaves an even or unconverged front alone. After the
    first `interval`, a child may also take a neighbouring region that has no solution of its own.

    Args:
        pop_size: N. Up to N / 2 further subproblems mark the gaps of the front.
        adjust: False keeps the first weights, as the paper's IMOEA/D does.
        interval: Generations of N children between adjustments.
        exact: Whether a GPU too deletes and adds weights one by one, and not in rounds.
        as_printed: Whether to do without the departures.
        **options: See `Options`. A child competes by region, so `max_replacements` is refused.

    Example:
        >>> imoead_da(105, interval=25)
        imoead_da(pop_size=105, batch_size=35)
    """
    if "max_replacements" in options:
        raise TypeError("In imoead_da a child competes by region; leave out max_replacements.")
    size = check_pop_size(pop_size)
    period = _checks.whole_number("interval", interval) * size
    paper = Options(
        batch_size=size // 3,
        weights=weights.crowded_lattice_point if as_printed else _first_weights,
        n_neighbors=tenth_of(size),
        scalarizing=scalarizing.modified_tchebycheff,
    )
    chosen = paper | options
    adjustment = PrintedAdjustment if as_printed else GapAdjustment
    return compose(
        "imoead_da",
        size,
        chosen,
        decomposition=RegionDecomposition(chosen["scalarizing"], chosen.get("normalize", False)),
        allocation=ByRecentGain(size),
        replacement=RegionReplacement(None if as_printed else period),
        adaptation=adjustment(size, period, exact) if adjust else Adaptation(),
    )


def _first_weights(n_points: int, n_obj: int) -> np.ndarray:
    spread = weights.sparse_lattice_point(n_points, n_obj)
    return weights.with_axes(spread) if n_points >= n_obj else spread
