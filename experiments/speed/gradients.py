"""The cost of differentiating through a solve, against that of the solve itself."""

import statistics
import timeit
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

import jmoead

N_VAR, N_DIRECTIONS, EVALUATIONS = 30, 32, 20_000


def _shifted_zdt1(x: jax.Array, centers: jax.Array) -> tuple[jax.Array, jax.Array]:
    distance = 1 + 9 * jnp.mean((x[1:] - centers) ** 2)
    return x[0], distance - jnp.sqrt(x[0] * distance)


def _warm_seconds(call: Callable[[], Any], repeats: int) -> float:
    times = timeit.repeat(lambda: jax.block_until_ready(call()), number=1, repeat=repeats + 1)
    return statistics.median(times[1:])


def measure(repeats: int = 9) -> dict[str, float]:
    """Median warm seconds of the forward pass of `jax.vjp` and of its backward pass alone."""
    centers = jnp.linspace(0.2, 1.2, N_VAR - 1)  # The last few optima rest on their bounds.
    problem = jmoead.Problem(_shifted_zdt1, jnp.zeros(N_VAR), jnp.ones(N_VAR), params=centers)
    directions = jmoead.weights.even(N_DIRECTIONS, 2) + 0.05

    def solve(params: jax.Array) -> tuple[tuple[jax.Array, jax.Array], jax.Array]:
        shifted = problem.with_params(params)
        points = jmoead.pareto_points(shifted, directions, [0, 0], evaluations=EVALUATIONS)
        return (points.x, points.f), points.converged

    forward = jax.jit(lambda params: jax.vjp(solve, params, has_aux=True))
    backward = jax.jit(lambda pull_back, cotangents: pull_back(cotangents))
    outputs, pull_back, converged = forward(centers)
    return {
        "forward_seconds": _warm_seconds(lambda: forward(centers), repeats),
        "backward_seconds": _warm_seconds(lambda: backward(pull_back, outputs), repeats),
        "converged_share": float(converged.mean()),
    }
