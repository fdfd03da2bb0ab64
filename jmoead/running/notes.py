"""What the host notes of a run's evaluations, beside the algorithm's state."""

import jax
import numpy as np
from jaxtyping import PyTree

from jmoead.model.problem import HostProblem, host_functions
from jmoead.model.result import Result, Stop
from jmoead.model.signature import Signature
from jmoead.running import resampling
from jmoead.running.checkpoint import Checkpoint
from jmoead.running.evaluation import Page, joined, record_of
from jmoead.running.job import Job
from jmoead.running.novelty import Entry, Novelty


class Notes:
    """Each is kept only for a job that needs it.

    Attributes:
        pages: The evaluations of the search, for `record=True`.
        novelty: The points that a host function has been given.
        samples: The rounds of fresh samples at the present result, for a stochastic problem.
    """

    def __init__(self, job: Job) -> None:
        self._job, problem = job, job.problem
        self._host = host_functions(problem) if isinstance(problem, HostProblem) else None
        self.pages: list[Page] = []
        self.novelty = Novelty(job) if self._host and not problem.signature.stochastic else None
        self.samples: list[np.ndarray] = []

    @property
    def signature(self) -> Signature:
        """The problem's, with any names that a host function has given its objectives."""
        return self._host.named_signature if self._host else self._job.problem.signature

    @property
    def exhausted(self) -> np.ndarray:
        """The seeds that have no new design left."""
        return (
            self.novelty.latest.exhausted if self.novelty else np.zeros(len(self._job.keys), bool)
        )

    def forget_after(self, step: int) -> None:
        """Drop what was noted of a step that an exception has cut short."""
        self.pages = [page for page in self.pages if page.step <= step]
        if self.novelty:
            self.novelty.forget_after(step)

    def counted(self, result: Result) -> Result:
        """Without the rows that held no new point, which the algorithm took for failures."""
        skipped = self.novelty.latest.skipped if self.novelty else 0
        return result.replace(
            evaluations=result.evaluations - skipped,
            failures=result.failures - skipped,
            budget=np.full_like(result.budget, self._job.budget),
        )

    def concluded(self, result: Result) -> Result:
        """The final result, with its means and its record."""
        job, pages = self._job, list(self.pages)
        if self.samples:
            x = np.asarray(resampling.points_to_sample(result, job.reserve.size))
            rows = np.ones(x.shape[:2], bool)
            pages += [
                Page.of(job.steps, x, table, rows, job.problem.n_obj) for table in self.samples
            ]
            result = jax.device_get(resampling.averaged(result, np.stack(self.samples, 1)))
        return result.replace(
            stop=np.where(self.exhausted, Stop.EXHAUSTED.value, result.stop),
            signature=self.signature,
            record=record_of(pages, self.signature) if job.record else None,
        )

    def saved(self) -> dict[str, PyTree]:
        """The parts of a checkpoint."""
        keys = self._host and self._host.f.keys
        return {
            "record": joined(self.pages) if self.pages else None,
            "novelty": self.novelty and self.novelty.saved(),
            "samples": {"values": np.stack(self.samples)} if self.samples else None,
            "objectives": {"keys": np.array(keys)} if keys else None,
        }

    def restore(self, checkpoint: Checkpoint) -> None:
        """Undo `saved`."""
        if checkpoint.has("record"):
            self.pages = [Page(*checkpoint.rest("record", Page._fields))]
        if self.novelty and checkpoint.has("novelty"):
            self.novelty.restore(Entry(*checkpoint.rest("novelty", Entry._fields)))
        if checkpoint.has("samples"):
            self.samples = list(checkpoint.rest("samples", ("values",))[0])
        if self._host and checkpoint.has("objectives"):
            self._host.f.keys = tuple(checkpoint.rest("objectives", ("keys",))[0].tolist())
