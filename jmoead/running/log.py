"""The one log of a run's evaluations that the host keeps, beside the algorithm's state.

The record and the designs that a host function has had are both read from it.
"""

from dataclasses import replace
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Bool, Int, PyTree, UInt64

from jmoead.problem.problem import HostProblem, host_functions
from jmoead.problem.signature import Signature
from jmoead.results.record import Record
from jmoead.results.result import Result, Stop
from jmoead.running import resampling
from jmoead.running.checkpoint import Checkpoint
from jmoead.running.job import Job
from jmoead.running.novelty import NOT_EVALUATED, Novelty


class Rows(NamedTuple):
    """Evaluations of every seed, and the digests of their designs.

    Without `record=True` the record only marks the rows that hold one, and has no columns.
    """

    digests: UInt64[np.ndarray, "seeds k"]
    record: Record


class Tally(NamedTuple):
    """Where the seeds stand after a batch.

    Attributes:
        spent: The run's evaluations, the skipped included.
        skipped: The rows so far that held no new design, and so were not evaluated.
        exhausted: Whether no new design is left.
    """

    spent: Int[np.ndarray, ""]
    skipped: Int[np.ndarray, "seeds"]
    exhausted: Bool[np.ndarray, "seeds"]


class Log:
    """It stays empty for a job that needs none.

    Attributes:
        novelty: What keeps a host function from getting a design twice.
        samples: The rounds of fresh samples at the present result, for a stochastic problem.
    """

    def __init__(self, job: Job) -> None:
        self._job, problem = job, job.problem
        self._host = host_functions(problem) if isinstance(problem, HostProblem) else None
        self.novelty = Novelty(job) if self._host and not problem.signature.stochastic else None
        self.samples: list[np.ndarray] = []
        self._batches: list[tuple[Tally, Rows]] = []

    @property
    def signature(self) -> Signature:
        """The problem's, with any names that a host function has given its objectives."""
        return self._host.named_signature if self._host else self._job.problem.signature

    @property
    def tally(self) -> Tally:
        if self._batches:
            return self._batches[-1][0]
        none = np.zeros(len(self._job.keys), np.int32)
        return Tally(np.array(0), none, none.astype(bool))

    def add(
        self,
        step: int,
        x: np.ndarray,
        values: np.ndarray,
        counted: np.ndarray,
        news: tuple[np.ndarray, np.ndarray] | None,
    ) -> None:
        """Note the batch that ends at this step. `news` is what `novelty` found of its designs."""
        _, skipped, exhausted = self.tally
        rows = self._rows(x, values, counted)
        if news is not None:
            rows, exhausted = rows._replace(digests=news[0]), exhausted | news[1]
            skipped = skipped + (~counted).sum(axis=1, dtype=np.int32)
        if self.novelty or self._job.record:
            self._batches.append((Tally(np.array(self._job.spent(step)), skipped, exhausted), rows))

    def forget_after(self, step: int) -> None:
        """Drop what was noted of a step that an exception has cut short."""
        spent = self._job.spent(step)
        self._batches = [batch for batch in self._batches if batch[0].spent <= spent]

    def counted(self, result: Result) -> Result:
        """Without the rows that held no new point, which the algorithm took for failures."""
        skipped = self.tally.skipped
        return result.replace(
            evaluations=result.evaluations - skipped, failures=result.failures - skipped
        )

    def concluded(self, result: Result) -> Result:
        """The final result, with its means and its record."""
        record = None
        if self._job.record:
            record = replace(self._joined(*self._sampled(result)).record, signature=self.signature)
        if self.samples:
            result = jax.device_get(resampling.averaged(result, np.stack(self.samples, 1)))
        stop = np.where(self.tally.exhausted, Stop.EXHAUSTED.value, result.stop)
        return result.replace(stop=stop, record=record)

    def take_over(self, earlier: "Log", result: Result) -> None:
        """Go on from the log of an earlier budget, which has given this result."""
        if earlier._batches:
            self._begin_with(earlier.tally, earlier._joined(*earlier._sampled(result)))

    def saved(self) -> dict[str, PyTree]:
        """The parts of a checkpoint."""
        keys = self._host and self._host.f.keys
        return {
            "log": self.tally._asdict() | self._joined()._asdict() if self._batches else None,
            "samples": {"values": np.stack(self.samples)} if self.samples else None,
            "objectives": {"keys": np.array(keys)} if keys else None,
        }

    def restore(self, checkpoint: Checkpoint) -> None:
        """Undo `saved`."""
        if checkpoint.has("log"):
            tally = Tally(*checkpoint.rest("log", Tally._fields))
            names = "digests", "record/x", "record/f", "record/violation"
            digests, x, f, violation, *g = checkpoint.rest(
                "log", names + ("record/g",) * checkpoint.has("log/record/g")
            )
            record = Record(x, f, violation, self._job.problem.signature, *g)
            self._begin_with(tally, Rows(digests, record))
        if checkpoint.has("samples"):
            self.samples = list(checkpoint.rest("samples", ("values",))[0])
        if self._host and checkpoint.has("objectives"):
            self._host.f.keys = tuple(checkpoint.rest("objectives", ("keys",))[0].tolist())

    def _begin_with(self, tally: Tally, rows: Rows) -> None:
        self._batches = [(tally, rows)]
        if self.novelty:
            self.novelty.remember(rows.digests)

    def _rows(self, x: np.ndarray, values: np.ndarray, counted: np.ndarray) -> Rows:
        digests = np.full(counted.shape, NOT_EVALUATED, np.uint64)
        signature = self._job.problem.signature
        if self._job.record:
            return Rows(digests, Record.of(x, values, counted, signature))
        nothing, marks = np.zeros((*counted.shape, 0), x.dtype), np.where(counted, 0, np.nan)
        return Rows(digests, Record(nothing, nothing, marks.astype(x.dtype), signature))

    def _sampled(self, result: Result) -> list[Rows]:
        if not self.samples:
            return []
        x = np.asarray(resampling.points_to_sample(result, self._job.reserve.size))
        return [self._rows(x, values, np.ones(x.shape[:2], bool)) for values in self.samples]

    def _joined(self, *more: Rows) -> Rows:
        """All rows as one table, in which the empty rows of each seed come last and hold NaN."""
        batches = *(rows for _, rows in self._batches), *more
        table = jax.tree.map(lambda *parts: np.concatenate(parts, axis=1), *batches)
        is_empty = np.isnan(table.record.violation)
        if not is_empty.any():
            return table
        for column in jax.tree.leaves(table.record):
            column[is_empty] = np.nan
        order = np.argsort(is_empty, axis=1, kind="stable")[:, : (~is_empty).sum(axis=1).max()]
        return jax.tree.map(lambda column: column[np.arange(len(order))[:, None], order], table)
