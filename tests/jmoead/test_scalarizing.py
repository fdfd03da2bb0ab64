from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from pymoo.decomposition.pbi import PBI
from pymoo.decomposition.tchebicheff import Tchebicheff

import jmoead
from jmoead import scalarizing as s
from jmoead.engine.moead.decomposition import Decomposition
from jmoead.engine.moead.search import Search

pytestmark = pytest.mark.usefixtures("quick_compilation")

F, W, Z, NADIR = (np.array(v) for v in ([4.0, 6.0], [0.25, 0.75], [1.0, 2.0], [5.0, 10.0]))
RANDOM = np.random.default_rng(0).uniform(0.1, 1, (3, 20, 3))

# By hand, with u = (3, 4), w * u = (0.75, 3) and u / w = (12, 16 / 3).
BY_HAND = {
    s.weighted_sum: 5.5,
    s.tchebycheff: 3,
    s.modified_tchebycheff: 12,
    s.augmented_tchebycheff: 3.07,
    s.reverse_tchebycheff: -0.25,
    s.p_tchebycheff: 12 * 0.625**0.5,
    s.pbi: (15 + 5 * 5) / 10**0.5,
    s.lp: (144 + 256 / 9) ** 0.5,
    s.multiplicative: 27,
    s.nbi_tchebycheff: 16,
    s.pascoletti_serafini: 3.25,
}


@pytest.mark.parametrize("function", BY_HAND, ids=lambda f: f.__name__)
def test_each_function_has_its_value_and_gets_its_arguments_from_the_engine(function):
    search = Search(None, None, None, jnp.asarray(Z), jnp.asarray(Z + (NADIR - Z) / 1.1), None)
    score = jax.jit(Decomposition(function).score)
    assert score(search, F, W) == pytest.approx(BY_HAND[function], rel=1e-5)
    assert score(search, np.full(2, np.inf), W) == np.inf


@pytest.mark.slow
def test_every_function_drives_moead_onto_a_convex_front():
    """One switch over all eleven, so that they share a compilation."""
    functions = list(BY_HAND)
    problem = jmoead.Problem(lambda x: (x[0] ** 2 + x[1], (x[0] - 1) ** 2 + x[1]), [0, 0], [1, 1])

    def run(which):
        def scalarize(f, weight, ideal, nadir):
            search = Search(None, None, None, ideal, nadir, None)
            branches = [partial(Decomposition(g).score, search) for g in functions]
            return jax.lax.switch(which, branches, f, weight)

        return jmoead.minimize(problem, jmoead.moead(24, scalarizing=scalarize), evaluations=4800).x

    for function, x in zip(functions, jax.lax.map(run, jnp.arange(len(functions))), strict=True):
        assert np.median(x[:, 1]) < 0.01, function.__name__
        assert np.ptp(x[:, 0]) > 0.3, function.__name__


def test_values_agree_with_pymoo():
    f, w, _ = RANDOM
    for ours, theirs in ((s.tchebycheff, Tchebicheff()), (s.pbi, PBI(theta=5))):
        expected = theirs.do(f, w, _type="one_to_one", ideal_point=np.zeros(3))
        np.testing.assert_allclose(ours(f, w, np.zeros(3)), expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("function", "direction"),
    [
        (s.tchebycheff, lambda w: 1 / w),
        (s.modified_tchebycheff, lambda w: w),
        (s.p_tchebycheff, lambda w: w),
        (s.multiplicative, lambda w: w),
        (s.pbi, lambda w: w),
    ],
)
def test_the_optimum_of_a_subproblem_lies_on_its_direction(function, direction):
    weights = RANDOM[0]
    on_sphere = direction(weights) / np.linalg.norm(direction(weights), axis=1, keepdims=True)
    scores = function(on_sphere + 2, weights[:, None], np.full(3, 2.0))
    assert scores.argmin(axis=1).tolist() == list(range(20))


def test_pascoletti_serafini_reduces_to_the_tchebycheff_forms():
    f, w, z = RANDOM
    at_ideal = partial(s.pascoletti_serafini, f, 0 * w, z)
    np.testing.assert_allclose(at_ideal(direction=1 / w), s.tchebycheff(f, w, z), atol=1e-6)
    np.testing.assert_allclose(at_ideal(direction=w), s.modified_tchebycheff(f, w, z), atol=1e-5)
    extent = NADIR - Z
    on_chord = s.pascoletti_serafini(F, W * extent, Z, direction=1 / extent[::-1])
    assert on_chord == pytest.approx(s.nbi_tchebycheff(F, W, Z, NADIR))


def test_the_limits_of_lp_and_msf():
    assert s.lp(F, W, Z, p=1.0) == pytest.approx(12 + 16 / 3)
    assert s.lp(F, W, Z, p=np.inf) == pytest.approx(12)
    assert s.lp(F, np.array([0.0, 1.0]), Z, p=10.0) == pytest.approx(3e6)
    assert s.multiplicative(F, W, Z, beta=0.0) == pytest.approx(12)


@pytest.mark.slow
def test_smooth_tchebycheff_is_within_its_bound_and_smooth_at_the_kink():
    excess = s.smooth_tchebycheff(*RANDOM) - s.tchebycheff(*RANDOM)
    assert (excess > -1e-6).all()
    assert (excess <= 0.01 * np.log(3) + 1e-6).all()
    slope = jax.grad(s.smooth_tchebycheff)(jnp.ones(2), jnp.ones(2), jnp.zeros(2))
    np.testing.assert_allclose(slope, 0.5, atol=1e-4)


def test_nbi_refuses_three_objectives():
    with pytest.raises(ValueError, match="two objectives"):
        s.nbi_tchebycheff(*RANDOM, RANDOM[0])


@pytest.mark.slow
@pytest.mark.parametrize("function", BY_HAND, ids=lambda f: f.__name__)
def test_integers_and_leading_axes_are_accepted_under_strict_promotion(function):
    f, weights, ideal = jnp.tile(jnp.array([4, 6]), (3, 1, 1)), np.tile(W, (2, 1)), np.array([1, 2])
    nadir = [NADIR] if function in (s.reverse_tchebycheff, s.nbi_tchebycheff) else []
    with jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"):
        scores = function(f, weights, ideal, *nadir)
    assert scores.shape == (3, 2)
    np.testing.assert_allclose(scores, BY_HAND[function], rtol=1e-5)
