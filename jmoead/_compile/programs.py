"""Compiling the stages of a run side by side, and keeping them for later calls and processes."""

import contextlib
import functools
import pickle
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Self

import jax
from jax.experimental.serialize_executable import deserialize_and_load, serialize
from jax.stages import Lowered
from jaxtyping import PyTree

from jmoead._compile.disk_cache import DiskCache
from jmoead._compile.fingerprints import NamelessError, fingerprint
from jmoead._compile.lowering import Call, Code, Executable, Outline, Stage, contents
from jmoead._compile.notice import announce_compiling
from jmoead._compile.placement import Placement
from jmoead._kernels.jax_internals import compile_noting_cache, settings_token
from jmoead._kernels.memo import Memo, forget_programs
from jmoead._kernels.tracing import inheriting
from jmoead.engine.algorithm import Algorithm
from jmoead.problem.problem import Problem, programs

_WITHOUT_PROBLEM = Memo(256)


class Compiler:
    """A context in which XLA compiles or loads each stage while Python traces the next.

    Attributes:
        codes: That of each stage that was asked for. All are ready when the context ends.
    """

    def __init__(self, placement: Placement, algorithm: Algorithm) -> None:
        self.placement, self.codes = placement, list[Code]()
        self._algorithm = placement.share(algorithm)
        self._threads = ThreadPoolExecutor()
        self._loading: list[tuple[Code, Call, str]] = []
        self._settings = settings_token(), placement.devices

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, *_: object) -> None:
        try:
            if kind is None:
                self._wait()
        finally:
            self._threads.shutdown(wait=False, cancel_futures=True)

    def stage(
        self, function: Callable, block: PyTree, shared: PyTree = None, *, of_algorithm: bool = True
    ) -> Stage:
        """`function(algorithm, block, shared)`, for arguments of such shapes.

        One that is not `of_algorithm` gets None in its place, and serves all algorithms.
        """
        algorithm = self._algorithm if of_algorithm else None
        inputs, structure = jax.tree.flatten((self.placement.abstract(block), shared, algorithm))
        call = Call(function, structure, inputs)
        memo = memo_of(call.problem)
        key = function, structure, call.shapes, self._settings
        code = memo.get(key, lambda: self._made(call))
        self.codes.append(memo.put(key, self._made(call)) if code.has_failed else code)
        return Stage(self.codes[-1], jax.tree.leaves(algorithm))

    def _wait(self) -> None:
        for code, call, key in self._loading:
            if code.program.exception():  # Whatever JAX refuses is compiled again.
                code.program = self._compiled(*call.lower(self.placement), key).program
        for code in self.codes:
            code.program.result()

    @functools.cached_property
    def _disk(self) -> DiskCache | None:
        if _mapped_share() > 0.6:
            # Every CPU kernel holds memory maps, and at the system's limit LLVM kills the process.
            forget_programs()
        return DiskCache.of_user() if len(self.placement.devices) == 1 else None

    def _made(self, call: Call) -> Code:
        """From the disk, or compiled and put there.

        A stage of the library's code alone is found by name, which spares tracing it. Any other is
        found by the contents of its program.
        """
        if self._disk is None:
            return self._compiled(*call.lower(self.placement))
        device = self.placement.devices[0]
        with contextlib.suppress(NamelessError):
            key = fingerprint(device, call.description())
            return self._loaded(call, key) or self._compiled(*call.lower(self.placement), key)
        lowered, outline = call.lower(self.placement)
        with contextlib.suppress(NamelessError):
            key = fingerprint(device, contents(lowered))
            return self._loaded(call, key, outline) or self._compiled(lowered, outline, key)
        return self._compiled(lowered, outline)

    def _compiled(self, lowered: Lowered, outline: Outline, key: str | None = None) -> Code:
        def compile_and_store() -> Executable:
            program, is_from_jax_cache = compile_noting_cache(lowered)
            executable = Executable.of(program)
            # One from there would be written down without its kernels, and fail when launched.
            if key and self._disk and not is_from_jax_cache:
                with contextlib.suppress(Exception):  # Not every program can be written down.
                    entry = serialize(program), executable.working_bytes, _pickled(outline)
                    self._disk.write(key, pickle.dumps(entry))
            return executable

        announce_compiling()
        return Code(outline, self._threads.submit(inheriting(compile_and_store)))

    def _loaded(self, call: Call, key: str, outline: Outline | None = None) -> Code | None:
        if not (data := self._disk and self._disk.read(key)):
            return None
        try:
            (binary, inputs, outputs), working_bytes, pickled_outline = pickle.loads(data)
            known = outline or pickle.loads(pickled_outline)
        except Exception:
            return None

        def load(device: jax.Device) -> Executable:
            program = deserialize_and_load(binary, inputs, outputs, device.client, [device])
            return Executable(program, working_bytes)

        code = Code(known, self._threads.submit(inheriting(load), self.placement.devices[0]))
        self._loading.append((code, call, key))
        return code


def _pickled(outline: Outline) -> bytes:
    """Empty if it holds a local class of the user's. Such a stage is traced in any case."""
    with contextlib.suppress(Exception):
        return pickle.dumps(outline)
    return b""


def memo_of(problem: Problem | None) -> Memo:
    """Where to keep what is compiled for a problem, so that it is freed with its objectives."""
    objectives = problem and programs(problem)[0]
    return objectives.memo if objectives else _WITHOUT_PROBLEM


def _mapped_share() -> float:
    """The share of its allowed memory maps that this process uses; 0 where there is no limit."""
    try:
        used = Path("/proc/self/maps").read_bytes().count(b"\n")
        return used / int(Path("/proc/sys/vm/max_map_count").read_text())
    except (OSError, ValueError):
        return 0.0
