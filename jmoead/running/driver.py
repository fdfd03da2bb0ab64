"""Running a job in chunks, with the host's work between them.

Chunks repeat one compiled step, so their lengths, which follow the clock, change no bits.
"""

import functools
import json
import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import PyTree

from jmoead._memory import release_freed_memory
from jmoead.engine.context import Clock
from jmoead.engine.state import State
from jmoead.results.history import EXTRAS, History
from jmoead.results.result import Result, Stop
from jmoead.running import resampling
from jmoead.running.checkpoint import Checkpoint, identity
from jmoead.running.evaluation import Evaluator
from jmoead.running.job import Job
from jmoead.running.log import Log
from jmoead.running.planning import make_launcher, usage_of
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


class Controls(NamedTuple):
    """How one call of `minimize` watches its run. None of it changes the run's course.

    Attributes:
        started: The call's `time.monotonic()`.
        budget: The one that it asked for.
    """

    started: float
    max_seconds: float
    budget: int
    report: Report
    callback: Callback | None


class Driver:
    """One phase of a run, on the host.

    Ctrl-C may strike between any two statements. The states and their step are therefore replaced
    in one assignment, and `_observe` can safely be repeated.

    Attributes:
        records: The history, by the evaluations at which each record was due.
        stop: Why `run` ended. A phase that leaves evaluations to a later one ends as interrupted.
        may_go_on: Whether it ended only because its own evaluations were spent.
    """

    position: tuple[list[State], int]

    def __init__(self, job: Job, checkpoint: Checkpoint | None, controls: Controls) -> None:
        self.job, self.checkpoint, self.controls = job, checkpoint, controls
        self.log = Log(job)
        self.evaluator = Evaluator(job, self.log, checkpoint.journal if checkpoint else None)
        self.launcher = make_launcher(job, self.evaluator)
        self.placement = self.launcher.placement
        self.records: dict[int, History] = {}
        self.watch: Watch | None = None
        self.stop, self.may_go_on = Stop.INTERRUPTED, False
        self._saved: int | None = None
        self._next_save = 0.0
        if self.placement.spans_hosts:
            arguments = identity(job), controls.budget, controls.max_seconds, checkpoint is None
            self.placement.require_agreement("the arguments of minimize", json.dumps(arguments))
            seen = checkpoint and (checkpoint.step, checkpoint.budget)
            self.placement.require_agreement("the checkpoint that they see", str(seen))

    @property
    def spent(self) -> int:
        """The run's evaluations so far, by its schedule."""
        return self.job.spent(self.position[1]) + len(self.log.samples) * self.job.reserve.size

    def states(self) -> State:
        """Those of all seeds, in NumPy."""
        return self.placement.join(self.position[0])

    def run(
        self, earlier: "Driver | None" = None, adopted: dict[str, PyTree] | None = None
    ) -> Result:
        """The result of every seed, in NumPy.

        Args:
            earlier: The driver of a smaller budget, which has ended.
            adopted: What a new phase starts with. Without it, the earlier states go on.
        """
        self._start(earlier, adopted)
        try:
            stop = self._loop()
            if stop != Stop.TIME:
                self._resample()
            self.may_go_on = stop == Stop.BUDGET and bool(self._running().any())
            if not (self.may_go_on and self.job.phase.left):
                self.stop = stop
        except BaseException as error:
            if self.placement.spans_hosts:  # Saving needs the others, which have not stopped.
                raise
            self.log.forget_after(self.position[1])
            self._observe()
            self._save()
            if not isinstance(error, KeyboardInterrupt):
                raise
        result = self._conclude()
        self._save(result)
        return result

    def _start(self, earlier: "Driver | None", adopted: dict[str, PyTree] | None) -> None:
        if earlier is not None:
            self.records = earlier.records
            self.watch = earlier.watch
            self.log.take_over(earlier.log, earlier._result())
        if earlier is not None and adopted is None:
            self._go_on(earlier.states(), earlier.position[1])
        elif earlier is None and self.checkpoint and self.checkpoint.step is not None:
            self._resume(self.checkpoint, self.checkpoint.step)
        else:
            self.position = self.launcher.begin(adopted or {}, self._running()), 0
            if self.watch:
                self.watch = self.watch.in_new_phase(self.launcher.finish(self.position[0]))

    def _go_on(self, states: State, step: int) -> None:
        # Stagnated seeds may have been left behind, and a block takes its first seed's clock.
        times: dict = {
            "clock": Clock._make([step, self.job.steps]),
            "budget": self.job.setup.budget,
        }
        times = jax.tree.map(functools.partial(np.full_like, states.budget), times)
        self.position = self.placement.split(states._replace(**times)), step

    def _loop(self) -> Stop:
        job, max_seconds = self.job, self.controls.max_seconds
        paces, n_seeds = usage_of(job).step_seconds, len(job.keys)
        launches = n_seeds / (self.placement.block_size * self.placement.workers)
        chunk, seconds = 1, max(CHUNK_SECONDS, _LAUNCH_SECONDS * launches)
        if n_seeds in paces and self._is_unwatched():  # Feeling the way would slow a short sweep.
            chunk = self._chunk(seconds / paces[n_seeds])
        while True:
            blocks, step = self.position
            self._observe()
            if step < job.steps:  # The last save is to say why the run ended.
                self._save_if_due()
            self._report(job.spent(step))
            running, is_called_off = self._running(), self._is_called_off()
            if (step == job.steps and not job.phase.left) or not running.any():
                return Stop.BUDGET
            if is_called_off:
                return Stop.CALLBACK
            if (before := self._now()) >= max_seconds:
                return Stop.TIME
            if step == job.steps:
                return Stop.BUDGET

            count = min(chunk, job.next_record(step) - step, job.next_check(step) - step)
            steps = range(step, step + count)
            if self.log.samples:  # A callback had stopped the run at other points.
                self.log.samples, self._saved = [], None
            if self.launcher.working_bytes > _LARGE_BYTES:
                release_freed_memory()
            self.position = self.launcher.advance(blocks, steps, running), steps.stop
            after = self._now()
            step_seconds = max(after - before, 1e-6) / count
            if count >= _GROWTH:  # Shorter chunks mostly time the launch.
                paces[n_seeds] = step_seconds
            allowed = min(seconds, max_seconds - after)
            chunk = self._chunk(min(allowed / step_seconds, _GROWTH * chunk))

    def _running(self) -> np.ndarray:
        """The seeds that have neither stagnated nor had every design."""
        return ~self.log.tally.exhausted & (self.watch.running if self.watch else True)

    def _chunk(self, steps: float) -> int:
        # Where the host evaluates, an exception or Ctrl-C may then cut only one batch short.
        is_stepwise = self.controls.callback or self.job.passes_through_host
        return 1 if is_stepwise else max(1, int(min(steps, 2**30)))

    def _report(self, spent: int) -> None:
        with self.job.rules.applied():
            self.controls.report(spent, self.controls.budget)

    def _is_called_off(self) -> bool:
        """Only True ends a run, and not whatever the last call in a lambda happens to return."""
        if self.controls.callback is None:
            return False
        result = self.job.shaped(self._completed(self._result()))
        with self.job.rules.applied():
            answer: Any = self.controls.callback(result)
        is_bool = isinstance(answer, bool) or getattr(answer, "dtype", None) == np.dtype(bool)
        return bool(self.placement.latest(is_bool and bool(np.all(answer))))

    def _resample(self) -> None:
        """Take the fresh samples that are still missing, a round at a time."""
        job, (rounds, size) = self.job, self.job.reserve
        if len(self.log.samples) == rounds:
            return
        x = np.asarray(resampling.points_to_sample(self._result(), size))
        for number in range(len(self.log.samples), rounds):
            self._save_if_due()
            spent = np.full(len(x), job.budget - (rounds - number) * size, np.int32)
            everyone = np.ones(x.shape[:2], bool)
            self.log.samples.append(self.evaluator.rows(self.spent, x, everyone, spent))
            self._report(self.spent)

    def _is_unwatched(self) -> bool:
        limited = self.checkpoint is not None or self.controls.max_seconds < math.inf
        return self.controls.report is no_report and not limited and not self.placement.spans_hosts

    def _now(self) -> float:
        return self.placement.latest(time.monotonic() - self.controls.started)

    def _observe(self) -> None:
        """Make the record and the check that are due at this step, unless they have been made."""
        job, step = self.job, self.position[1]
        record = job.is_recorded(step) and job.spent(step) not in self.records
        check = job.stagnation and (
            self.watch is None or job.next_check(int(self.watch.step)) == step < job.steps
        )
        if record or check:
            result = self._result()
            if record:
                self.records[job.spent(step)] = self._entry(result)
            if check:
                self.watch = self.watch.checked(result, step) if self.watch else Watch.first(result)

    def _result(self) -> Result:
        result = self.log.counted(self.launcher.finish(self.position[0]))
        return self.watch.frozen(result) if self.watch else result

    def _completed(self, result: Result) -> Result:
        """With what no state holds: the whole budget, and a dict's names."""
        budget = np.full_like(result.budget, self.job.budget)
        return result.replace(budget=budget, signature=self.log.signature)

    def _conclude(self) -> Result:
        result, history = self._result(), None
        if self.job.history:
            last = {self.job.spent(self.position[1]): self._entry(result)}
            history = History.stacked([*(self.records | last).values()])
        codes = np.where(result.stop == Stop.STAGNATION, result.stop, self.stop.value)
        result = self._completed(result).replace(stop=codes)
        return self.log.concluded(result).replace(history=history)

    def _entry(self, result: Result) -> History:
        return History.of(result, self.job.history_extras)

    def _save_if_due(self) -> None:
        if self.checkpoint and self._now() >= self._next_save:
            self._save()

    def _save(self, result: Result | None = None) -> None:
        if self.checkpoint is None or self.spent == self._saved:
            return
        before = self._now()
        result = self.job.shaped(self._conclude() if result is None else result)
        parts: dict = {"state": self.states(), "watch": self.watch} | self.log.saved()
        if self.records:
            parts["history"] = {"spent": np.array([*self.records])}
            parts["history"] |= History.stacked([*self.records.values()]).arrays()
        if not self.placement.spans_hosts or jax.process_index() == 0:
            self.checkpoint.save(self.job, self.position[1], parts, result)
        if self.checkpoint.journal:
            self.checkpoint.journal.clear_before(self.spent)
        after = self._now()
        self._next_save = after + max(SAVE_SECONDS, WORK_PER_SAVE * (after - before))
        self._saved = self.spent

    def _resume(self, checkpoint: Checkpoint, step: int) -> None:
        self._go_on(checkpoint.restore("state", self.launcher.states), step)
        self.log.restore(checkpoint)
        self._saved = self.spent
        if self.job.stagnation:
            self.watch = checkpoint.restore("watch", Watch.first(self._result()))
        if checkpoint.has("history"):
            names = *History._fields, *(n for n in EXTRAS if checkpoint.has(f"history/{n}"))
            spent, *columns = checkpoint.rest("history", ("spent", *names))
            rows = zip(*(column.swapaxes(0, 1) for column in columns), strict=True)
            records = (History(**dict(zip(names, row, strict=True))) for row in rows)
            self.records = dict(zip(spent.tolist(), records, strict=True))
