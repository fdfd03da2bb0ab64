"""Timing sweeps, each in a new process so that compilation and peak memory are its own."""

import compileall
import functools
import multiprocessing
import resource
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple, TypeVar

import jax
import numpy as np

import jmoead
import problems
from jmoead.algorithms.registry import factory_named
from jmoead.comparison import scoring
from jmoead.running import planning

Value = TypeVar("Value")
SPAWN = multiprocessing.get_context("spawn")


class Task(NamedTuple):
    """A sweep of one problem. `sizes` are as for `problems.get`."""

    name: str
    sizes: dict[str, Any]
    pop_size: int
    evaluations: int
    n_seeds: int = 30

    def problem(self) -> jmoead.Problem:
        return problems.get(self.name, **self.sizes)

    def sweep(self, algorithm: str) -> Callable[..., jmoead.Result]:
        """`minimize` as a user calls it, on all seeds unless given a `seed`."""
        return functools.partial(
            jmoead.minimize,
            self.problem(),
            factory_named(algorithm)(self.pop_size),
            evaluations=self.evaluations,
            seed=range(self.n_seeds),
        )

    def igd_of_each(self, fronts: list[np.ndarray]) -> list[float]:
        """Against 5,000 points of the true front."""
        reference = problems.true_front(self.name, 5000, **self.sizes)
        return [scoring.igd(front, reference) for front in fronts]

    def igd(self, fronts: list[np.ndarray]) -> float:
        """The mean over the runs."""
        return statistics.fmean(self.igd_of_each(fronts))

    def score(self, result: jmoead.Result) -> float:
        """The IGD of a sweep's first 30 runs."""
        f, valid = np.asarray(result.f)[:30], np.asarray(result.valid)[:30]
        return self.igd([points[mask] for points, mask in zip(f, valid, strict=True)])

    def nanoseconds(self, seconds: float) -> float:
        """Wall time for each evaluation of the sweep."""
        return 1e9 * seconds / (self.evaluations * self.n_seeds)


ZDT1 = Task("zdt1", {"n_var": 30}, 100, 50_000)
DTLZ2 = Task("dtlz2", {"n_var": 10}, 300, 75_000)
UF1 = Task("uf1", {"n_var": 30}, 100, 50_000)


class Timing(NamedTuple):
    """Seconds of a warm sweep and of one seed alone, and peak memory in GB."""

    warm: float
    alone: float
    memory: float
    igd: float


def timed(call: Callable[[], Value]) -> tuple[float, Value]:
    """The seconds that a call takes, and its value."""
    start = time.perf_counter()
    value = jax.block_until_ready(call())
    return time.perf_counter() - start, value


def median_seconds(call: Callable[[], Any]) -> float:
    """Of three to fifteen calls, as many as begin within four seconds."""
    times = [timed(call)[0]]
    while len(times) < 3 or (len(times) < 15 and sum(times) < 4):
        times.append(timed(call)[0])
    return statistics.median(times)


def compile_bytecode() -> None:
    """An installed package has its bytecode, as the peers do; a checkout may not."""
    for package in (jmoead, problems):
        compileall.compile_dir(package.__path__[0], quiet=2)


def in_new_process(function: Callable[..., Value], *arguments: Any) -> Value:
    """Call a function of this package with nothing compiled yet."""
    with ProcessPoolExecutor(1, mp_context=SPAWN) as pool:
        return pool.submit(function, *arguments).result()


def measure(algorithm: str, task: Task) -> Timing:
    """Time `minimize` as a user calls it."""
    return in_new_process(_measure, algorithm, task)


def compiling(algorithm: str, task: Task) -> float:
    """The seconds of a first call that stops after the initial populations."""
    jax.config.update("jax_enable_compilation_cache", False)
    run = task.sweep(algorithm)
    return timed(lambda: run(max_seconds=0))[0]


def over_baseline(algorithm: str, task: Task) -> tuple[float, float, float]:
    """Seconds of a warm sweep, its ratio to `moead_de` in turns, and IGD."""
    run, run_baseline = task.sweep(algorithm), task.sweep("moead_de")
    result = run()
    run_baseline()
    own, baseline = np.median([(timed(run)[0], timed(run_baseline)[0]) for _ in range(5)], axis=0)
    return own, 1 if algorithm == "moead_de" else own / baseline, task.score(result)


def one_run(algorithm: str, task: Task) -> tuple[float, float]:
    """The seconds of a warm sweep, repeated only while that is quick, and the peak memory in GB."""
    jax.config.update("jax_enable_compilation_cache", False)
    planning.MOST_SINGLE_STEPS = 0  # Single launches would slow the small sizes, and hide growth.
    run = task.sweep(algorithm)
    run(evaluations=2 * task.pop_size)
    seconds = timed(run)[0]
    return median_seconds(run) if seconds < 10 else seconds, _peak_memory()


def _measure(name: str, task: Task) -> Timing:
    jax.config.update("jax_enable_compilation_cache", False)
    run = task.sweep(name)
    result = run()
    warm = median_seconds(run)
    run(seed=0)
    alone = statistics.median(timed(lambda: run(seed=0))[0] for _ in range(3))
    return Timing(warm, alone, _peak_memory(), task.score(result))


def _peak_memory() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
