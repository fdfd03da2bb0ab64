import re

import jax
import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import multivariate_normal
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, WhiteKernel

from jmoead.gaussian_process import GaussianProcess, fit, latin_hypercube

pytestmark = pytest.mark.usefixtures("quick_compilation")

X = np.sort(np.random.default_rng(0).random(40))
NOISE = np.random.default_rng(1).normal(size=40)


@jax.jit
def fit_and_predict(x, y, mask):
    process = fit(x[:, None], y, mask)
    return process, process.log_likelihood(), *process.predict(np.linspace(0, 1, 21)[:, None])


def test_it_agrees_with_scikit_learn_at_equal_hyperparameters(float64, form):
    rng = np.random.default_rng(0)
    inputs, queries, targets = rng.random((30, 2)), rng.random((9, 2)), rng.random(30)
    mask, slope = np.arange(30) % 4 > 0, np.array([0.5, -1])
    inputs[0] = np.nan
    process = GaussianProcess(inputs, targets, mask, slope, 0.2, 0.3, 0.7, 1e-3)
    peer = GaussianProcessRegressor(0.7 * RBF(0.3), alpha=1e-3, optimizer=None)
    peer.fit(inputs[mask], (targets - inputs @ slope - 0.2)[mask])
    mean, deviation = peer.predict(queries, return_std=True)
    expected = mean + queries @ slope + 0.2, deviation**2
    np.testing.assert_allclose(process.predict(queries), expected, rtol=1e-8)
    assert float(process.log_likelihood()) == pytest.approx(peer.log_marginal_likelihood_value_)


@pytest.mark.slow
@pytest.mark.parametrize("y", [1 - np.sqrt(X), 1 - X + 0.1 * np.sin(15 * X)])
def test_fit_comes_near_the_maximum_likelihood(y):
    y = y + 0.01 * NOISE

    def loss(values):
        length, signal, noise = np.exp(values[2:])
        kernel = signal**2 * np.exp(-((X[:, None] - X) ** 2) / (2 * length**2))
        covariance = kernel + (noise**2 + 1e-6) * np.eye(40)
        return -multivariate_normal.logpdf(y, values[0] * X + values[1], covariance)

    start = [*np.polyfit(X, y, 1), *np.log([0.3, 0.3, 0.01])]
    best = -minimize(loss, start, method="L-BFGS-B", bounds=[(-7, 2)] * 5).fun
    assert fit_and_predict(X, y, np.ones(40, bool))[1] > best - 1


@pytest.mark.slow
def test_uncertainty_grows_in_a_gap_and_masked_rows_change_nothing():
    y, mask = np.cos(6 * X) + 0.01 * NOISE, np.abs(X - 0.5) > 0.25
    _, _, mean, variance = fit_and_predict(X, y, mask)
    np.testing.assert_allclose(mean[:5], np.cos(6 * np.linspace(0, 0.2, 5)), atol=0.03)
    assert variance[10] > 5 * variance[2]
    failed = fit_and_predict(X, np.where(mask, y, np.nan), np.ones(40, bool))
    np.testing.assert_array_equal(failed[2], mean)


@pytest.mark.slow
@pytest.mark.parametrize("count", [0, 1, 2, 3, 40])
@pytest.mark.parametrize("x", [X, np.full(40, 0.3), X.round(1) + 1e-7 * NOISE])
def test_degenerate_data_never_gives_nan(x, count, form):
    for y in (1 - x**2, np.zeros(40), NOISE):
        result = fit_and_predict(x, y, np.arange(40) < count)
        assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(result))
        assert np.min(result[3]) >= 0


@pytest.mark.parametrize(("platform", "calls"), [("cpu", set()), ("cuda", {"cusolver_potrf_ffi"})])
def test_only_a_gpu_leaves_the_factorisation_to_a_library(platform, calls):
    batched = jax.jit(jax.vmap(lambda x, y: fit(x, y).predict(x)))
    module = jax.export.export(batched, platforms=[platform])(np.zeros((2, 9, 3)), np.zeros((2, 9)))
    assert set(re.findall(r"custom_call @(\w+)", module.mlir_module())) == calls


def test_bad_shapes_name_the_argument():
    with pytest.raises(ValueError, match="inputs must have shape"):
        fit(X, X)
    with pytest.raises(ValueError, match="targets must have shape"):
        fit(X[:, None], X[1:])


@pytest.mark.parametrize("n_dims", [1, 3])
def test_a_latin_hypercube_fills_every_slice_once(n_dims):
    sample = jax.jit(latin_hypercube, static_argnums=(1, 2))(jax.random.key(0), 2000, n_dims)
    slices = np.floor(np.asarray(sample, float) * 2000)
    assert (np.sort(slices, axis=0) == np.arange(2000)[:, None]).all()
    assert np.abs(np.corrcoef(slices.T) - np.eye(n_dims)).max() < 0.1


WAVES = [(lambda x, k=k: np.sin(2 * np.pi * k * x), 0.1 / k) for k in (1, 6, 10, 14)]
SHAPES = [(lambda x: 3 * x**2 + np.sin(60 * x) / 6, 0.03), (lambda x: 1 / (1 + 200 * x**2), 0.1)]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("noise", [0, 0.1])
@pytest.mark.parametrize(("function", "length"), WAVES + SHAPES)
def test_fit_predicts_as_well_as_scikit_learn_started_near_the_answer(function, length, noise):
    x, new = np.linspace(0, 1, 100)[:, None], np.linspace(0.01, 0.99, 333)[:, None]
    y = function(x[:, 0]) + noise * np.random.default_rng(0).normal(size=100)
    peer = GaussianProcessRegressor(1.0 * RBF(length) + WhiteKernel(0.01, (1e-6, 1))).fit(x, y)
    means = np.asarray(fit(x, y).predict(new)[0]), peer.predict(new)
    ours, theirs = (np.sqrt(np.mean((mean - function(new[:, 0])) ** 2)) for mean in means)
    assert ours < 1.3 * theirs + 0.01


def test_inputs_that_float32_would_merge_are_warned_of():
    with pytest.warns(UserWarning, match="Subtract their mean"):
        fit(1.7e9 + X[:, None], X)
