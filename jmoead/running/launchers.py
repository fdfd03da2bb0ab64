"""Moving a run's states on: as a compiled loop, or by asking, evaluating and telling in turn."""

import abc
import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, PyTree

from jmoead._compile.lowering import Stage
from jmoead._compile.placement import Placement
from jmoead._compile.programs import Compiler
from jmoead._kernels.tracing import float_type
from jmoead._tracing.dependence import depends_on
from jmoead.engine.derivatives import Derivatives
from jmoead.engine.state import State
from jmoead.problem.problem import Problem
from jmoead.results.result import Result
from jmoead.running import stages
from jmoead.running.evaluation import Evaluator
from jmoead.running.job import Job

_SMALL_BYTES = 2**23


class Launcher(abc.ABC):
    """Moves blocks of states on.

    It begins by stages that hold no objective, which all problems of one shape share.

    Attributes:
        states: The shapes of a block of them.
    """

    states: State

    def __init__(self, job: Job, placement: Placement, evaluator: Evaluator) -> None:
        self.job, self.placement, self._evaluator = job, placement, evaluator
        self._keys = placement.split(job.keys)
        # Problems that differ only in their names share the programs.
        self._setup = placement.share(job.setup._replace(signature=job.setup.signature.unnamed()))
        self._going_on, self._finishing = placement.share((np.False_, np.True_))
        with Compiler(placement, job.algorithm) as compiler:
            self._ask_first = compiler.stage(stages.ask_first, self._keys[0], self._setup)
            self._tell_first = compiler.stage(
                stages.tell_first, self._told(self._ask_first.outputs)
            )
            self.states = self._tell_first.outputs
            self._compile(compiler)
            self._evaluate_first = self._evaluation(compiler, self._ask_first)
        self.working_bytes = max(code.program.result().working_bytes for code in compiler.codes)
        self.calls_lapack = any(code.outline.calls_lapack for code in compiler.codes)

    @abc.abstractmethod
    def _compile(self, compiler: Compiler) -> None:
        """Ask for the other stages, the slowest to compile first."""

    @abc.abstractmethod
    def advance(self, blocks: list[State], steps: range, running: np.ndarray) -> list[State]:
        """The states after these steps. Those of seeds that are not `running` mean nothing."""

    @abc.abstractmethod
    def _result(self, block: State, _: None) -> Result:
        """That of one block."""

    def begin(self, adopted: dict[str, PyTree], running: np.ndarray) -> list[State]:
        """The states after the initial populations. Each seed first takes the `adopted` fields."""

        def ask(start: tuple, _: None = None) -> State:
            return self._ask_first(start[0], self._setup)._replace(**start[1])

        def first_step(start: tuple, once: tuple) -> State:
            values = self._evaluate_first(stages.Batch.of(asking := ask(start)), once)
            return self._tell_first(values.told_to(asking))

        run, starts = self.placement.map, self.placement.split((self.job.keys, adopted))
        if not self.job.passes_through_host:
            return run(first_step, starts, self._counted(1))
        told = self._relayed(self._evaluate_first, run(ask, starts), running, 0)
        return run(self._tell_first, told)

    def finish(self, blocks: list[State]) -> Result:
        """The results so far, in NumPy."""
        result = self.placement.join(self.placement.map(self._result, blocks))
        return result.replace(signature=self.job.setup.signature)

    def follows_budget(self) -> bool:
        """Whether a step depends on how many there are to be. This holds for a user's parts too."""

        def step(steps: Array, states: State) -> PyTree:
            states = states._replace(clock=states.clock._replace(steps=steps))
            asking = stages.ask(self.job.algorithm, states, None)
            f, g, slopes = jax.tree.map(jnp.zeros_like, self._told(asking)[1:])
            after = stages.tell_first(self.job.algorithm, (asking, f, g, slopes), None)
            return asking.asked, after.search

        return depends_on(step, self.states.clock.steps, self.states)

    @functools.cached_property
    def _problem(self) -> Problem:
        return self.placement.share(self.job.problem)

    def _counted(self, count: int) -> tuple[Problem, Array]:
        return self._problem, self.placement.share(np.int32(count))

    def _told(self, asking: State) -> tuple:
        """The shapes of the states that await values, and of those values."""
        rows, problem = stages.Batch.of(asking).x.shape[:-1], self.job.problem

        def table(*columns: int) -> Any:
            return jax.ShapeDtypeStruct((*rows, *columns), float_type())

        g, n_var = table(problem.n_constraints), problem.n_var
        derivatives = Derivatives(g, table(n_var), table(problem.signature.n_equalities, n_var))
        return asking, table(problem.n_obj), g, asking.losses and derivatives

    def _evaluation(self, compiler: Compiler, ask: Stage) -> Any:
        """The stage that evaluates what `ask` gives; None if the host does all of that."""
        if self.job.evaluates_on_host and not ask.outputs.losses:
            return None
        batch = stages.Batch.of(ask.outputs)
        return compiler.stage(stages.evaluate, batch, self._counted(1), of_algorithm=False)

    def _relayed(
        self, evaluate: Stage | None, blocks: list[State], running: np.ndarray, step: int
    ) -> list[stages.Told]:
        """The arguments of `tell`, after the points of all seeds have passed through the host."""
        place, computed = self.placement, None
        x, spent = place.join([(block.asked, block.evaluations) for block in blocks])
        if evaluate is not None:
            batches = [*map(stages.Batch.of, blocks)]
            computed = place.join(place.map(evaluate, batches, self._counted(1)))
        parts = place.split(self._evaluator.batch(step, x, spent, running, computed))
        return [part.told_to(block) for block, part in zip(blocks, parts, strict=True)]

    def _move(self, move: Callable, blocks: list[State], running: np.ndarray) -> list[State]:
        busy = [place for place, seeds in enumerate(self.placement.split(running)) if seeds.any()]
        moved = self.placement.map(move, [blocks[place] for place in busy])
        latest = dict(zip(busy, moved, strict=True))
        return [latest.get(place, block) for place, block in enumerate(blocks)]


class LoopLauncher(Launcher):
    """A whole chunk of steps, objectives included, is one launch.

    On a CPU the same program gives the results, which spares compiling their kernels twice.
    """

    def _compile(self, compiler: Compiler) -> None:
        self._finish = None
        if self.placement.has_cpu_form:
            self._last = *self._counted(0), self._finishing
            self._loop = compiler.stage(stages.advance_or_finish, self.states, self._last)
        else:
            self._loop = compiler.stage(stages.advance, self.states, self._counted(0))
            self._finish = compiler.stage(stages.finish, self.states)

    def advance(self, blocks: list[State], steps: range, running: np.ndarray) -> list[State]:
        chunk = self._counted(len(steps))
        if self._finish:
            return self._move(lambda block, _: self._loop(block, chunk), blocks, running)
        going_on = *chunk, self._going_on
        return self._move(lambda block, _: self._loop(block, going_on)[0], blocks, running)

    def _result(self, block: State, _: None) -> Result:
        return self._finish(block) if self._finish else self._loop(block, self._last)[1]


class StepLauncher(Launcher):
    """No stage of the algorithm holds the objective, so a new problem compiles only its own.

    It does the arithmetic of a `LoopLauncher`.
    """

    def _compile(self, compiler: Compiler) -> None:
        self._review = compiler.stage(stages.adjust_or_finish, self.states, self._finishing)
        self._ask = compiler.stage(stages.ask, self.states)
        self._tell = compiler.stage(stages.tell, self._told(self._ask.outputs))
        self._schedule = compiler.stage(stages.schedule, self._keys[0], (self._setup, np.int32(0)))
        self._evaluate = self._evaluation(compiler, self._ask)
        self._window: tuple[int, list[bool]] = -1, []

    def advance(self, blocks: list[State], steps: range, running: np.ndarray) -> list[State]:
        if not self.job.passes_through_host:
            return self._move(self._on_leaves([*map(self._is_due, steps)]), blocks, running)
        run = self.placement.map
        for step in steps:
            told = self._relayed(self._evaluate, run(self._ask, blocks), running, step + 1)
            blocks = run(self._tell, told)
            blocks = run(self._adjust, blocks) if self._is_due(step) else blocks
        return blocks

    def _on_leaves(self, schedule: list[bool]) -> Callable:
        """These steps of a block, without the time that it takes to rebuild trees between them."""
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

        return move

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
