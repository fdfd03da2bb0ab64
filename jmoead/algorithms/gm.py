"""Guided mutation and the priority-queue update (Chen, Chen and Zhang, CEC 2009)."""

from typing import Unpack

from jmoead import variation
from jmoead.algorithms.options import Options, compose, tenth_of
from jmoead.engine.algorithm import Algorithm, check_pop_size
from jmoead.engine.queue import FromQueueTail, QueueReplacement

_GUIDED = Options(crossover=variation.guided, mutation=variation.no_mutation)


def moead_gm(pop_size: int = 100, **options: Unpack[Options]) -> Algorithm:
    """MOEA/D-GM (Chen, Chen and Zhang, CEC 2009): `moead_de` with `variation.guided` for DE.

    T is N / 10. The exact form of the mutation and the `between` repair are reconstructions.
    """
    return compose("moead_gm", pop_size, _paper(pop_size) | _GUIDED | options)


def moead_qde(pop_size: int = 100, **options: Unpack[Options]) -> Algorithm:
    """MOEA/D-QDE (Chen, Chen and Zhang, CEC 2009): `moead_de` with the priority-queue update.

    The subproblem at the tail of a queue breeds. Its child takes the first two subproblems that it
    improves, counting from the head, and these move to the tail. That is exact at `batch_size=1`.
    The default batch of N / 5 follows that many lines of descent at once.
    """
    return _queued("moead_qde", pop_size, Options(crossover=variation.differential) | options)


def moead_qgm(pop_size: int = 100, **options: Unpack[Options]) -> Algorithm:
    """MOEA/D-QGM (Chen, Chen and Zhang, CEC 2009): `moead_gm` with the queue of `moead_qde`."""
    return _queued("moead_qgm", pop_size, _GUIDED | options)


def _paper(pop_size: int) -> Options:
    return Options(n_neighbors=tenth_of(pop_size), repair=variation.between)


def _queued(name: str, pop_size: int, options: Options) -> Algorithm:
    batch = Options(batch_size=max(check_pop_size(pop_size) // 5, 1))
    return compose(
        name,
        pop_size,
        _paper(pop_size) | batch | options,
        allocation=FromQueueTail(),
        replacement=QueueReplacement(options.get("max_replacements", 2)),
    )
