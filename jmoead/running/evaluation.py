"""The host's part in evaluating a batch: new designs, calls, the journal and the log."""

import functools
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Array

from jmoead._kernels.compiling import compiled
from jmoead.problem.host_outputs import narrowed
from jmoead.problem.problem import HostProblem, host_values
from jmoead.problem.signature import Signature
from jmoead.problem.simulator import EvaluationError, spelt_out
from jmoead.running.job import Job
from jmoead.running.journal import Journal
from jmoead.running.log import Log
from jmoead.running.novelty import NOT_EVALUATED
from jmoead.running.stages import Values, noise_key

_noise_key = compiled(noise_key, static_argnums=())


class Evaluator(NamedTuple):
    """All arrays have a leading axis of seeds."""

    job: Job
    log: Log
    journal: Journal | None

    def batch(
        self,
        step: int,
        x: np.ndarray,
        spent: np.ndarray,
        running: np.ndarray,
        computed: Values | None,
    ) -> Values:
        """What to tell of the batch that ends at this step, with the points that were evaluated.

        Args:
            step: 0 for the initial population.
            x: The points that were asked for.
            spent: The evaluations before them, from which any noise is drawn.
            running: The seeds that have not stopped.
            computed: What a compiled stage has made of them, if there is one.
        """
        job, problem, news = self.job, self.job.problem, None
        wanted = np.broadcast_to(running[:, None], x.shape[:2])
        if computed and not job.evaluates_on_host:
            x = x if computed.moved is None else np.asarray(computed.moved)
            table = np.concatenate(computed[:2], axis=-1)
        else:
            x = np.asarray(problem.project(x)) if problem.signature.n_equalities else x
            if self.log.novelty:
                x, news = self.log.novelty.renewed(x, running, step)
                wanted = news[0] != NOT_EVALUATED
            table = self.rows(job.spent(step) - x.shape[1], x, wanted, spent)
        self.log.add(step, x, table, wanted, news)
        f, g = np.split(table, [problem.n_obj], axis=-1)
        return Values._make([f, g, computed and computed.derivatives, x])

    def rows(self, done: int, x: np.ndarray, wanted: np.ndarray, spent: np.ndarray) -> np.ndarray:
        """Objectives and constraints, side by side, of the `wanted` rows; NaN in the others.

        The journal knows them by `done`, the run's evaluations before them.
        """
        job, problem = self.job, self.job.problem
        table = np.full((*wanted.shape, problem.n_obj + problem.n_constraints), np.nan, x.dtype)

        def fill(rows: Any, key: Array | None = None) -> None:
            with job.rules.applied():
                if isinstance(problem, HostProblem):
                    keeper = functools.partial(self.journal.call, done) if self.journal else None
                    values = host_values(problem, x[rows], keeper)
                else:
                    values = problem.evaluate_both(x[rows], key)
            table[rows] = narrowed(np.concatenate(jax.device_get(values), axis=-1), x.dtype)

        if isinstance(problem, HostProblem):
            fill(wanted)
        elif problem.signature.stochastic:  # One by one, a seed rounds as it does alone.
            for seed in np.flatnonzero(wanted.any(axis=1)):
                fill(seed, _noise_key(job.keys[seed], spent[seed]))
        else:
            fill(wanted.any(axis=1))
        if job.stops_at_failure:
            _refuse_failures(x[wanted], table[wanted], problem.signature)
        return table


def _refuse_failures(x: np.ndarray, values: np.ndarray, signature: Signature) -> None:
    failed = ~np.isfinite(values).all(axis=-1)
    if failed.any():
        point = x[failed][0].astype(float)
        f, g = np.split(values[failed][0].astype(float), [signature.n_obj])
        also = f" and the constraints {g.tolist()}" if g.size else ""
        raise EvaluationError(
            f"An evaluation failed at x = {spelt_out(signature.decode(point))}: the objectives "
            f"are {f.tolist()}{also}.",
            point,
        )
