"""Fitting a Gaussian process to each output: its length scales, its noise and its warp."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jmoead._kernels.control import map_solver, update_if
from jmoead._kernels.linear_algebra import dot, inverse_cholesky
from jmoead.algorithms.ego.cube import Cube, Points
from jmoead.algorithms.ego.matern import anchored_kernel, variogram, variogram_slope
from jmoead.algorithms.ego.models import LEAST_NOISE, Model, Surrogate
from jmoead.algorithms.ego.warping import MOST_BEND, Warp

_LENGTH_RANGE = 0.01, 100.0
_MOST_NOISE = 10.0
_FIRST_STEP, _STEP_RANGE = 0.3, (0.05, 1.0)


class Hyperparameters(NamedTuple):
    """Those of each output, and the state of their search by Rprop.

    Attributes:
        values: The log of each length scale, the log of the noise, and the bend of the warp.
        steps: The last change of each.
    """

    values: Float[Array, "*outputs n+2"]
    steps: Float[Array, "*outputs n+2"]

    @classmethod
    def first(cls, n_outputs: int, n_var: int, noisy: bool) -> "Hyperparameters":
        """The modes of the priors."""
        values = jnp.tile(_prior(n_var, noisy)[0], (n_outputs, 1))
        return cls(values, jnp.full_like(values, _FIRST_STEP))


def fit(
    cube: Cube,
    places: Points,
    values: Float[Array, "outputs C"],
    limits: Float[Array, "outputs"],
    start: Hyperparameters,
    steps: int,
) -> tuple[Surrogate, Hyperparameters]:
    """Take some steps towards the most probable hyperparameters.

    Args:
        cube: The variables.
        places: Of the data.
        values: NaN where an output has none.
        limits: A value that each warp must reach.
        start: Those of the last fit.
        steps: Each costs a Cholesky factorisation for each output.
    """
    gaps = cube.squared_gaps(places, places)
    modes, deviations = _prior(places.shape[1], cube.signature.stochastic)

    def fit_one(values: Array, limit: Array, start: Hyperparameters) -> tuple:
        known, least, most = ~jnp.isnan(values), jnp.nanmin(values), jnp.nanmax(values)
        low, high = jnp.fmin(least, limit), jnp.fmax(most, limit)
        high = jnp.where(high > low, high, low + jnp.maximum(jnp.abs(low), 1))
        values = jnp.where(known, values, low)

        def step(_: Array, now: tuple[Model, Hyperparameters]) -> tuple[Model, Hyperparameters]:
            at = now[1].values
            model, slope = _conditioned(gaps, values, known, Warp(low, high, at[-1]), at)
            return model, _climbed(now[1], slope + (modes - at) / deviations**2)

        warp = Warp(low, high, start.values[-1])
        constant = Model(
            warp=warp,
            rates=jnp.zeros_like(places[0]),
            unit=jnp.ones_like(low),
            anchored=jnp.zeros_like(values),
            whiten=jnp.zeros_like(gaps[..., 0]),
            whitened=jnp.zeros_like(values),
            mean=warp.apply(jnp.fmin(least, high)),
            variance=jnp.full_like(low, 1e-4),
        )
        return update_if(
            most > least, lambda now: jax.lax.fori_loop(0, steps, step, now), (constant, start)
        )

    models, reached = map_solver(fit_one, values, limits, start)
    return Surrogate(cube, places, models), reached


def _conditioned(
    gaps: Float[Array, "C C n"], values: Array, known: Bool[Array, "C"], warp: Warp, at: Array
) -> tuple[Model, Float[Array, "n+2"]]:
    """The model at these hyperparameters, and the gradient of its restricted log likelihood.

    The mean and the variance take their most likely values. The likelihood is that of the values
    before their warping, so it includes the warp's slopes (Snelson et al., 2003).
    """
    rates, noise, ones = 5 * jnp.exp(-2 * at[:-2]), jnp.exp(at[-2]), known.astype(values.dtype)
    squares, both = dot(gaps, rates), ones[:, None] * ones[None]
    between = variogram(squares)
    unit = jnp.maximum((between[0] * ones).max(), 1e-12)
    anchored = between[0] / unit
    kernel = anchored_kernel(between / unit, anchored, anchored)
    whiten = inverse_cholesky(kernel * both, jnp.where(known, noise, 1)) * both

    def warped(bend: Array) -> tuple[Array, Array]:
        bent = warp._replace(bend=bend)
        targets = bent.apply(values)
        return targets, -jnp.log(bent.slope(targets))

    (targets, _), (shifts, stretches) = jax.jvp(warped, (warp.bend,), (jnp.ones_like(warp.bend),))
    basis, whitened = dot(whiten, ones), dot(whiten, targets)
    mean = dot(basis, whitened) / dot(basis, basis)
    whitened -= mean * basis
    variance = (dot(whitened, whitened) + 1e-12) / jnp.maximum(ones.sum() - 1, 1)

    # Each derivative is tr((ααᵀ - P) ∂K) / 2, where P is K⁻¹ without the mean (Harville, 1977).
    alpha, level = dot(whitened, whiten), dot(basis, whiten)
    excess = jnp.outer(alpha, alpha) / variance - dot(whiten.T, whiten)
    excess += jnp.outer(level, level) / dot(basis, basis)
    by_pair = (excess * variogram_slope(squares)).ravel()
    lengths = rates / unit * dot(by_pair, gaps.reshape(-1, len(rates)))
    # Values at an end of the range, such as many violations of 0, would bend the warp without end.
    inner = known & (values > warp.low) & (values < warp.high)
    stretch = jnp.where(inner, stretches, 0).sum() / jnp.maximum(inner.sum(), 1).astype(ones.dtype)
    bend = stretch * (ones.sum() - 1) - dot(alpha, shifts) / variance
    slope = jnp.append(lengths, jnp.stack([noise * jnp.trace(excess) / 2, bend]))
    return Model(warp, rates, unit, anchored, whiten, whitened, mean, variance), slope


def _prior(n_var: int, noisy: bool) -> tuple[Array, Array]:
    """The modes and deviations of normal priors. Length scales grow with √n (Hvarfner, 2024)."""
    modes = [math.log(n_var**0.5 / 2)] * n_var + [math.log(0.01 if noisy else LEAST_NOISE), 0]
    return jnp.array(modes), jnp.array([1.5] * n_var + [3, 3])


def _climbed(now: Hyperparameters, slope: Array) -> Hyperparameters:
    """A step grows while its sign stays, and shrinks when that turns (Riedmiller, 1993)."""
    growth = jnp.where(slope * now.steps > 0, 1.3, 0.5)
    size = jnp.clip(jnp.abs(now.steps) * growth, *_STEP_RANGE)
    steps, n_var = jnp.where(slope > 0, size, -size), len(slope) - 2
    least = [math.log(_LENGTH_RANGE[0])] * n_var + [math.log(LEAST_NOISE), -MOST_BEND]
    most = [math.log(_LENGTH_RANGE[1])] * n_var + [math.log(_MOST_NOISE), MOST_BEND]
    return Hyperparameters(jnp.clip(now.values + steps, jnp.array(least), jnp.array(most)), steps)
