"""Choosing how to launch a job: step by step or as a loop, and how many seeds at once."""

import dataclasses
import math

import jax

from jmoead._compile.placement import Placement, choose_devices
from jmoead._compile.programs import memo_of
from jmoead.problem.problem import programs
from jmoead.running import limits
from jmoead.running.evaluation import Evaluator
from jmoead.running.job import Job
from jmoead.running.launchers import Launcher, LoopLauncher, StepLauncher

MOST_SINGLE_STEPS = 4000
"""Of one job, over all its seeds. Their launches take about a second."""
MOST_SINGLE_STEPS_IN_ALL = 16_000
"""Of all jobs of one problem. By then their launches have taken as long as compiling a loop."""
_NUMBERS_PER_STEP = 10_000
"""A step that breeds more than this counts as several, since its launch copies the state."""
_MOST_FIXED_WORK = 10**5


def make_launcher(job: Job, evaluator: Evaluator) -> Launcher:
    """Compile the job, with as many seeds in a launch as suit the devices and fit their memory."""
    devices = choose_devices(spread=job.is_sweep and not job.passes_through_host)
    placement = Placement.plan(len(job.keys), devices, job.evaluates_on_host)
    placement = limits.fitted(job, placement, placement.per_device * limits.bytes_per_seed(job))
    is_lone_cpu = placement.has_cpu_form and len(devices) == 1
    is_stepwise = job.passes_through_host or (is_lone_cpu and not _loop_pays(job))
    while True:
        launcher = (StepLauncher if is_stepwise else LoopLauncher)(job, placement, evaluator)
        placement = limits.fitted(job, placement, launcher.working_bytes, launcher.states)
        if launcher.calls_lapack:
            # A batched LAPACK call waits for XLA's thread pool from inside it. Launches side by
            # side would take all of its threads and hang; one alone still uses every core.
            placement = dataclasses.replace(placement, workers=1)
        if placement.block_size == launcher.placement.block_size:
            launcher.placement = placement
            return launcher


def _loop_pays(job: Job) -> bool:
    """Whether to compile the problem into a loop, counting this job among those of its problem."""
    size = job.algorithm.batch_size * job.problem.n_var / _NUMBERS_PER_STEP
    steps = len(job.keys) * job.steps * max(size, 1)
    key = _loop_pays, job.algorithm, jax.tree.structure(job.problem)
    memo = memo_of(job.problem)
    total = memo.get(key, float) + steps
    is_long = steps > MOST_SINGLE_STEPS or total > MOST_SINGLE_STEPS_IN_ALL
    memo.put(key, math.inf if is_long else total)
    # A loop does only once the work that does not depend on x.
    fixed_work = sum(program.fixed_work for program in programs(job.problem) if program)
    return is_long or fixed_work > _MOST_FIXED_WORK
