"""The one entry point."""

from typing import Any

import jax
import jax.numpy as jnp

from jmoead._arrays import is_traced
from jmoead._compile import is_staging
from jmoead.algorithms.registry import factory_named
from jmoead.engine.algorithm import Algorithm
from jmoead.model.problem import Problem
from jmoead.model.result import Result
from jmoead.running import stages
from jmoead.running.blocks import Blocks
from jmoead.running.progress import Report, reporting
from jmoead.running.seeds import read_seeds


def minimize(
    problem: Problem,
    algorithm: Algorithm | str | None = None,
    *,
    evaluations: int = 25_000,
    seed: Any = 0,
    initial: Any = None,
    checkpoint: Any = None,
    history: int | None = None,
    progress: bool | Report = False,
    max_seconds: float | None = None,
    stagnation: int | None = None,
) -> Result:
    """Run `algorithm` on `problem`, once for each seed."""
    if any(o is not None for o in (initial, checkpoint, history, max_seconds, stagnation)):
        raise NotImplementedError("Only evaluations, seed and progress are supported so far.")
    if not isinstance(algorithm, Algorithm):
        algorithm = factory_named(algorithm or "auto")()
    keys, is_sweep = read_seeds(seed)
    steps = (evaluations - algorithm.pop_size) // algorithm.batch_size

    def run(keys: Any) -> Result:
        states = stages.begin(algorithm, keys, problem, None, evaluations)
        return stages.finish(algorithm, stages.advance(algorithm, states, problem, steps))

    with reporting(progress, algorithm.name, evaluations) as report:
        if not is_sweep or is_staging() or is_traced((problem, keys)):
            result = run(jnp.asarray(keys if is_sweep else keys[0]))
        else:
            blocks = Blocks(len(keys), algorithm.batch_size * problem.n_var)
            result = blocks.join(blocks.map(run, blocks.split(keys)))
        report(algorithm.pop_size + steps * algorithm.batch_size, evaluations)
    return jax.block_until_ready(result)
