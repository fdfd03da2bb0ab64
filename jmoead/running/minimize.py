"""The one entry point."""

from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np

from jmoead._arrays import is_traced
from jmoead._compile import is_staging
from jmoead.engine.algorithm import Algorithm, key_words
from jmoead.model.problem import Problem
from jmoead.model.result import Result
from jmoead.running import stages
from jmoead.running.blocks import Blocks


def minimize(
    problem: Problem, algorithm: Algorithm, *, evaluations: int = 25_000, seed: Any = 0
) -> Result:
    """Run `algorithm` on `problem`, once for each seed."""
    keys = np.stack([key_words(s) for s in seed]) if isinstance(seed, Sequence) else key_words(seed)
    steps = (evaluations - algorithm.pop_size) // algorithm.batch_size

    def run(keys: Any) -> Result:
        states = stages.begin(algorithm, keys, problem, None, evaluations)
        return stages.finish(algorithm, stages.advance(algorithm, states, problem, steps))

    if keys.ndim == 1 or is_staging() or is_traced((problem, keys)):
        return run(jnp.asarray(keys))
    blocks = Blocks(len(keys), algorithm.batch_size * problem.n_var)
    return blocks.join(blocks.map(run, blocks.split(keys)))
