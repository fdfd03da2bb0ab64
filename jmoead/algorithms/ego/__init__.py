"""MOEA/D-EGO: decomposition on Gaussian processes, for evaluations that are slow or dear."""

from jmoead import _checks
from jmoead.algorithms.ego.loop import Ego
from jmoead.engine.algorithm import Algorithm
from jmoead.engine.factory import factory


@factory
def moead_ego(
    pop_size: int = 100,
    *,
    batch_size: int | None = None,
    n_initial: int | None = None,
    max_points: int = 128,
) -> Algorithm:
    """A good front from tens or hundreds of evaluations, by Gaussian processes.

    It follows MOEA/D-EGO (Zhang, Liu, Tsang and Virginas, 2010). Each step fits a model to every
    objective and constraint, and solves many subproblems on the models at once. A subproblem is a
    gap in the front with upper corner u, and maximises

        log P(feasible) + Σ_j log E[max(u_j - f_j, 0)],

    as in Zhao and Zhang (2024). Of their solutions, those that add the most expected hypervolume
    are evaluated. The whole budget is spent. It takes every kind of variable but permutations.

    Args:
        pop_size: The most points in the result.
        batch_size: Points evaluated together; 1 by default. Set it to the number of workers.
        n_initial: The Latin hypercube that comes first, known points included. By default it has
            10 points, or a batch. It also takes what whole batches would leave of the budget.
        max_points: The most points in the models: the front, in up to four fifths of them, and
            the latest others. The time of a step grows with its cube.

    Example:
        >>> moead_ego(batch_size=8)
        moead_ego(pop_size=100, batch_size=8)
    """
    return Ego(
        name="moead_ego",
        pop_size=pop_size,
        batch_size=1 if batch_size is None else batch_size,
        n_initial=None if n_initial is None else _checks.whole_number("n_initial", n_initial),
        max_points=_checks.whole_number("max_points", max_points, least=8, most=1024),
    )
