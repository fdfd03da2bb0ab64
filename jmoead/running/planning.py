"""Choosing how to launch a job: step by step or as a loop, and how many seeds at once."""

import dataclasses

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


@dataclasses.dataclass
class Usage:
    """All that a process learns from running an algorithm on a problem. It goes with their code.

    Attributes:
        single_steps: Those of its jobs so far, had they all been launched one by one.
        has_loop: Whether a job has made a compiled loop worth its time.
        step_seconds: By the number of seeds, what a step last took. It sets the first chunk.
    """

    single_steps: float = 0
    has_loop: bool = False
    step_seconds: dict[int, float] = dataclasses.field(default_factory=dict)


def usage_of(job: Job) -> Usage:
    """That of its algorithm and problem, whatever their leaves."""
    return memo_of(job.problem).get(jax.tree.structure((job.algorithm, job.problem)), Usage)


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
    """Whether to compile the problem into a loop, once this job is added to its `Usage`."""
    size = job.algorithm.batch_size * job.problem.n_var / _NUMBERS_PER_STEP
    steps, usage = len(job.keys) * job.steps * max(size, 1), usage_of(job)
    usage.single_steps += steps
    usage.has_loop |= steps > MOST_SINGLE_STEPS or usage.single_steps > MOST_SINGLE_STEPS_IN_ALL
    # A loop does only once the work that does not depend on x.
    fixed_work = sum(program.fixed_work for program in programs(job.problem) if program)
    return usage.has_loop or fixed_work > _MOST_FIXED_WORK
