"""Moving a run's states on, by the compiled stages that suit its problem, size and devices."""

import abc
import dataclasses
import functools
import math
from collections.abc import Callable, Hashable

import jax
import numpy as np
from jaxtyping import PyTree

from jmoead._kernels.platforms import form_of
from jmoead._kernels.tracing import float_type
from jmoead.engine.state import State
from jmoead.model.host_outputs import narrowed
from jmoead.model.problem import programs
from jmoead.model.result import Result
from jmoead.model.simulator import EvaluationError
from jmoead.running import limits, stages
from jmoead.running.job import Job
from jmoead.running.lowering import Stage
from jmoead.running.placement import Placement, choose_devices
from jmoead.running.programs import Compiler

MOST_SINGLE_STEPS = 4000
"""Of one job, over all its seeds. Their launches take about a second."""
MOST_SINGLE_STEPS_IN_ALL = 16_000
"""Of all jobs of one problem. By then their launches have taken as long as compiling a loop."""
_NUMBERS_PER_STEP = 10_000
"""A step that breeds more than this counts as several, since its launch copies the state."""
_MOST_FIXED_WORK = 10**5
_SMALL_BYTES = 2**23


class Launcher(abc.ABC):
    """Moves blocks of states on.

    Attributes:
        states: The shapes of a block of them.
        pace: The seconds that one step of one seed last took with these programs, once known.
        longest_chunk: The most steps to take between two looks at the clock.
    """

    pace: list[float]
    longest_chunk = 2**30

    def __init__(self, job: Job, placement: Placement) -> None:
        self.job, self.placement = job, placement
        self._keys = placement.split(job.keys)
        # Problems that differ only in their names share the programs.
        self._setup = placement.share(job.setup._replace(signature=job.setup.signature.unnamed()))
        self._going_on, self._finishing = placement.share((np.False_, np.True_))
        with Compiler(placement, job.algorithm) as compiler:
            self._ask_first = compiler.stage(stages.ask_first, self._keys[0], self._setup)
            self._tell_first = compiler.stage(stages.tell_first, self._told(self._ask_first))
            self.states: State = self._tell_first.outputs
            self._compile(compiler)
        self.working_bytes = max(stage.program.result().working_bytes for stage in compiler.stages)
        self.calls_lapack = any(stage.calls_lapack for stage in compiler.stages)

    @abc.abstractmethod
    def _compile(self, compiler: Compiler) -> None:
        """Ask for the other stages, the slowest to compile as early as can be."""

    @abc.abstractmethod
    def begin(self) -> list[State]:
        """The states after the initial populations."""

    @abc.abstractmethod
    def advance(self, blocks: list[State], steps: range, running: np.ndarray) -> list[State]:
        """The states after these steps. Those of seeds that are not `running` mean nothing."""

    @abc.abstractmethod
    def _result(self, block: State, _: None) -> Result:
        """That of one block."""

    def finish(self, blocks: list[State]) -> Result:
        """The results so far, in NumPy."""
        result = self.placement.join(self.placement.map(self._result, blocks))
        return result.replace(signature=self.job.setup.signature)

    def _told(self, ask: Stage) -> tuple:
        """The shapes of the states that await values, and of those values."""
        rows, problem = ask.outputs.asked.shape[:-1], self.job.problem
        widths = problem.n_obj, problem.n_constraints
        return ask.outputs, *(jax.ShapeDtypeStruct((*rows, n), float_type()) for n in widths)


class _TracedLauncher(Launcher):
    """For a JAX problem."""

    def _compile(self, compiler: Compiler) -> None:
        self._problem, self._one = self.placement.share((self.job.problem, np.int32(1)))
        self._evaluate_first = self._evaluation(compiler, self._ask_first)

    def _evaluation(self, compiler: Compiler, ask: Stage) -> Stage:
        shared = self._problem, self._one
        return compiler.stage(stages.evaluate, ask.outputs.asked, shared, of_algorithm=False)

    def begin(self) -> list[State]:
        def first_step(keys: np.ndarray, shared: tuple) -> State:
            asking = self._ask_first(keys, self._setup)
            return self._tell_first((asking, *self._evaluate_first(asking.asked, shared)))

        return self.placement.map(first_step, self._keys, (self._problem, self._one))

    def _move(self, move: Callable, blocks: list[State], running: np.ndarray) -> list[State]:
        busy = [place for place, seeds in enumerate(self.placement.split(running)) if seeds.any()]
        moved = self.placement.map(move, [blocks[place] for place in busy])
        latest = dict(zip(busy, moved, strict=True))
        return [latest.get(place, block) for place, block in enumerate(blocks)]


class LoopLauncher(_TracedLauncher):
    """Whole chunks of steps, objectives included, are one launch."""

    def _compile(self, compiler: Compiler) -> None:
        super()._compile(compiler)
        self._last = self._problem, self.placement.share(np.int32(0)), self._finishing
        self._loop = compiler.stage(stages.advance_or_finish, self.states, self._last)
        self.pace = self._loop.paces[self.job.algorithm]

    def advance(self, blocks: list[State], steps: range, running: np.ndarray) -> list[State]:
        chunk = self._problem, self.placement.share(np.int32(len(steps))), self._going_on
        return self._move(lambda block, _: self._loop(block, chunk)[0], blocks, running)

    def _result(self, block: State, _: None) -> Result:
        return self._loop(block, self._last)[1]


class _AskTellLauncher(Launcher):
    """The algorithm's stages hold no objective, so all problems of one shape share them."""

    def _compile(self, compiler: Compiler) -> None:
        self._review = compiler.stage(stages.adjust_or_finish, self.states, self._finishing)
        self._ask = compiler.stage(stages.ask, self.states)
        self._tell = compiler.stage(stages.tell, self._told(self._ask))
        self._schedule = compiler.stage(stages.schedule, self._keys[0], (self._setup, np.int32(0)))
        self._window: tuple[int, list[bool]] = -1, []

    def _is_due(self, step: int) -> bool:
        """Whether an adjustment follows this step."""
        place = step % stages.WINDOW
        if self._window[0] != (start := step - place):
            flags = self._schedule(self._keys[0], (self._setup, np.int32(start)))
            self._window = start, np.asarray(flags)[0].tolist()
        return self._window[1][place]

    def _adjust(self, block: PyTree, _: None = None) -> State:
        return self._review(block, self._going_on)[0]

    def _result(self, block: State, _: None) -> Result:
        return self._review(block, self._finishing)[1]


class StepLauncher(_AskTellLauncher, _TracedLauncher):
    """Each step is launched by itself, so a new JAX problem compiles only its own functions.

    It does the arithmetic of a `LoopLauncher`.
    """

    def _compile(self, compiler: Compiler) -> None:
        _AskTellLauncher._compile(self, compiler)
        _TracedLauncher._compile(self, compiler)
        self._evaluate = self._evaluation(compiler, self._ask)
        self.pace = self._evaluate.paces[self.job.algorithm]

    def advance(self, blocks: list[State], steps: range, running: np.ndarray) -> list[State]:
        schedule = list(map(self._is_due, steps))
        shared, asking = jax.tree.leaves((self._problem, self._one)), self._ask.outputs
        x_at = [leaf is asking.asked for leaf in jax.tree.leaves(asking)].index(True)

        def move(block: State, _: None) -> State:
            leaves = jax.tree.leaves(block)
            for is_due in schedule:
                leaves = self._ask.on_leaves(*leaves)
                values = self._evaluate.on_leaves(leaves[x_at], *shared)
                leaves = self._tell.on_leaves(*leaves, *values)
                leaves = jax.tree.leaves(self._adjust(leaves)) if is_due else leaves
                if self.working_bytes > _SMALL_BYTES:  # Each queued launch holds its own memory.
                    jax.block_until_ready(leaves)
            return self._tell.structure.unflatten(leaves)

        return self._move(move, blocks, running)


class HostLauncher(_AskTellLauncher):
    """Between ask and tell the points of all seeds go to the host at once."""

    longest_chunk = 1  # An exception or Ctrl-C then loses one batch at most.

    def _compile(self, compiler: Compiler) -> None:
        super()._compile(compiler)
        self.pace = []

    def begin(self) -> list[State]:
        asking = self.placement.map(self._ask_first, self._keys, self._setup)
        everyone = np.ones(len(self.job.keys), bool)
        return self.placement.map(self._tell_first, self._evaluate(asking, everyone))

    def advance(self, blocks: list[State], steps: range, running: np.ndarray) -> list[State]:
        run = self.placement.map
        for step in steps:
            blocks = run(self._tell, self._evaluate(run(self._ask, blocks), running))
            blocks = run(self._adjust, blocks) if self._is_due(step) else blocks
        return blocks

    def _evaluate(self, blocks: list[State], running: np.ndarray) -> list[tuple]:
        x, problem = self.placement.join([block.asked for block in blocks]), self.job.problem

        def for_every_seed(values: np.ndarray) -> list[np.ndarray]:
            table = np.full((len(x), *values.shape[1:]), np.nan, float_type())
            table[running] = values
            return self.placement.split(table)

        with self.job.rules.applied():
            f, g = (narrowed(np.asarray(v), x.dtype) for v in problem.evaluate_both(x[running]))
        if self.job.stops_at_failure:
            _refuse_failures(x[running], f, g)
        return list(zip(blocks, for_every_seed(f), for_every_seed(g), strict=True))


def _refuse_failures(x: np.ndarray, f: np.ndarray, g: np.ndarray) -> None:
    failed = ~(np.isfinite(f).all(axis=-1) & np.isfinite(g).all(axis=-1))
    if failed.any():
        point, objectives, constraints = (rows[failed][0].astype(float) for rows in (x, f, g))
        also = f" and the constraints {constraints.tolist()}" if constraints.size else ""
        raise EvaluationError(
            f"An evaluation failed at x = {point.tolist()}: the objectives are "
            f"{objectives.tolist()}{also}.",
            point,
        )


def _loop_pays(job: Job, devices: tuple[jax.Device, ...]) -> bool:
    """Whether to compile the problem into a loop, counting this job among those of its problem."""
    if len(devices) > 1 or form_of(devices[0].platform) != "cpu":
        return True
    size = job.algorithm.batch_size * job.problem.n_var / _NUMBERS_PER_STEP
    steps = len(job.keys) * job.steps * max(size, 1)
    total = _steps_so_far(job.algorithm, jax.tree.structure(job.problem))
    is_long = steps > MOST_SINGLE_STEPS or total[0] + steps > MOST_SINGLE_STEPS_IN_ALL
    total[0] = math.inf if is_long else total[0] + steps
    # A loop does only once the work that does not depend on x.
    fixed_work = sum(program.fixed_work for program in programs(job.problem) if program)
    return is_long or fixed_work > _MOST_FIXED_WORK


@functools.lru_cache(maxsize=128)
def _steps_so_far(*key: Hashable) -> list[float]:
    return [0]


def make_launcher(job: Job) -> Launcher:
    """Compile the job, with as many seeds in a launch as suit the devices and fit their memory."""
    on_host = job.is_stepwise
    devices = choose_devices(spread=job.is_sweep and not on_host)
    placement = Placement.plan(len(job.keys), devices, on_host)
    placement = limits.fitted(job, placement, placement.per_device * limits.bytes_per_seed(job))
    kind = HostLauncher if on_host else LoopLauncher if _loop_pays(job, devices) else StepLauncher
    while True:
        launcher = kind(job, placement)
        placement = limits.fitted(job, placement, launcher.working_bytes, launcher.states)
        if launcher.calls_lapack:
            # A batched LAPACK call waits for XLA's thread pool from inside it. Launches side by
            # side would take all of its threads and hang; one alone still uses every core.
            placement = dataclasses.replace(placement, workers=1)
        if placement.block_size == launcher.placement.block_size:
            launcher.placement = placement
            return launcher
