"""Running a job in chunks, with the host's work between them.

Chunks repeat one compiled step, so their lengths, which follow the clock, change no bits.
"""

import json
import math
import time
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jaxtyping import PyTree

from jmoead.engine.state import State
from jmoead.model.problem import HostProblem, host_functions
from jmoead.model.result import History, Result, Stop
from jmoead.model.signature import Signature
from jmoead.running import resampling
from jmoead.running.checkpoint import Checkpoint, identity
from jmoead.running.evaluation import Page, evaluate_rows, joined, record_of
from jmoead.running.job import Job
from jmoead.running.novelty import Entry
from jmoead.running.planning import make_launcher
from jmoead.running.progress import Report, no_report
from jmoead.running.stagnation import Watch

Callback = Callable[[Result], object]

CHUNK_SECONDS = 0.3
"""About how long Ctrl-C, a time limit and the progress bar have to wait."""
SAVE_SECONDS = 1.0
"""The least time between checkpoints."""
WORK_PER_SAVE = 20
"""The run lasts at least so many times as long as its saving."""
_GROWTH = 32
_LAUNCH_SECONDS = 0.005
"""The least work in a launch. With thousands of seeds, less would be mostly overhead."""


class Driver:
    """One call of `minimize` on the host.

    Ctrl-C may strike between any two statements. The states and their step are therefore replaced
    in one assignment, and `_observe` can safely be repeated.
    """

    position: tuple[list[State], int]

    def __init__(
        self,
        job: Job,
        checkpoint: Checkpoint | None,
        max_seconds: float,
        callback: Callback | None = None,
    ) -> None:
        self._started = time.monotonic()
        self.job, self.checkpoint, self.max_seconds = job, checkpoint, max_seconds
        self.callback = callback
        self.launcher = make_launcher(job)
        self.placement = self.launcher.placement
        self.records: dict[int, History] = {}
        self.watch: Watch | None = None
        self.samples: list[np.ndarray] = []
        self._saved = (checkpoint.step, 0) if checkpoint else None
        self._next_save = 0.0
        if self.placement.spans_hosts:
            arguments = json.dumps([identity(job), max_seconds, checkpoint is None])
            self.placement.require_agreement("the arguments of minimize", arguments)
            self.placement.require_agreement("the checkpoint that they see", str(self._saved))

    def run(self, report: Report) -> Result:
        """The result of every seed, in NumPy."""
        if self.checkpoint is None or self.checkpoint.step is None:
            self.position = self.launcher.begin(), 0
        else:
            self._resume(self.checkpoint, self.checkpoint.step)
        try:
            stop = self._loop(report)
            if stop != Stop.TIME:
                self._resample(report)
        except BaseException as error:
            if self.placement.spans_hosts:  # Saving needs the others, which have not stopped.
                raise
            self.launcher.forget_after(self.position[1])
            self._observe()
            self._save()
            if not isinstance(error, KeyboardInterrupt):
                raise
            stop = Stop.INTERRUPTED
        self._save()
        return self._conclude(stop)

    def _loop(self, report: Report) -> Stop:
        job, pace = self.job, self.launcher.pace
        launches = len(job.keys) / (self.placement.block_size * self.placement.workers)
        chunk, seconds = 1, max(CHUNK_SECONDS, _LAUNCH_SECONDS * launches)
        if pace and self._is_unwatched(report):  # Feeling the way would slow a short sweep.
            chunk = self._chunk(seconds / (pace[0] * len(job.keys)))
        while True:
            blocks, step = self.position
            self._observe()
            now = self._now()
            if now >= self._next_save:
                self._save()
            with job.rules.applied():
                report(job.spent(step), job.budget)
            running = self.watch.running if self.watch else np.ones(len(job.keys), bool)
            running = running & ~self._exhausted
            is_called_off = self._is_called_off()
            if step == job.steps or not running.any():
                return Stop.BUDGET
            if is_called_off:
                return Stop.CALLBACK
            before = self._now()
            if before >= self.max_seconds:
                return Stop.TIME

            count = min(chunk, job.next_record(step) - step, job.next_check(step) - step)
            steps = range(step, step + count)
            self.samples = []
            self.position = self.launcher.advance(blocks, steps, running), steps.stop
            after = self._now()
            step_seconds = max(after - before, 1e-6) / count
            if count >= _GROWTH:  # Shorter chunks mostly time the launch.
                pace[:] = [step_seconds / len(job.keys)]
            allowed = min(seconds, self.max_seconds - after)
            chunk = self._chunk(min(allowed / step_seconds, _GROWTH * chunk))

    def _chunk(self, steps: float) -> int:
        return 1 if self.callback else max(1, int(min(steps, self.launcher.longest_chunk)))

    @property
    def _exhausted(self) -> np.ndarray:
        novelty = self.launcher.novelty
        return novelty.latest.exhausted if novelty else np.zeros(len(self.job.keys), bool)

    def _is_called_off(self) -> bool:
        """Only True ends a run, and not whatever the last call in a lambda happens to return."""
        if self.callback is None:
            return False
        result = self._result().replace(signature=self._signature)
        with self.job.rules.applied():
            answer: Any = self.callback(result)
        is_bool = isinstance(answer, bool) or getattr(answer, "dtype", None) == np.dtype(bool)
        return bool(self.placement.latest(is_bool and bool(np.all(answer))))

    def _resample(self, report: Report) -> None:
        """Take the fresh samples that are still missing, a round at a time."""
        job = self.job
        if len(self.samples) == job.rounds:
            return
        x, size = self._points_to_sample(self._result()), job.algorithm.pop_size
        for number in range(len(self.samples), job.rounds):
            spent = np.full(len(x), job.setup.budget + number * size, np.int32)
            self.samples.append(evaluate_rows(job, x, np.ones(x.shape[:2], bool), spent))
            if self._now() >= self._next_save:
                self._save()
            with job.rules.applied():
                report(job.spent(self.position[1]) + (number + 1) * size, job.budget)

    def _points_to_sample(self, result: Result) -> np.ndarray:
        return np.asarray(resampling.points_to_sample(None, result))

    @property
    def _signature(self) -> Signature:
        if isinstance(problem := self.job.problem, HostProblem):
            return host_functions(problem).named_signature
        return problem.signature

    def _is_unwatched(self, report: Report) -> bool:
        limited = self.checkpoint is not None or self.max_seconds < math.inf
        return report is no_report and not limited and not self.placement.spans_hosts

    def _now(self) -> float:
        return self.placement.latest(time.monotonic() - self._started)

    def _observe(self) -> None:
        """Make the record and the check that are due at this step, unless they have been made."""
        job, step = self.job, self.position[1]
        record = job.history and step not in self.records
        record = record and (step == 0 or job.next_record(step - 1) == step)
        check = job.stagnation and (
            self.watch is None or job.next_check(int(self.watch.step)) == step < job.steps
        )
        if record or check:
            result = self._result()
            if record:
                self.records[step] = History.of(result)
            if check:
                self.watch = self.watch.checked(result, step) if self.watch else Watch.first(result)

    def _result(self) -> Result:
        result = self.launcher.finish(self.position[0])
        return self.watch.frozen(result) if self.watch else result

    def _conclude(self, stop: Stop) -> Result:
        result, step = self._result(), self.position[1]
        job, pages = self.job, list(self.launcher.pages)
        codes = np.where(result.stop == Stop.STAGNATION, result.stop, stop.value)
        codes[self._exhausted] = Stop.EXHAUSTED
        history = _stacked(self.records | {step: History.of(result)}) if job.history else None
        if self.samples:
            x, samples = self._points_to_sample(result), np.stack(self.samples, axis=1)
            all_rows = np.ones(x.shape[:2], bool)
            pages += [
                Page.of(step, x, table, all_rows, job.problem.n_obj) for table in self.samples
            ]
            result = jax.device_get(resampling.averaged(None, result, samples))
        return result.replace(
            budget=np.full_like(result.budget, job.budget),
            stop=codes,
            history=history,
            signature=self._signature,
            record=record_of(pages, self._signature) if job.record else None,
        )

    def _save(self) -> None:
        blocks, step = self.position
        if self.checkpoint is None or (step, len(self.samples)) == self._saved:
            return
        before = self._now()
        parts = {"state": self.placement.join(blocks), "watch": self.watch}
        if self.records:
            parts["history"] = {"steps": np.array(list(self.records))}
            parts["history"] |= _stacked(self.records)._asdict()
        if not self.placement.spans_hosts or jax.process_index() == 0:
            self.checkpoint.save(step, parts | self._notes())
        after = self._now()
        self._next_save = after + max(SAVE_SECONDS, WORK_PER_SAVE * (after - before))
        self._saved = step, len(self.samples)

    def _notes(self) -> dict[str, PyTree]:
        """What the host has noted of the evaluations, for a checkpoint."""
        launcher, problem = self.launcher, self.job.problem
        keys = isinstance(problem, HostProblem) and host_functions(problem).f.keys
        return {
            "record": joined(launcher.pages) if launcher.pages else None,
            "novelty": launcher.novelty and launcher.novelty.saved(),
            "samples": {"values": np.stack(self.samples)} if self.samples else None,
            "objectives": {"keys": np.array(keys)} if keys else None,
        }

    def _read_notes(self, checkpoint: Checkpoint, step: int) -> None:
        launcher, problem = self.launcher, self.job.problem
        if checkpoint.has("record"):
            launcher.pages = [Page(*checkpoint.rest("record", Page._fields))]
        if launcher.novelty and checkpoint.has("novelty"):
            launcher.novelty.restore(Entry(*checkpoint.rest("novelty", Entry._fields)))
        if checkpoint.has("samples"):
            self.samples = list(checkpoint.rest("samples", ("values",))[0])
            self._saved = step, len(self.samples)
        if isinstance(problem, HostProblem) and checkpoint.has("objectives"):
            host_functions(problem).f.keys = tuple(
                checkpoint.rest("objectives", ("keys",))[0].tolist()
            )

    def _resume(self, checkpoint: Checkpoint, step: int) -> None:
        states = checkpoint.restore("state", self.launcher.states)
        # Stagnated seeds may have been left behind, and a block takes its first seed's clock.
        clock = states.clock._replace(step=np.full_like(states.clock.step, step))
        self.position = self.placement.split(states._replace(clock=clock)), step
        self._read_notes(checkpoint, step)
        if self.job.stagnation:
            self.watch = checkpoint.restore("watch", Watch.first(self._result()))
        if self.job.history:
            steps, *columns = checkpoint.rest("history", ("steps", *History._fields))
            rows = zip(*(column.swapaxes(0, 1) for column in columns), strict=True)
            self.records = dict(zip(steps.tolist(), map(History._make, rows), strict=True))


def _stacked(records: dict[int, History]) -> History:
    return jax.tree.map(lambda *rows: np.stack(rows, axis=1), *records.values())
