"""Compiling the stages of a run side by side, and keeping them for the next call."""

import functools
import gc
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import jax
from jax.stages import Compiled, Traced
from jaxtyping import PyTree

from jmoead.running.placement import Placement, inheriting


class Programs(NamedTuple):
    """The compiled stages for one algorithm, problem and size of block.

    Attributes:
        states: The shapes of a block of states.
        working_bytes: What the largest launch needs on each device, by the compiler's account.
        calls_lapack: Whether any stage does, on a CPU.
        pace: The seconds that one step of one seed last took, once that is known.
    """

    stages: dict[str, Compiled]
    states: PyTree
    working_bytes: int
    calls_lapack: bool
    pace: list[float]


def compile_stages(
    first: Traced, trace_all: Callable[[Traced], Iterator[tuple[str, Traced]]], placement: Placement
) -> Programs:
    """The programs that `trace_all` yields, of which the last takes a block of states.

    JAX returns the same trace of the first stage for as long as nothing that matters has changed,
    its own settings included. That trace therefore stands for all of them.
    """
    shelf = _shelf(first.jaxpr, placement.devices)
    if not shelf:
        if _mapped_share() > 0.6:
            # Every CPU kernel holds memory maps, and at the system's limit LLVM kills the process.
            forget_programs()
        pending, calls_lapack = {}, False
        # XLA compiles a stage while Python traces the next.
        with ThreadPoolExecutor() as compilers:
            for name, traced in trace_all(first):
                lowered = traced.lower()
                calls_lapack |= "@lapack_" in lowered.as_text()
                pending[name] = compilers.submit(inheriting(lowered.compile))
            stages = {name: future.result() for name, future in pending.items()}
        (states, _), _ = [*stages.values()][-1].args_info
        working_bytes = max(map(_working_bytes, stages.values()))
        shelf.append(Programs(stages, states, working_bytes, calls_lapack, []))
    return shelf[0]


def forget_programs() -> None:
    """Free all compiled code, JAX's own included; whatever is needed again compiles again."""
    _shelf.cache_clear()
    jax.clear_caches()
    gc.collect()


def _mapped_share() -> float:
    """The share of its allowed memory maps that this process uses; 0 where there is no limit."""
    try:
        used = Path("/proc/self/maps").read_bytes().count(b"\n")
        return used / int(Path("/proc/sys/vm/max_map_count").read_text())
    except (OSError, ValueError):
        return 0.0


@functools.lru_cache(maxsize=128)
def _shelf(trace: Any, devices: tuple[jax.Device, ...]) -> list[Programs]:
    return []


def _working_bytes(stage: Compiled) -> int:
    report = stage.memory_analysis()
    if report is None:
        return 0
    return report.temp_size_in_bytes + report.argument_size_in_bytes + report.output_size_in_bytes
