import jax
import jax.numpy as jnp
import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from jmoead.algorithms.ego.cube import Cube
from jmoead.algorithms.ego.gaps import Gaps
from jmoead.algorithms.ego.improvement import log_improvement, normal_tail
from jmoead.algorithms.ego.models import Belief
from jmoead.algorithms.ego.subproblems import _ascended
from jmoead.algorithms.ego.warping import Warp
from jmoead.problem.signature import make_signature

pytestmark = pytest.mark.usefixtures("quick_compilation")


@jax.jit
def boxes(f, reference):
    gaps = Gaps.of(f, jnp.ones_like(reference), 200).below(reference)
    return gaps.lower, gaps.upper, gaps.used


@pytest.mark.parametrize("n_obj", [2, pytest.param(3, marks=pytest.mark.slow), 4])
@given(seed=st.integers(0, 10**6), levels=st.sampled_from([4, 1024]), cut=st.sampled_from([0.7, 1]))
def test_the_gaps_fill_what_the_front_leaves_even_with_ties(n_obj, seed, levels, cut):
    f = np.random.default_rng(seed).integers(0, levels + 1, (10, n_obj)) / levels
    lower, upper, used = jax.device_get(boxes(f, np.full(n_obj, cut, float)))
    left = (upper - np.maximum(lower, 0))[used].prod(axis=1).sum()
    assert left == pytest.approx(cut**n_obj - moocore.hypervolume(f, ref=[cut] * n_obj), abs=1e-5)


def test_the_tail_of_the_normal_law_holds_far_beyond_underflow():
    z = np.array([-300, -30, -4.1, -3.9, 0, 2, 30])
    log_chance, excess = jax.device_get(jax.jit(normal_tail)(z))
    np.testing.assert_allclose(log_chance, stats.norm.logcdf(z), rtol=1e-4, atol=1e-7)
    mills = np.exp(stats.norm.logpdf(z) - stats.norm.logcdf(z))
    np.testing.assert_allclose(excess, z + mills, rtol=2e-3)


@pytest.mark.parametrize(
    ("bend", "mean", "deviation"), [(0, 0.5, 0.2), (0, -0.3, 0.1), (6, 0.4, 1e-3)]
)
def test_the_improvement_is_exact_if_the_warp_is_straight_or_the_model_sure(bend, mean, deviation):
    def value(level):
        return np.expm1(bend * level) / np.expm1(bend) if bend else level

    def gain(z):
        return max(0.3 - value(mean + deviation * z), 0) * stats.norm.pdf(z)

    warp, belief = Warp(*np.float32([0, 1, bend])), Belief(*np.float32([mean, deviation**2]))
    free, floored = np.exp(jax.jit(log_improvement)(warp, belief, 0.3, np.array([False, True])))
    assert free == pytest.approx(integrate.quad(gain, -8, 8)[0], rel=0.02)
    assert floored <= min(free, 0.3)


def test_the_ascent_follows_a_narrow_ridge_to_a_bound():
    def gains(places):
        a, b, c = places.T
        return -1e4 * (a - b) ** 2 - 10 * (a + b - 1.2) ** 2 + c

    cube = Cube(jnp.zeros(3), jnp.ones(3), make_signature(3, 2))
    found = jax.jit(lambda start: _ascended(gains, cube, start))(np.float32([[0.1, 0.3, 0.5]]))
    np.testing.assert_allclose(found, [[0.6, 0.6, 1]], atol=1e-3)
