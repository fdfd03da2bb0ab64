"""Moving a run's states on, by the compiled stages that suit its problem, size and devices."""

import abc
import functools
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jaxtyping import Array, PyTree

from jmoead._kernels.tracing import float_type
from jmoead.engine.derivatives import Derivatives
from jmoead.engine.state import State
from jmoead.model.problem import Problem
from jmoead.model.result import Result
from jmoead.running import stages
from jmoead.running.evaluation import Page, evaluate_rows
from jmoead.running.job import Job
from jmoead.running.lowering import Stage
from jmoead.running.notes import Notes
from jmoead.running.placement import Placement
from jmoead.running.programs import Compiler

_SMALL_BYTES = 2**23


class Launcher(abc.ABC):
    """Moves blocks of states on.

    Attributes:
        states: The shapes of a block of them.
        pace: The seconds that one step of one seed last took with these programs, once known.
        longest_chunk: The most steps to take between two looks at the clock.
    """

    states: State
    pace: list[float]
    longest_chunk = 2**30

    def __init__(self, job: Job, placement: Placement) -> None:
        self.job, self.placement = job, placement
        self.notes = Notes(job)
        self._keys = placement.split(job.keys)
        # Problems that differ only in their names share the programs.
        self._setup = placement.share(job.setup._replace(signature=job.setup.signature.unnamed()))
        with Compiler(placement, job.algorithm) as compiler:
            self._compile(compiler)
        self.working_bytes = max(stage.program.result().working_bytes for stage in compiler.stages)
        self.calls_lapack = any(stage.calls_lapack for stage in compiler.stages)

    @abc.abstractmethod
    def _compile(self, compiler: Compiler) -> None:
        """Ask for all stages, the slowest to compile as early as can be."""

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
        return self.notes.counted(result.replace(signature=self.job.setup.signature))

    @functools.cached_property
    def _problem(self) -> Problem:
        return self.placement.share(self.job.problem)

    def _counted(self, count: int) -> tuple[Problem, Array]:
        return self._problem, self.placement.share(np.int32(count))

    def _move(self, move: Callable, blocks: list[State], running: np.ndarray) -> list[State]:
        busy = [place for place, seeds in enumerate(self.placement.split(running)) if seeds.any()]
        moved = self.placement.map(move, [blocks[place] for place in busy])
        latest = dict(zip(busy, moved, strict=True))
        return [latest.get(place, block) for place, block in enumerate(blocks)]


class AcceleratorLauncher(Launcher):
    """One launch begins, one takes a whole chunk of steps, and one gives the results."""

    def _compile(self, compiler: Compiler) -> None:
        self._begin = compiler.stage(stages.begin, self._keys[0], (self._setup, self._problem))
        self.states = self._begin.outputs
        self._advance = compiler.stage(stages.advance, self.states, self._counted(0))
        self._finish = compiler.stage(stages.finish, self.states)
        self.pace = self._advance.paces[self.job.algorithm]

    def begin(self) -> list[State]:
        return self.placement.map(self._begin, self._keys, (self._setup, self._problem))

    def advance(self, blocks: list[State], steps: range, running: np.ndarray) -> list[State]:
        chunk = self._counted(len(steps))
        return self._move(lambda block, _: self._advance(block, chunk), blocks, running)

    def _result(self, block: State, _: None) -> Result:
        return self._finish(block)


class _SharingLauncher(Launcher):
    """It begins by stages that hold no objective, which all problems of one shape share."""

    def _compile(self, compiler: Compiler) -> None:
        self._going_on, self._finishing = self.placement.share((np.False_, np.True_))
        self._ask_first = compiler.stage(stages.ask_first, self._keys[0], self._setup)
        self._tell_first = compiler.stage(stages.tell_first, self._told(self._ask_first))
        self.states = self._tell_first.outputs

    def _told(self, ask: Stage) -> tuple:
        """The shapes of the states that await values, and of those values."""
        rows, problem = ask.outputs.asked.shape[:-1], self.job.problem

        def table(*columns: int) -> Any:
            return jax.ShapeDtypeStruct((*rows, *columns), float_type())

        g, n_var = table(problem.n_constraints), problem.n_var
        derivatives = Derivatives(g, table(n_var), table(problem.signature.n_equalities, n_var))
        return ask.outputs, table(problem.n_obj), g, ask.outputs.losses and derivatives

    def _evaluation(self, compiler: Compiler, ask: Stage) -> Stage:
        batch = stages.Batch.of(ask.outputs)
        return compiler.stage(stages.evaluate, batch, self._counted(1), of_algorithm=False)

    def _begin(self, evaluate: Stage) -> list[State]:
        def first_step(keys: np.ndarray, once: tuple) -> State:
            asking = self._ask_first(keys, self._setup)
            return self._tell_first(evaluate(stages.Batch.of(asking), once).told_to(asking))

        return self.placement.map(first_step, self._keys, self._counted(1))


class LoopLauncher(_SharingLauncher):
    """On a CPU, whole chunks of steps, objectives included, are one launch."""

    def _compile(self, compiler: Compiler) -> None:
        super()._compile(compiler)
        self._last = *self._counted(0), self._finishing
        self._loop = compiler.stage(stages.advance_or_finish, self.states, self._last)
        self._evaluate_first = self._evaluation(compiler, self._ask_first)
        self.pace = self._loop.paces[self.job.algorithm]

    def begin(self) -> list[State]:
        return self._begin(self._evaluate_first)

    def advance(self, blocks: list[State], steps: range, running: np.ndarray) -> list[State]:
        chunk = *self._counted(len(steps)), self._going_on
        return self._move(lambda block, _: self._loop(block, chunk)[0], blocks, running)

    def _result(self, block: State, _: None) -> Result:
        return self._loop(block, self._last)[1]


class _AskTellLauncher(_SharingLauncher):
    """No stage of the algorithm holds the objective."""

    def _compile(self, compiler: Compiler) -> None:
        super()._compile(compiler)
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


class StepLauncher(_AskTellLauncher):
    """Each step is launched by itself, so a new JAX problem compiles only its own functions.

    It does the arithmetic of a `LoopLauncher`.
    """

    def _compile(self, compiler: Compiler) -> None:
        super()._compile(compiler)
        self._evaluate_first = self._evaluation(compiler, self._ask_first)
        self._evaluate = self._evaluation(compiler, self._ask)
        self.pace = self._evaluate.paces[self.job.algorithm]

    def begin(self) -> list[State]:
        return self._begin(self._evaluate_first)

    def advance(self, blocks: list[State], steps: range, running: np.ndarray) -> list[State]:
        schedule = list(map(self._is_due, steps))
        once, asking = jax.tree.leaves(self._counted(1)), self._ask.outputs
        places = {id(leaf): place for place, leaf in enumerate(jax.tree.leaves(asking))}
        x_at, *others = (places[id(leaf)] for leaf in jax.tree.leaves(stages.Batch.of(asking)))
        is_moved = self._evaluate.outputs.moved is not None

        def move(block: State, _: None) -> State:
            leaves = jax.tree.leaves(block)
            for is_due in schedule:
                leaves = self._ask.on_leaves(*leaves)
                batch = leaves[x_at], *(leaves[place] for place in others)
                values = list(self._evaluate.on_leaves(*batch, *once))
                leaves[x_at] = values.pop() if is_moved else leaves[x_at]
                leaves = self._tell.on_leaves(*leaves, *values)
                leaves = jax.tree.leaves(self._adjust(leaves)) if is_due else leaves
                if self.working_bytes > _SMALL_BYTES:  # Each queued launch holds its own memory.
                    jax.block_until_ready(leaves)
            return self._tell.structure.unflatten(leaves)

        return self._move(move, blocks, running)


class _RelayLauncher(_AskTellLauncher):
    """Between ask and tell, the points of all seeds pass through the host."""

    longest_chunk = 1  # An exception or Ctrl-C then loses one batch at most.

    def _compile(self, compiler: Compiler) -> None:
        super()._compile(compiler)
        self.pace = []

    @abc.abstractmethod
    def _values(
        self, blocks: list[State], running: np.ndarray, step: int
    ) -> tuple[stages.Values, np.ndarray]:
        """What to tell, the points included, and which of the rows count."""

    def _on_device(self, evaluate: Stage, blocks: list[State]) -> stages.Values:
        batches, place = list(map(stages.Batch.of, blocks)), self.placement
        values = place.join(place.map(evaluate, batches, self._counted(1)))
        return values._replace(moved=place.join(batches).x) if values.moved is None else values

    def begin(self) -> list[State]:
        asking = self.placement.map(self._ask_first, self._keys, self._setup)
        everyone = np.ones(len(self.job.keys), bool)
        return self.placement.map(self._tell_first, self._evaluated(asking, everyone, 0))

    def advance(self, blocks: list[State], steps: range, running: np.ndarray) -> list[State]:
        run = self.placement.map
        for step in steps:
            blocks = run(self._tell, self._evaluated(run(self._ask, blocks), running, step + 1))
            blocks = run(self._adjust, blocks) if self._is_due(step) else blocks
        return blocks

    def _evaluated(self, blocks: list[State], running: np.ndarray, step: int) -> list[tuple]:
        values, counted = self._values(blocks, running, step)
        if self.job.record:
            x, table = np.asarray(values.moved), np.concatenate(values[:2], axis=-1)
            self.notes.pages.append(Page.of(step, x, table, counted, self.job.problem.n_obj))
        parts = self.placement.split(values)
        return [part.told_to(block) for block, part in zip(blocks, parts, strict=True)]


class RecordingLauncher(_RelayLauncher):
    """It does the arithmetic of a `StepLauncher`, and keeps what it evaluates."""

    def _compile(self, compiler: Compiler) -> None:
        super()._compile(compiler)
        self._evaluate = [self._evaluation(compiler, ask) for ask in (self._ask_first, self._ask)]

    def _values(
        self, blocks: list[State], running: np.ndarray, step: int
    ) -> tuple[stages.Values, np.ndarray]:
        values = self._on_device(self._evaluate[step > 0], blocks)
        return values, np.broadcast_to(running[:, None], values.f.shape[:2])


class HostLauncher(_RelayLauncher):
    """The host calls the functions, on the points of all seeds at once.

    Gradients, which only a JAX problem that is being debugged can need here, come from a launch.
    """

    def _compile(self, compiler: Compiler) -> None:
        super()._compile(compiler)
        if self.job.algorithm.uses_gradients:
            self._differentiate = self._evaluation(compiler, self._ask)

    def _values(
        self, blocks: list[State], running: np.ndarray, step: int
    ) -> tuple[stages.Values, np.ndarray]:
        x, spent = self.placement.join([(block.asked, block.evaluations) for block in blocks])
        if self.job.problem.signature.n_equalities:
            x = np.asarray(self.job.problem.project(x))
        wanted = np.broadcast_to(running[:, None], x.shape[:2])
        if self.notes.novelty:
            x, wanted = self.notes.novelty.renewed(x, running, step)
        table = evaluate_rows(self.job, x, wanted, spent)
        derivatives = blocks[0].losses and self._on_device(self._differentiate, blocks).derivatives
        f, g = np.split(table, [self.job.problem.n_obj], axis=-1)
        return stages.Values._make([f, g, derivatives, x]), wanted
