"""The rival that any user of JAX could write: Adam on fixed subproblems, each by itself."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array

from experiments.gradients.cases import Case
from jmoead import weights

RATES = 0.001, 0.003, 0.01, 0.03, 0.1, 0.3
"""In widths of the box."""


def adam(case: Case) -> Callable[[float, int], Array]:
    """From a rate and a seed to the objectives after the budget. It is told the ideal point."""
    problem, ideal = case.problem, case.front.min(axis=0)
    lower, upper = jnp.asarray(problem.lower, float), jnp.asarray(problem.upper, float)
    steps, shares = case.evaluations // case.pop_size, weights.even(case.pop_size, problem.n_obj)

    def gaps(x: Array) -> Array:
        return jnp.maximum(problem.evaluate(x) - ideal, 1e-12)

    def descend(rate: Array, start: Array, weight: Array) -> Array:
        optimizer, scale = optax.adam(optax.cosine_decay_schedule(rate, steps)), gaps(start)
        slope = jax.grad(lambda x: jax.nn.logsumexp(50 * weight * jnp.sqrt(gaps(x) / scale)))

        def step(_: Array, carry: tuple) -> tuple:
            gradient = jnp.nan_to_num(slope(carry[0]), posinf=0, neginf=0)
            change, state = optimizer.update(gradient, carry[1])
            return jnp.clip(carry[0] + (upper - lower) * change, lower, upper), state

        end, _ = jax.lax.fori_loop(0, steps, step, (start, optimizer.init(start)))
        return problem.evaluate(end)

    @jax.jit
    def run(rate: Array, seed: Array) -> Array:
        place = 0.5 if case.from_center else jax.random.uniform(jax.random.key(seed), lower.shape)
        start = lower + place * (upper - lower)
        return jax.vmap(descend, (None, None, 0))(rate, start, 0.01 + 0.98 * np.array(shares))

    return run
