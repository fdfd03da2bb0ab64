"""The models, against ordinary kriging in NumPy."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jmoead.algorithms.ego.cube import Cube
from jmoead.algorithms.ego.data import has_floor, penalties
from jmoead.algorithms.ego.fitting import Hyperparameters, _conditioned, fit
from jmoead.algorithms.ego.matern import variogram
from jmoead.algorithms.ego.models import LEAST_NOISE, Surrogate
from jmoead.algorithms.ego.warping import Warp
from jmoead.problem.signature import make_signature

pytestmark = pytest.mark.usefixtures("quick_compilation")

RANDOM = np.random.default_rng(0)
PLACES, OTHERS = RANDOM.random((12, 2)), RANDOM.random((5, 2))
VALUES = np.sin(3 * PLACES[:, 0]) + PLACES[:, 1] ** 2
AT = np.array([np.log(0.4), np.log(0.9), np.log(1e-4), 1.5])
LOW, HIGH = VALUES.min() - 0.1, VALUES.max() + 0.1


def cube(n_var=2):
    return Cube(jnp.zeros(n_var), jnp.ones(n_var), make_signature(n_var, 2))


def matern(a, b, at):
    r = np.sqrt(5 * (((a[:, None] - b[None]) / np.exp(at[:2])) ** 2).sum(axis=2))
    return (1 + r + r**2 / 3) * np.exp(-r)


def warped(bend):
    return np.log1p(np.expm1(bend) * (VALUES - LOW) / (HIGH - LOW)) / bend


UNIT = (1 - matern(PLACES[:1], PLACES, AT)).max()


@jax.jit
def conditioned(at):
    places, warp = jnp.asarray(PLACES), Warp(jnp.array(LOW), jnp.array(HIGH), at[-1])
    gaps, known = cube().squared_gaps(places, places), jnp.ones(12, bool)
    model, slope = _conditioned(gaps, jnp.asarray(VALUES), known, warp, at)
    return Surrogate(cube(), places, jax.tree.map(lambda leaf: leaf[None], model)), slope


def kriging(places, noise):
    """Each of `OTHERS` has weights that sum to 1, and an error variance (Cressie, 1993)."""
    system = np.pad(matern(places, places, AT) + np.diag(noise * UNIT), (0, 1), constant_values=1)
    system[-1, -1] = 0
    sides = np.vstack([matern(places, OTHERS, AT), np.ones(len(OTHERS))])
    weights = np.linalg.solve(system, sides)
    return weights[:-1], 1 - (weights * sides).sum(axis=0)


def test_the_variogram_keeps_its_digits_where_the_correlation_has_none():
    r = np.array([1e-3, 0.03, 0.5, 0.999, 1.001, 3, 40])
    exact = 1 - (1 + r + r**2 / 3) * np.exp(-r)
    np.testing.assert_allclose(jax.jit(variogram)(np.float32(r**2)), exact, rtol=3e-6)


def test_it_predicts_as_ordinary_kriging_and_believes_as_if_told(float64):
    @jax.jit
    def before_and_after(place):
        surrogate = conditioned(AT)[0].with_spare_rows(2)
        beliefs = surrogate.predict(OTHERS), surrogate.believing(place, 12).predict(OTHERS)
        return *beliefs, surrogate.models.variance

    new, noise = OTHERS[0] + 0.05, np.full(12, 1e-4)
    before, after, scale = jax.device_get(before_and_after(new))
    weights, variance = kriging(PLACES, noise)
    np.testing.assert_allclose(before.mean[0], warped(1.5) @ weights, atol=1e-9)
    np.testing.assert_allclose(before.variance[0] / scale, variance / UNIT - LEAST_NOISE, rtol=1e-4)
    np.testing.assert_allclose(after.mean, before.mean)
    variance = kriging(np.vstack([PLACES, new]), np.append(noise, LEAST_NOISE))[1]
    np.testing.assert_allclose(after.variance[0] / scale, variance / UNIT - LEAST_NOISE, rtol=1e-4)


def test_the_gradient_is_that_of_the_restricted_likelihood(float64):
    def likelihood(at):
        matrix = matern(PLACES, PLACES, at) + np.exp(at[2]) * UNIT * np.eye(12)
        inverse, targets = np.linalg.inv(matrix), warped(at[3])
        residual = targets - inverse.sum(axis=0) @ targets / inverse.sum()
        stretch = np.log(np.expm1(at[3]) / at[3]) - at[3] * targets.mean()
        fit = 11 * np.log(residual @ inverse @ residual)
        return 11 * stretch - (fit + np.linalg.slogdet(matrix)[1] + np.log(inverse.sum())) / 2

    slopes = [(likelihood(AT + h) - likelihood(AT - h)) / 2e-5 for h in 1e-5 * np.eye(4)]
    np.testing.assert_allclose(conditioned(AT)[1], slopes, rtol=1e-5, atol=1e-7)


@pytest.mark.slow
def test_a_fit_finds_idle_variables_a_heavy_tail_and_noise():
    places = jnp.asarray(RANDOM.random((60, 3)), float)
    wave = np.sin(5 * places[:, 0])
    values = jnp.stack([wave, np.exp(4 * wave), wave + 0.2 * RANDOM.normal(size=60).astype("f")])
    start = Hyperparameters.first(3, 3, noisy=False)
    found = jax.jit(lambda: fit(cube(3), places, values, values[:, 0], start, 60)[1].values)()
    plain, tailed, noisy = np.asarray(found)
    assert (plain[1:3] > plain[0] + np.log(10)).all()
    assert tailed[4] == pytest.approx(8, abs=1.5)  # The logarithm spans 8.
    assert noisy[3] > plain[3] + np.log(100)


@pytest.mark.parametrize("bend", [-5.0, 0.0, 9.0])
def test_a_warp_is_undone_also_below_its_range(bend, float64):
    warp, values = Warp(*jnp.array([2.0, 6.0, bend])), np.array([1.0, 2, 2.01, 4, 6])

    @jax.jit
    def mapped():
        level = warp.apply(values)
        falls = warp.invert(level) - warp.invert(level - 0.3), 4 * warp.fall(level, 0.3)
        return level, warp.invert(level), *falls

    level, back, difference, fall = jax.device_get(mapped())
    np.testing.assert_allclose(level[[1, 4]], [0, 1], atol=1e-12)
    np.testing.assert_allclose(back, values)
    np.testing.assert_allclose(fall, difference)


def test_a_penalty_is_a_jump_and_a_floor_is_a_tie():
    values = np.array(
        [[1, 3, 2, 1e9, 1e9, np.nan], [1, 10, 100, 1e3, 1e4, 1e5], [0, 0, 0, 0, 5, 7]]
    )
    assert np.argwhere(jax.jit(penalties)(values)).tolist() == [[0, 3], [0, 4]]
    assert not jax.jit(penalties)(np.array([[0, 1e-9, 3e-9, 0.2, 0.7, 1.5]] * 3)).any()
    assert jax.jit(has_floor)(values[1:]).tolist() == [False, True]
