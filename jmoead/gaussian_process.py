"""Gaussian process regression with a linear mean and a squared exponential kernel.

This is the model of the Pareto front in MOEA/D-AWG (Wu et al., 2017). Everything here works under
`jit` and `vmap`, with a mask in place of a changing number of training rows. Time is cubic in the
rows, and the code is meant for hundreds of them.
"""

import functools
import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, PRNGKeyArray

from jmoead._checks import warn_user, whole_number, within
from jmoead._kernels import random
from jmoead._kernels.blocks import in_blocks
from jmoead._kernels.linear_algebra import dot, inverse_cholesky
from jmoead._kernels.reductions import masked_max, masked_min, row_all, row_sum
from jmoead._kernels.tracing import float_type, is_traced

__all__ = ["GaussianProcess", "fit", "latin_hypercube"]

Scalar = Float[Array, ""]

_STARTS = [(length, ratio) for length in (0.2, 0.07, 0.025, 0.008) for ratio in (0.01, 0.3)]
"""ℓ as a share of the inputs' extent, and σ_n² / σ_f². From too long an ℓ, waves pass for noise.
With too little noise allowed for, a short ℓ looks worse than it is."""


class GaussianProcess(NamedTuple):
    """A regression model, as a pytree. `fit` makes one; so does giving the fields yourself.

    The prior has mean slope·s + intercept and covariance k(s, s′) = σ_f²·exp(-‖s - s′‖² / 2ℓ²),
    and observations add noise of variance σ_n² (Rasmussen and Williams, 2006).

    Attributes:
        inputs: One training point a row.
        targets: The value observed at each.
        mask: The rows that count. Rows that are not finite never do.
        slope: The prior mean's slope in each input dimension.
        intercept: The prior mean at the origin.
        length_scale: ℓ, the distance over which values are correlated.
        signal_variance: σ_f², the variance of the function about its prior mean.
        noise_variance: σ_n². So that the factorisation cannot fail, it is read as at least
            σ_f² times the machine epsilon times the number of rows that count (16, if fewer).

    Example:
        >>> process = jmoead.gaussian_process.GaussianProcess(
        ...     inputs=jnp.zeros((1, 1)), targets=jnp.array([2.0]), mask=jnp.array([True]),
        ...     slope=jnp.zeros(1), intercept=0.0,
        ...     length_scale=1.0, signal_variance=1.0, noise_variance=1.0,
        ... )
        >>> mean, variance = process.predict([[0.0], [100.0]])  # at the data, and far away
        >>> np.round(mean.tolist(), 3).tolist(), np.round(variance.tolist(), 3).tolist()
        ([1.0, 0.0], [0.5, 1.0])
    """

    inputs: Float[Array, "n d"]
    targets: Float[Array, "n"]
    mask: Bool[Array, "n"]
    slope: Float[Array, "d"]
    intercept: Scalar
    length_scale: Scalar
    signal_variance: Scalar
    noise_variance: Scalar

    def predict(
        self, inputs: Float[ArrayLike, "k d"]
    ) -> tuple[Float[Array, "k"], Float[Array, "k"]]:
        """The posterior mean at each row of `inputs`, and its variance without the noise.

        They are prior + kᵀK⁻¹r and σ_f² - kᵀK⁻¹k. K is the covariance of the targets, r their
        residuals from the prior mean, and k their covariance with the new point.

        Args:
            inputs: One new point a row.

        Example:
            >>> inputs = jnp.linspace(0, 1, 8)[:, None]
            >>> process = jmoead.gaussian_process.fit(inputs, 1 + 2 * inputs[:, 0])
            >>> mean, variance = process.predict([[0.25]])
            >>> round(float(mean[0]), 2), round(float(variance[0]), 2)
            (1.5, 0.0)
        """
        inputs, n_dims = jnp.asarray(inputs, float_type()), jnp.shape(self.inputs)[-1]
        if inputs.ndim != 2 or inputs.shape[1] != n_dims:
            raise ValueError(f"inputs must have shape (k, {n_dims}), got {inputs.shape}.")
        return _predict(self, inputs)

    def log_likelihood(self) -> Scalar:
        """The log marginal likelihood of the targets, -(rᵀK⁻¹r + log det 2πK) / 2.

        K is their covariance, noise included, and r their residuals from the prior mean.

        Example:
            >>> data = jnp.zeros((1, 1)), jnp.array([2.0]), jnp.array([True])
            >>> process = jmoead.gaussian_process.GaussianProcess(*data, jnp.zeros(1), 0, 1, 1, 1)
            >>> round(float(process.log_likelihood()), 3)  # -(4 / 2 + log(4π)) / 2
            -2.266
        """
        return _log_likelihood(self)


def _training_rows(
    inputs: ArrayLike, targets: ArrayLike, mask: ArrayLike | None
) -> tuple[Array, Array, Array]:
    """Checked training data, with zeros in the rows that do not count."""
    inputs, targets = jnp.asarray(inputs, float_type()), jnp.asarray(targets, float_type())
    if inputs.ndim != 2 or inputs.size == 0:
        raise ValueError(
            f"inputs must have shape (n_points, n_dims), neither 0, got {inputs.shape}. "
            "Batch with jax.vmap."
        )
    mask = jnp.ones(len(inputs), bool) if mask is None else jnp.asarray(mask)
    for name, column in (("targets", targets), ("mask", mask)):
        if column.shape != (len(inputs),):
            raise ValueError(f"{name} must have shape ({len(inputs)},), got {column.shape}.")
    if mask.dtype != bool:
        raise TypeError(f"mask must hold one bool for each row of inputs, got {mask.dtype}.")
    mask = mask & row_all(jnp.isfinite(inputs)) & jnp.isfinite(targets)
    return jnp.where(mask[:, None], inputs, 0), jnp.where(mask, targets, 0), mask


def _squared_distances(rows: Array, others: Array) -> Array:
    return row_sum(jnp.square(rows[:, None] - others[None]))


def _correlation(scaled_squares: Array, counts: Array) -> Array:
    # Cutting the tail at e^-40 keeps slow denormal numbers out of the factorisation.
    return jnp.where(counts & (scaled_squares < 80), jnp.exp(-scaled_squares / 2), 0)


def _count(mask: Array, least: int = 0) -> Scalar:
    return jnp.maximum(mask.sum(), least).astype(float_type())


def _least_noise_ratio(mask: Array) -> Scalar:
    return _count(mask, least=16) * jnp.finfo(float_type()).eps


def _checked(process: GaussianProcess) -> GaussianProcess:
    """The same model with clean training rows, and all its numbers in one float type."""
    hyperparameters = (jnp.asarray(value, float_type()) for value in process[3:])
    return GaussianProcess(*_training_rows(*process[:3]), *hyperparameters)


def _trend(process: GaussianProcess, inputs: Array) -> Array:
    return row_sum(inputs * process.slope[None])


def _condition(process: GaussianProcess) -> tuple[Array, Array]:
    """L⁻¹ for LLᵀ = covariance / σ_f², and L⁻¹(targets - prior mean)."""
    inputs, targets, mask = process[:3]
    squares = _squared_distances(inputs, inputs) / process.length_scale**2
    ratio = jnp.maximum(process.noise_variance / process.signal_variance, _least_noise_ratio(mask))
    # A row that does not count becomes a row of the identity, which changes no result.
    correlation = _correlation(squares, mask[:, None] & mask[None])
    whiten = inverse_cholesky(correlation, jnp.where(mask, ratio, 1))
    residuals = jnp.where(mask, targets - _trend(process, inputs) - process.intercept, 0)
    return whiten, dot(whiten, residuals)


@jax.jit
def _predict(process: GaussianProcess, queries: Array) -> tuple[Array, Array]:
    process = _checked(process)
    whiten, whitened = _condition(process)

    def at(queries: Array) -> tuple[Array, Array]:
        squares = _squared_distances(queries, process.inputs) / process.length_scale**2
        loadings = dot(_correlation(squares, process.mask[None]), whiten.T)
        mean = _trend(process, queries) + process.intercept + dot(loadings, whitened)
        return mean, process.signal_variance * jnp.maximum(1 - jnp.square(loadings).sum(axis=1), 0)

    return in_blocks(at, queries, len(process.inputs))


def _log_density(whiten: Array, misfit: Scalar, variance: Scalar, count: Array) -> Scalar:
    spread = count * jnp.log(2 * math.pi * variance) - 2 * jnp.log(jnp.diagonal(whiten)).sum()
    return -(misfit / variance + spread) / 2


@jax.jit
def _log_likelihood(process: GaussianProcess) -> Scalar:
    process = _checked(process)
    whiten, whitened = _condition(process)
    misfit = jnp.square(whitened).sum()
    return _log_density(whiten, misfit, process.signal_variance, _count(process.mask))


def fit(
    inputs: Float[ArrayLike, "n d"],
    targets: Float[ArrayLike, "n"],
    mask: Bool[ArrayLike, "n"] | None = None,
    steps: int = 16,
    *,
    min_noise_variance: float = 1e-6,
) -> GaussianProcess:
    """Choose the hyperparameters that maximise the marginal likelihood.

    The best mean and σ_f² have closed forms, so Adam searches only ℓ and σ_n² / σ_f², from the best
    of a small grid, and the best step is kept. With at most d + 1 rows the mean alone fits
    the data, and σ_f stays 0.3 and σ_n 0.01. Wu et al. (2017) describe no optimiser: this one is a
    reconstruction.

    Args:
        inputs: One training point a row. All dimensions share ℓ, so scale them alike.
        targets: The value observed at each.
        mask: The rows that count. Rows that are not finite never do.
        steps: Optimiser steps, each of one Cholesky factorisation.
        min_noise_variance: The least σ_n². The default suits targets of order 1.

    Example:
        >>> inputs = jnp.linspace(0, 1, 8)[:, None]
        >>> process = jmoead.gaussian_process.fit(inputs, 1 + 2 * inputs[:, 0])
        >>> round(float(process.slope[0]), 2), round(float(process.intercept), 2)
        (2.0, 1.0)
    """
    steps = whole_number("steps", steps)
    floor = within("min_noise_variance", min_noise_variance, 1e-30, 1e30)
    rows = _training_rows(inputs, targets, mask)
    if not is_traced((inputs, targets, mask, rows)):
        _warn_if_rounded_away(np.column_stack([inputs, targets])[np.asarray(rows[2])])
    return _fit(*rows, floor, steps)


def _warn_if_rounded_away(columns: np.ndarray) -> None:
    spread = np.ptp(columns, axis=0) if len(columns) else 0
    lost = np.abs(columns - columns.astype(float_type())).max(axis=0, initial=0)
    if np.any((spread > 0) & (lost > 1e-3 * spread)):
        warn_user(
            f"The inputs or targets vary too little beside their size for {float_type()}. "
            "Subtract their mean, or set jax_enable_x64."
        )


def _profile(
    logs: Float[Array, "2"], squares: Array, columns: Array, mask: Array, min_noise: float
) -> tuple[Scalar, Float[Array, "2"], tuple[Array, Scalar]]:
    """The likelihood at log ℓ and log(σ_n² / σ_f²), its gradient, and the best mean and σ_f².

    `columns` holds the basis of the mean, then the targets.
    """
    length, ratio = jnp.exp(logs)
    squares = squares / length**2
    correlation = _correlation(squares, mask[:, None] & mask[None])
    whiten = inverse_cholesky(correlation, jnp.where(mask, ratio, 1))
    whitened = dot(whiten, columns)
    basis, targets = whitened[:, :-1], whitened[:, -1]
    gram = dot(basis.T, basis)
    ridge = _least_noise_ratio(mask) * jnp.diagonal(gram) + 1e-20  # for collinear inputs
    root = inverse_cholesky(gram, ridge)
    coefficients = dot(dot(root, dot(targets, basis)), root)
    residuals = targets - dot(basis, coefficients)
    misfit, count = jnp.square(residuals).sum(), _count(mask, least=1)
    variance = jnp.maximum(misfit / count, min_noise / ratio)

    # Rasmussen and Williams (2006), eq. 5.9: each derivative is tr((ααᵀ - K⁻¹) ∂K) / 2.
    alpha = dot(residuals, whiten)
    excess = jnp.outer(alpha, alpha) / variance - dot(whiten.T, whiten)
    by_length = jnp.where(correlation > 0, excess * correlation * squares, 0).sum()
    by_noise = ratio * jnp.where(mask, jnp.diagonal(excess), 0).sum()
    # This is 0 unless the noise is at its floor, where a higher ratio means a lower σ_f².
    by_variance = misfit / variance - count
    gradient = jnp.stack([by_length, by_noise - by_variance]) / 2
    return _log_density(whiten, misfit, variance, count), gradient, (coefficients, variance)


def _middle_and_range(values: Array, mask: Array) -> tuple[Array, Array]:
    low, high = jnp.where(
        mask.any(), jnp.stack([masked_min(values, mask), masked_max(values, mask)]), 0
    )
    return (low + high) / 2, high - low


@functools.partial(jax.jit, static_argnames="steps")
def _fit(inputs: Array, targets: Array, mask: Array, floor: float, steps: int) -> GaussianProcess:
    import optax

    middle, ranges = _middle_and_range(jnp.column_stack([inputs, targets]), mask)
    extent = jnp.where(ranges[:-1].any(), jnp.linalg.norm(ranges[:-1]), 1)
    scales = jnp.where(ranges[:-1] > 0, ranges[:-1], 1)
    scaled = (inputs - middle[None, :-1]) / scales[None]
    centered = jnp.ones_like(targets), scaled, targets - middle[-1]
    columns = jnp.where(mask[:, None], jnp.column_stack(centered), 0)
    squares = _squared_distances(inputs, inputs) / extent**2

    lowest = jnp.log(jnp.array([1e-3, _least_noise_ratio(mask)]))
    highest = jnp.log(jnp.array([1e2, 1e3]))
    pace = jnp.array([0.5, 1.5])  # the noise ratio ranges over far more decades than ℓ
    optimizer = optax.adam(optax.cosine_decay_schedule(1.0, steps, 0.05), b1=0.3, b2=0.7)

    def score(logs: Array) -> tuple[Array, Array, tuple]:
        likelihood, gradient, profiled = _profile(logs, squares, columns, mask, floor)
        return jnp.where(jnp.isnan(likelihood), -jnp.inf, likelihood), gradient, profiled

    def climb(carry: tuple[Array, optax.OptState], _: None) -> tuple[tuple, tuple]:
        logs, state = carry
        likelihood, gradient, profiled = score(logs)
        update, state = optimizer.update(-jnp.nan_to_num(gradient), state)
        moved = jnp.clip(logs + pace * update, lowest, highest)
        return (moved, state), (likelihood, logs, profiled)

    starts = jnp.log(jnp.array(_STARTS))
    start = starts[jax.lax.map(lambda logs: score(logs)[0], starts).argmax()]
    # Adam raises a float to the power of its step count, which strict promotion wants as a float.
    state = jax.tree.map(lambda leaf: leaf.astype(start.dtype), optimizer.init(start))
    _, (likelihoods, *visited) = jax.lax.scan(climb, (start, state), length=steps)
    logs, (coefficients, variance) = jax.tree.map(lambda leaf: leaf[likelihoods.argmax()], visited)

    informed = mask.sum() > inputs.shape[1] + 1
    length, ratio = jnp.exp(jnp.where(informed, logs, starts[0]))
    slope = coefficients[1:] / scales
    return GaussianProcess(
        inputs,
        targets,
        mask,
        slope,
        intercept=middle[-1] + coefficients[0] - row_sum(slope * middle[:-1]),
        length_scale=length * extent,
        signal_variance=jnp.where(informed, variance, 0.3**2),
        noise_variance=jnp.maximum(jnp.where(informed, ratio * variance, 0.01**2), floor),
    )


def latin_hypercube(key: PRNGKeyArray, n_points: int, n_dims: int) -> Float[Array, "n d"]:
    """Random points of the unit cube, one in each of the `n_points` slices of every axis.

    The rows are in order of their first coordinate, which saves a shuffle (McKay et al., 1979).

    Args:
        key: A JAX random key.
        n_points: The number of rows.
        n_dims: The number of columns.

    Example:
        >>> points = jmoead.gaussian_process.latin_hypercube(jax.random.key(0), 4, 2)
        >>> np.sort(np.floor(4 * np.asarray(points)), axis=0).T.tolist()  # the slices in use
        [[0.0, 1.0, 2.0, 3.0], [0.0, 1.0, 2.0, 3.0]]
    """
    n_points, n_dims = whole_number("n_points", n_points), whole_number("n_dims", n_dims)
    shuffle_key, offset_key = random.split(key)
    shuffles = jnp.argsort(random.bits(shuffle_key, (n_dims - 1, n_points)), axis=1)
    slices = jnp.vstack([jnp.arange(n_points), shuffles]).T
    # The margin keeps rounding from carrying a point into the next slice.
    margin = min(0.5, n_points * float(jnp.finfo(float_type()).eps))
    offsets = jnp.clip(random.uniform(offset_key, slices.shape), margin, 1 - margin)
    return (slices.astype(offsets.dtype) + offsets) / n_points
