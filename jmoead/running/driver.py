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

from jmoead.engine.state import State
from jmoead.model.history import History
from jmoead.model.result import Result, Stop
from jmoead.running import resampling
from jmoead.running.checkpoint import Checkpoint, identity
from jmoead.running.evaluation import evaluate_rows
from jmoead.running.job import Job
from jmoead.running.memory import release_freed_memory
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
_LARGE_BYTES = 2**28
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
        self.placement, self.notes = self.launcher.placement, self.launcher.notes
        self.records: dict[int, History] = {}
        self.watch: Watch | None = None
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
            self.notes.forget_after(self.position[1])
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
            running = running & ~self.notes.exhausted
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
            self.notes.samples = []
            if self.launcher.working_bytes > _LARGE_BYTES:
                release_freed_memory()
            self.position = self.launcher.advance(blocks, steps, running), steps.stop
            after = self._now()
            step_seconds = max(after - before, 1e-6) / count
            if count >= _GROWTH:  # Shorter chunks mostly time the launch.
                pace[:] = [step_seconds / len(job.keys)]
            allowed = min(seconds, self.max_seconds - after)
            chunk = self._chunk(min(allowed / step_seconds, _GROWTH * chunk))

    def _chunk(self, steps: float) -> int:
        return 1 if self.callback else max(1, int(min(steps, self.launcher.longest_chunk)))

    def _is_called_off(self) -> bool:
        """Only True ends a run, and not whatever the last call in a lambda happens to return."""
        if self.callback is None:
            return False
        result = self._result().replace(signature=self.notes.signature)
        with self.job.rules.applied():
            answer: Any = self.callback(result)
        is_bool = isinstance(answer, bool) or getattr(answer, "dtype", None) == np.dtype(bool)
        return bool(self.placement.latest(is_bool and bool(np.all(answer))))

    def _resample(self, report: Report) -> None:
        """Take the fresh samples that are still missing, a round at a time."""
        job, (rounds, size) = self.job, self.job.reserve
        if len(self.notes.samples) == rounds:
            return
        x = np.asarray(resampling.points_to_sample(self._result(), size))
        for number in range(len(self.notes.samples), rounds):
            spent = np.full(len(x), job.setup.budget + number * size, np.int32)
            self.notes.samples.append(evaluate_rows(job, x, np.ones(x.shape[:2], bool), spent))
            if self._now() >= self._next_save:
                self._save()
            with job.rules.applied():
                report(job.spent(self.position[1]) + (number + 1) * size, job.budget)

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
                self.records[step] = self._entry(result)
            if check:
                self.watch = self.watch.checked(result, step) if self.watch else Watch.first(result)

    def _result(self) -> Result:
        result = self.launcher.finish(self.position[0])
        return self.watch.frozen(result) if self.watch else result

    def _conclude(self, stop: Stop) -> Result:
        result, step = self._result(), self.position[1]
        codes = np.where(result.stop == Stop.STAGNATION, result.stop, stop.value)
        history = _stacked(self.records | {step: self._entry(result)}) if self.job.history else None
        return self.notes.concluded(result.replace(stop=codes)).replace(history=history)

    def _entry(self, result: Result) -> History:
        return History.of(result, with_points=self.job.history_holds_points)

    def _save(self) -> None:
        blocks, step = self.position
        if self.checkpoint is None or (step, len(self.notes.samples)) == self._saved:
            return
        before = self._now()
        parts = {"state": self.placement.join(blocks), "watch": self.watch}
        if self.records:
            parts["history"] = {"steps": np.array(list(self.records))}
            parts["history"] |= _stacked(self.records).arrays()
        if not self.placement.spans_hosts or jax.process_index() == 0:
            self.checkpoint.save(step, parts | self.notes.saved())
        after = self._now()
        self._next_save = after + max(SAVE_SECONDS, WORK_PER_SAVE * (after - before))
        self._saved = step, len(self.notes.samples)

    def _resume(self, checkpoint: Checkpoint, step: int) -> None:
        states = checkpoint.restore("state", self.launcher.states)
        # Stagnated seeds may have been left behind, and a block takes its first seed's clock.
        clock = states.clock._replace(step=np.full_like(states.clock.step, step))
        self.position = self.placement.split(states._replace(clock=clock)), step
        self.notes.restore(checkpoint)
        self._saved = step, len(self.notes.samples)
        if self.job.stagnation:
            self.watch = checkpoint.restore("watch", Watch.first(self._result()))
        if self.job.history:
            names = History._fields + ("x",) * checkpoint.has("history/x")
            steps, *columns = checkpoint.rest("history", ("steps", *names))
            rows = zip(*(column.swapaxes(0, 1) for column in columns), strict=True)
            self.records = dict(zip(steps.tolist(), (History(*row) for row in rows), strict=True))


def _stacked(records: dict[int, History]) -> History:
    """A checkpoint from before version 3 holds no points, so the history that follows has none."""
    has_points = all(record.x is not None for record in records.values())
    entries = (record if has_points else History(*record) for record in records.values())
    return jax.tree.map(lambda *rows: np.stack(rows, axis=1), *entries)
