"""A sweep for test_processes.py to run in a new process: `sweep_script.py OUT [options]`."""

import argparse
import os
import signal

import jax

import jmoead
from jmoead._compile import placement
from jmoead.running import driver

parser = argparse.ArgumentParser()
parser.add_argument("out")
parser.add_argument("--devices", type=int, default=1)
parser.add_argument("--coordinator")
parser.add_argument("--rank", type=int)
parser.add_argument("--checkpoint")
parser.add_argument("--kill-at", type=int)
arguments = parser.parse_args()

jax.config.update("jax_platforms", "cpu")
jax.config.update("jax_num_cpu_devices", arguments.devices)
if arguments.coordinator:
    jax.distributed.initialize(
        arguments.coordinator, 2, arguments.rank, coordinator_bind_address=arguments.coordinator
    )
# Blocks of several seeds on any machine: a lone seed runs another program, which rounds otherwise.
placement.n_cores = lambda: 2
driver.SAVE_SECONDS = driver.WORK_PER_SAVE = 0


def progress(done, budget):
    print(done, flush=True)
    if arguments.kill_at and done >= arguments.kill_at:
        os.kill(os.getpid(), signal.SIGKILL)


problem = jmoead.Problem(
    lambda x, tilt: (x[0], tilt * (1 - x[0]) + (x[1] - 0.5) ** 2), [0, 0], [1, 1], params=2.0
)
result = jmoead.minimize(
    problem,
    jmoead.moead_de(12),
    evaluations=1200,
    seed=range(7),
    history=120,
    checkpoint=arguments.checkpoint,
    progress=progress,
)
result.save(arguments.out)
