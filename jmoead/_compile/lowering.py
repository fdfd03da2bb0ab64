"""Lowering a stage of a run to a program on flat lists of arrays, and calling that."""

import functools
import hashlib
import re
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
from jax.stages import Compiled, Lowered
from jaxtyping import PyTree

from jmoead._compile.fingerprints import NamelessError
from jmoead._compile.placement import Placement
from jmoead._kernels.jax_internals import abridged_text, constants_beside_text
from jmoead.engine import settings
from jmoead.problem.problem import Problem

_LARGEST_CONSTANT = 10**6


class Outline(NamedTuple):
    """What tracing a stage has shown.

    Attributes:
        outputs: Their shapes.
        passed_on: For each output that is an unchanged input, its place and that of the input.
            Leaving those out of the program spares their copies, and half the time of a launch.
        calls_lapack: Whether it does, on a CPU.
    """

    outputs: PyTree
    passed_on: list[tuple[int, int]]
    calls_lapack: bool


class Call(NamedTuple):
    """`function(algorithm, block, shared)`, with the arguments as a list of leaves.

    Attributes:
        structure: That of (block, shared, algorithm).
    """

    function: Callable
    structure: Any
    inputs: list[Any]

    @property
    def shapes(self) -> tuple:
        return tuple((leaf.shape, leaf.dtype) for leaf in self.inputs)

    @property
    def problem(self) -> Problem | None:
        """The one among the arguments, if any."""
        nodes = jax.tree.leaves(self.structure.unflatten(self.inputs), _is_problem)
        return next(filter(_is_problem, nodes), None)

    def description(self) -> tuple:
        """All that tracing would see, for `fingerprint`."""
        if self.problem:
            raise NamelessError
        shapes = [(shape, str(dtype)) for shape, dtype in self.shapes]
        *_, algorithm = self.structure.unflatten([None] * len(self.inputs))
        return self.function, settings.identity(algorithm), str(self.structure), shapes

    def lower(self, placement: Placement) -> tuple[Lowered, Outline]:
        """Trace it, as a function from leaves to those leaves that change."""
        outputs, passed_on = [], list[tuple[int, int]]()

        def flat(*inputs: jax.Array) -> list[jax.Array]:
            block, shared, algorithm = self.structure.unflatten(inputs)
            results = placement.spread(functools.partial(self.function, algorithm))(block, shared)
            outputs.append(jax.tree.map(lambda a: jax.ShapeDtypeStruct(a.shape, a.dtype), results))
            sources, leaves = {id(a): at for at, a in enumerate(inputs)}, jax.tree.leaves(results)
            passed_on.extend(
                (at, sources[id(a)]) for at, a in enumerate(leaves) if id(a) in sources
            )
            return [leaf for leaf in leaves if id(leaf) not in sources]

        flat.__name__ = self.function.__name__
        # With unused inputs dropped, the text would not say which of them a program takes.
        lowered = placement.jit(flat, keep_unused=True).lower(*self.inputs)
        calls_lapack = "@lapack_" in abridged_text(lowered, _LARGEST_CONSTANT)
        return lowered, Outline(outputs[0], passed_on, calls_lapack)


def contents(lowered: Lowered) -> tuple[str, list[bytes]]:
    """All that a program is made of, for `fingerprint`.

    Raises:
        NamelessError: If it calls back into this process, or has a constant so large that writing
            it down would take longer than compiling it.
    """
    constants = constants_beside_text(lowered)
    if constants is None or any(array.size > _LARGEST_CONSTANT for array in constants):
        raise NamelessError
    if re.search("callback|__elided__", abridged_text(lowered, _LARGEST_CONSTANT)):
        raise NamelessError
    return lowered.as_text(), [hashlib.sha256(array.tobytes()).digest() for array in constants]


def _is_problem(node: object) -> bool:
    return isinstance(node, Problem)


class Executable(NamedTuple):
    """A compiled program, and what a launch needs on each device by the compiler's account."""

    launch: Compiled
    working_bytes: int

    @classmethod
    def of(cls, program: Compiled) -> "Executable":
        if (use := program.memory_analysis()) is None:
            return cls(program, 0)
        sizes = use.temp_size_in_bytes, use.argument_size_in_bytes, use.output_size_in_bytes
        return cls(program, sum(sizes))


@dataclass
class Code:
    """What is kept of a stage. It may still be compiling."""

    outline: Outline
    program: Future[Executable]

    @property
    def has_failed(self) -> bool:
        program = self.program
        return program.cancelled() or (program.done() and program.exception() is not None)


class Stage:
    """A function of a block of seeds and of what all blocks share, for one algorithm's settings."""

    def __init__(self, code: Code, settings: list[jax.Array]) -> None:
        self._code, self._settings, self.outputs = code, settings, code.outline.outputs
        self.structure: Any = jax.tree.structure(self.outputs)

    def __call__(self, block: PyTree, shared: PyTree = None) -> PyTree:
        return self.structure.unflatten(self.on_leaves(*jax.tree.leaves((block, shared))))

    def on_leaves(self, *leaves: jax.Array) -> list[jax.Array]:
        """The same call, without the time that it takes to take trees apart and rebuild them."""
        inputs = *leaves, *self._settings
        outputs = self._code.program.result().launch(*inputs)
        for place, source in self._code.outline.passed_on:
            outputs.insert(place, inputs[source])
        return outputs
