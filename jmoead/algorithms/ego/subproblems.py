"""Solving the subproblems on the models, all at once."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int, PRNGKeyArray

from jmoead._kernels import random
from jmoead._kernels.ordering import argsort
from jmoead._kernels.powers import exp10
from jmoead._kernels.rows import choose
from jmoead.algorithms.ego.cube import Cube, Points
from jmoead.algorithms.ego.improvement import Improvement
from jmoead.problem.sampling import valid_points

_ASCENT_STEPS = 24
_FIRST_REACH = 0.1
_RANDOM_SHARE = 0.25


def candidates(
    key: PRNGKeyArray, cube: Cube, places: Points, n_best: Int[Array, ""], count: int
) -> Points:
    """Random points, and variations of the first `n_best` places at all scales."""
    parent_key, noise_key, draw_key = random.split(key, 3)
    shape, column = (count, places.shape[1]), (count, 1)
    parents, mates = places[random.below(parent_key, n_best, (2, count))]
    draws, lots, density, kind, way, size = random.uniforms(draw_key, shape, shape, *[column] * 4)
    anywhere = cube.scaled(valid_points(draws, density, cube.lower, cube.upper, cube.signature))
    steps = way**2 * (mates - parents) + exp10(-0.5 - 2 * size) * random.normal(noise_key, shape)
    steps = jnp.where(cube.signature.columns("choice")[None], 0, steps)
    is_drawn = (kind < _RANDOM_SHARE) | (lots < kind / shape[1])
    return cube.moved(parents, jnp.where(is_drawn, anywhere - parents, steps))


def solve(improvement: Improvement, pool: Points, count: int) -> tuple[Points, Points]:
    """The solutions of the most promising gaps, and the points of the pool that they came from.

    Each point is worth most in one gap. The best point of each gap goes first, and the second best
    follow where there are few gaps.
    """
    gains = improvement.in_each_gap(pool)
    gap, merit = gains.argmax(axis=0), gains.max(axis=0)
    is_behind = merit[:, None] < merit[None]
    rivals = (is_behind & (gap[:, None] == gap[None])).sum(axis=1)
    rows = argsort((rivals * count + is_behind.sum(axis=1)).astype(merit.dtype), count)
    gain = functools.partial(improvement.below, improvement.gaps.upper[gap[rows]])
    return _ascended(gain, improvement.surrogate.cube, pool[rows]), pool[rows]


class _Ascent(NamedTuple):
    places: Points
    gain: Float[Array, "N"]
    slope: Float[Array, "N n"]
    inverse_hessian: Float[Array, "N n n"]
    reach: Float[Array, "N"]


def _ascended(gains: Callable[[Points], Array], cube: Cube, start: Points) -> Points:
    """BFGS in the variables that no bound holds. A step that fails still teaches the curvature."""

    def step(now: _Ascent, _: None) -> tuple[_Ascent, None]:
        is_free = ~jnp.where(now.slope > 0, now.places >= cube.top, now.places <= 0)
        heading = jnp.where(
            is_free, _times(now.inverse_hessian, jnp.where(is_free, now.slope, 0)), 0
        )
        share = jnp.minimum(1, now.reach / (jnp.abs(heading).max(axis=1) + 1e-30))
        trial = cube.moved(now.places, share[:, None] * heading)
        gain, pull_back = jax.vjp(gains, trial)
        slope = jnp.nan_to_num(pull_back(jnp.ones_like(gain))[0], posinf=0, neginf=0)
        slope, moved = cube.tangent(trial, slope), trial - now.places
        turn = jnp.where(moved != 0, now.slope - slope, 0)
        is_better, length = gain > now.gain, jnp.abs(moved).max(axis=1)
        best = choose(is_better, (trial, gain, slope), now[:3])
        reach = jnp.where(is_better, jnp.maximum(now.reach, 2 * length), 0.3 * length)
        return _Ascent(*best, _bfgs_update(now.inverse_hessian, moved, turn), reach), None

    count, n_var = start.shape
    first = _Ascent(
        places=start,
        gain=jnp.full(count, -jnp.inf, start.dtype),
        slope=jnp.zeros_like(start),
        inverse_hessian=jnp.tile(
            _FIRST_REACH**2 * jnp.eye(n_var, dtype=start.dtype), (count, 1, 1)
        ),
        reach=jnp.full(count, _FIRST_REACH, start.dtype),
    )
    return jax.lax.scan(step, first, length=_ASCENT_STEPS)[0].places


def _bfgs_update(inverse: Float[Array, "N n n"], s: Points, y: Points) -> Float[Array, "N n n"]:
    """Nocedal and Wright (2006), equation 6.17, where the curvature is positive."""
    curvature, image = (s * y).sum(axis=1), _times(inverse, y)
    u = s / curvature[:, None]
    v = (curvature + (y * image).sum(axis=1))[:, None] / 2 * u - image
    updated = inverse + u[:, None] * v[..., None] + v[:, None] * u[..., None]
    return choose((curvature > 1e-6) & jnp.isfinite(updated).all(axis=(1, 2)), updated, inverse)


def _times(matrices: Float[Array, "N n n"], vectors: Points) -> Points:
    return (matrices * vectors[:, None]).sum(axis=2)
