"""The compiled programs of a run, for a JAX problem or for one on the host."""

import abc
from collections.abc import Callable, Iterator
from dataclasses import replace

import jax
import numpy as np
from jax.stages import Traced
from jaxtyping import Array, PyTree

from jmoead._kernels.tracing import float_type
from jmoead.engine.state import State
from jmoead.model.host_outputs import narrowed
from jmoead.model.result import Result
from jmoead.model.simulator import EvaluationError
from jmoead.running import limits, stages
from jmoead.running.job import Job
from jmoead.running.placement import Placement, choose_devices
from jmoead.running.programs import compile_stages


class Launcher(abc.ABC):
    """Moves blocks of states on.

    Attributes:
        programs: The compiled stages, shared with earlier jobs of the same shapes.
        longest_chunk: The most steps to take between two looks at the clock.
    """

    longest_chunk: int

    def __init__(self, job: Job, placement: Placement) -> None:
        self.job, self.placement = job, placement
        self._keys = placement.split(job.keys)
        self.programs = compile_stages(self._first_stage(), self._stages, placement)

    @abc.abstractmethod
    def _first_stage(self) -> Traced:
        """The traced stage that takes the keys."""

    @abc.abstractmethod
    def _stages(self, first: Traced) -> Iterator[tuple[str, Traced]]:
        """Trace all stages, the slowest to compile first and "finish" last."""

    @abc.abstractmethod
    def begin(self) -> list[State]:
        """The states after the initial populations."""

    @abc.abstractmethod
    def advance(self, blocks: list[State], steps: int, running: np.ndarray) -> list[State]:
        """The states some steps later. Those of seeds that are not `running` mean nothing."""

    def finish(self, blocks: list[State]) -> Result:
        """The results so far, in NumPy."""
        return self.placement.join(self._run("finish", blocks))

    def _trace(self, stage: Callable, block: PyTree, shared: PyTree = None) -> Traced:
        shapes = self.placement.abstract(block)
        return self.placement.jit(stage).trace(self.job.algorithm, shapes, shared)

    def _run(self, name: str, blocks: list[PyTree], shared: PyTree = None) -> list[PyTree]:
        return self.placement.map(self.programs.stages[name], blocks, shared)


class CompiledLauncher(Launcher):
    """Whole chunks of steps, objectives included, run on the devices."""

    longest_chunk = 2**30

    def _first_stage(self) -> Traced:
        self._setup, self._problem = self.placement.share((self.job.setup, self.job.problem))
        return self._trace(stages.begin, self._keys[0], (self._setup, self._problem))

    def _stages(self, first: Traced) -> Iterator[tuple[str, Traced]]:
        yield "advance", self._trace(stages.advance, first.out_info, self._chunk(0))
        yield "begin", first
        yield "finish", self._trace(stages.finish, first.out_info)

    def begin(self) -> list[State]:
        return self._run("begin", self._keys, (self._setup, self._problem))

    def advance(self, blocks: list[State], steps: int, running: np.ndarray) -> list[State]:
        busy = [place for place, seeds in enumerate(self.placement.split(running)) if seeds.any()]
        moved = self._run("advance", [blocks[place] for place in busy], self._chunk(steps))
        latest = dict(zip(busy, moved, strict=True))
        return [latest.get(place, block) for place, block in enumerate(blocks)]

    def _chunk(self, steps: int) -> tuple[PyTree, Array]:
        return self._problem, self.placement.share(np.int32(steps))


class HostLauncher(Launcher):
    """Ask and tell are compiled; between them the points of all seeds go to the host at once."""

    longest_chunk = 1  # An exception or Ctrl-C then loses one batch at most.

    def _first_stage(self) -> Traced:
        self._setup = self.placement.share(self.job.setup)
        return self._trace(stages.ask_first, self._keys[0], self._setup)

    def _stages(self, first: Traced) -> Iterator[tuple[str, Traced]]:
        tell_first = self._trace(stages.tell, self._told_shapes(first.out_info))
        ask = self._trace(stages.ask, tell_first.out_info)
        yield "ask", ask
        yield "tell", self._trace(stages.tell, self._told_shapes(ask.out_info))
        yield "ask_first", first
        yield "tell_first", tell_first
        yield "finish", self._trace(stages.finish, tell_first.out_info)

    def begin(self) -> list[State]:
        asking = self._run("ask_first", self._keys, self._setup)
        return self._run("tell_first", self._evaluate(asking, np.ones(len(self.job.keys), bool)))

    def advance(self, blocks: list[State], steps: int, running: np.ndarray) -> list[State]:
        for _ in range(steps):
            blocks = self._run("tell", self._evaluate(self._run("ask", blocks), running))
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

    def _told_shapes(self, asking: PyTree) -> tuple:
        rows, problem = asking.asked.shape[:-1], self.job.problem
        widths = problem.n_obj, problem.n_constraints
        return asking, *(jax.ShapeDtypeStruct((*rows, n), float_type()) for n in widths)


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


def make_launcher(job: Job) -> Launcher:
    """Compile the job, with as many seeds in a launch as suit the devices and fit their memory."""
    on_host = job.is_stepwise
    devices = choose_devices(spread=job.is_sweep and not on_host)
    placement = Placement.plan(len(job.keys), devices, on_host)
    placement = limits.fitted(job, placement, placement.per_device * limits.bytes_per_seed(job))
    while True:
        launcher = (HostLauncher if on_host else CompiledLauncher)(job, placement)
        programs = launcher.programs
        placement = limits.fitted(job, placement, programs.working_bytes, programs.states)
        if programs.calls_lapack:
            # A batched LAPACK call waits for XLA's thread pool from inside it. Launches side by
            # side would take all of its threads and hang; one alone still uses every core.
            placement = replace(placement, workers=1)
        if placement == launcher.placement:
            return launcher
