"""MOEA/D with adaptive weight adjustment, and the two adaptive rivals of its paper."""

from typing import Unpack

from jmoead import variation, weights
from jmoead.algorithms.classic import dra_generation, with_utility
from jmoead.algorithms.options import Options
from jmoead.engine.adaptation.awa import LateSchedule, SparsityAdjustment
from jmoead.engine.adaptation.emosa import Repulsion
from jmoead.engine.adaptation.pa_lambda import FittedSurfaceWeights
from jmoead.engine.algorithm import Algorithm

_PAPER = Options(weights=weights.ws_transformed, crossover=variation.sbx)


def moead_awa(
    pop_size: int = 100,
    *,
    interval: int | None = None,
    start: float = 0.8,
    moved_share: float = 0.05,
    archive_share: float = 1.5,
    **options: Unpack[Options],
) -> Algorithm:
    """MOEA/D-AWA (Qi, Ma, Liu, Jiao, Sun and Wu, Evolutionary Computation 22(2), 2014).

    It is `moead_dra` with SBX and WS-transformed weights. Late in the run it deletes the
    subproblems of the most crowded solutions, and adds `w = WS(f - ideal)` for the sparsest members
    of an elite archive. Sparsity is the product of the distances to the m nearest points.

    Reconstructed: the mate of SBX, n_r = N / 100, the utility of a new subproblem and the default
    `interval`. The archive takes in every child, N at a time. Children are clipped to the box: the
    printed `repair=variation.reset` cannot converge to an optimum on a bound, as those of ZDT are.

    Args:
        pop_size: The number of subproblems, N.
        interval: Generations of N / 5 children between adjustments, the paper's wag. By default
            100 for two objectives and 10 for more.
        start: The share of the budget spent before the archive and the adjustments begin.
        moved_share: The share of the subproblems moved by each adjustment.
        archive_share: The size of the archive, as a multiple of N.
        **options: See `Options`.
    """
    schedule = LateSchedule(dra_generation(pop_size), interval, start)
    adaptation = SparsityAdjustment(schedule, moved_share, archive_share)
    return with_utility("moead_awa", pop_size, _PAPER | options, adaptation=adaptation)


def adaptive_moead(
    pop_size: int = 100,
    *,
    interval: int | None = None,
    start: float = 0.8,
    **options: Unpack[Options],
) -> Algorithm:
    """Adaptive-MOEA/D, a reconstruction: EMOSA's weight rule (Li and Landa-Silva, 2011).

    On the frame and schedule of `moead_awa`, each direction moves away from that of the nearest
    solution that is incomparable with its own, as far as it can without leaving its cell.
    """
    adaptation = Repulsion(LateSchedule(dra_generation(pop_size), interval, start))
    return with_utility("adaptive_moead", pop_size, _PAPER | options, adaptation=adaptation)


def pa_lambda(
    pop_size: int = 100,
    *,
    interval: int | None = None,
    start: float = 0.3,
    **options: Unpack[Options],
) -> Algorithm:
    """paλ-MOEA/D (Jiang, Cai, Zhang and Ong, 2011), a reconstruction on the frame of `moead_awa`.

    It models the front as `sum(f ** p) = 1`, with the p that gives its archive's hypervolume, and
    aims the subproblems at points spread over that surface for hypervolume. It first does so after
    the share `start` of the budget, and then every `interval` generations.
    """
    adaptation = FittedSurfaceWeights(LateSchedule(dra_generation(pop_size), interval, start))
    return with_utility("pa_lambda", pop_size, _PAPER | options, adaptation=adaptation)
