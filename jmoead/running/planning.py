"""Choosing how to launch a job: step by step or as a loop, and how many seeds at once."""

import dataclasses
import functools
import math
from collections.abc import Hashable

import jax

from jmoead._kernels.platforms import form_of
from jmoead.model.problem import programs
from jmoead.running import limits
from jmoead.running.job import Job
from jmoead.running.launchers import (
    AcceleratorLauncher,
    HostLauncher,
    Launcher,
    LoopLauncher,
    RecordingLauncher,
    StepLauncher,
)
from jmoead.running.placement import Placement, choose_devices

MOST_SINGLE_STEPS = 4000
"""Of one job, over all its seeds. Their launches take about a second."""
MOST_SINGLE_STEPS_IN_ALL = 16_000
"""Of all jobs of one problem. By then their launches have taken as long as compiling a loop."""
_NUMBERS_PER_STEP = 10_000
"""A step that breeds more than this counts as several, since its launch copies the state."""
_MOST_FIXED_WORK = 10**5


def make_launcher(job: Job) -> Launcher:
    """Compile the job, with as many seeds in a launch as suit the devices and fit their memory."""
    on_host = job.evaluates_on_host
    devices = choose_devices(spread=job.is_sweep and not (on_host or job.record))
    placement = Placement.plan(len(job.keys), devices, on_host)
    placement = limits.fitted(job, placement, placement.per_device * limits.bytes_per_seed(job))
    kind = _kind(job, devices)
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


def _kind(job: Job, devices: tuple[jax.Device, ...]) -> type[Launcher]:
    if job.evaluates_on_host:
        return HostLauncher
    if job.record:
        return RecordingLauncher
    if form_of(devices[0].platform) != "cpu":
        return AcceleratorLauncher
    return LoopLauncher if len(devices) > 1 or _loop_pays(job) else StepLauncher


def _loop_pays(job: Job) -> bool:
    """Whether to compile the problem into a loop, counting this job among those of its problem."""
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
