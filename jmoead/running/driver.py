"""Running a job in chunks, with the host's work between them.

Chunks repeat one compiled step, so their lengths, which follow the clock, change no bits.
"""

import json
import math
import time

import jax
import numpy as np

from jmoead.engine.state import State
from jmoead.model.result import History, Result, Stop
from jmoead.running.checkpoint import Checkpoint, identity
from jmoead.running.job import Job
from jmoead.running.planning import make_launcher
from jmoead.running.progress import Report, no_report
from jmoead.running.stagnation import Watch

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

    def __init__(self, job: Job, checkpoint: Checkpoint | None, max_seconds: float) -> None:
        self._started = time.monotonic()
        self.job, self.checkpoint, self.max_seconds = job, checkpoint, max_seconds
        self.launcher = make_launcher(job)
        self.placement = self.launcher.placement
        self.records: dict[int, History] = {}
        self.watch: Watch | None = None
        self._saved_step = checkpoint.step if checkpoint else None
        self._next_save = 0.0
        if self.placement.spans_hosts:
            arguments = json.dumps([identity(job), max_seconds, checkpoint is None])
            self.placement.require_agreement("the arguments of minimize", arguments)
            self.placement.require_agreement("the checkpoint that they see", str(self._saved_step))

    def run(self, report: Report) -> Result:
        """The result of every seed, in NumPy."""
        if self.checkpoint is None or self.checkpoint.step is None:
            self.position = self.launcher.begin(), 0
        else:
            self._resume(self.checkpoint, self.checkpoint.step)
        try:
            stop = self._loop(report)
        except BaseException as error:
            if self.placement.spans_hosts:  # Saving needs the others, which have not stopped.
                raise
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
            if step == job.steps or not running.any():
                return Stop.BUDGET
            before = self._now()
            if before >= self.max_seconds:
                return Stop.TIME

            count = min(chunk, job.next_record(step) - step, job.next_check(step) - step)
            steps = range(step, step + count)
            self.position = self.launcher.advance(blocks, steps, running), steps.stop
            after = self._now()
            step_seconds = max(after - before, 1e-6) / count
            if count >= _GROWTH:  # Shorter chunks mostly time the launch.
                pace[:] = [step_seconds / len(job.keys)]
            allowed = min(seconds, self.max_seconds - after)
            chunk = self._chunk(min(allowed / step_seconds, _GROWTH * chunk))

    def _chunk(self, steps: float) -> int:
        return max(1, int(min(steps, self.launcher.longest_chunk)))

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
        codes = np.where(result.stop == Stop.STAGNATION, result.stop, stop.value)
        history = _stacked(self.records | {step: History.of(result)}) if self.job.history else None
        return result.replace(stop=codes, history=history)

    def _save(self) -> None:
        blocks, step = self.position
        if self.checkpoint is None or step == self._saved_step:
            return
        before = self._now()
        parts = {"state": self.placement.join(blocks), "watch": self.watch}
        if self.records:
            parts["history"] = {"steps": np.array(list(self.records))}
            parts["history"] |= _stacked(self.records)._asdict()
        if not self.placement.spans_hosts or jax.process_index() == 0:
            self.checkpoint.save(step, parts)
        after = self._now()
        self._next_save = after + max(SAVE_SECONDS, WORK_PER_SAVE * (after - before))
        self._saved_step = step

    def _resume(self, checkpoint: Checkpoint, step: int) -> None:
        states = checkpoint.restore("state", self.launcher.states)
        # Stagnated seeds may have been left behind, and a block takes its first seed's clock.
        clock = states.clock._replace(step=np.full_like(states.clock.step, step))
        self.position = self.placement.split(states._replace(clock=clock)), step
        if self.job.stagnation:
            self.watch = checkpoint.restore("watch", Watch.first(self._result()))
        if self.job.history:
            steps, *columns = checkpoint.rest("history", ("steps", *History._fields))
            rows = zip(*(column.swapaxes(0, 1) for column in columns), strict=True)
            self.records = dict(zip(steps.tolist(), map(History._make, rows), strict=True))


def _stacked(records: dict[int, History]) -> History:
    return jax.tree.map(lambda *rows: np.stack(rows, axis=1), *records.values())
