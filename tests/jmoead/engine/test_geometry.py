"""Any scalarising function gets the right geometry, which is judged by where its optima lie."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jmoead
import problems
from jmoead import scalarizing
from jmoead.algorithms.imoeada.regions import RegionDecomposition
from jmoead.engine.moead.decomposition import Decomposition
from jmoead.engine.moead.geometry import FromIdeal
from jmoead.engine.moead.search import Search

pytestmark = [
    pytest.mark.filterwarnings("error::UserWarning"),
    pytest.mark.usefixtures("quick_compilation"),
]


def wrapped(function):
    return lambda f, weight, ideal: function(f, weight, ideal)


def inverted_pbi(f, weight, ideal, nadir):
    ray = weight / jnp.linalg.norm(weight)
    along = (nadir - f) @ ray
    return 5 * jnp.linalg.norm(nadir - f - along * ray) - along


def searching(n_obj, weights=None):
    ideal = jnp.arange(n_obj, dtype=float) - 3
    return Search(None, weights, None, ideal, ideal + jnp.linspace(3, 2, n_obj), None)


EXACT = {
    "tchebycheff": (wrapped(scalarizing.tchebycheff), 3),
    "modified": (wrapped(scalarizing.modified_tchebycheff), 3),
    "augmented": (partial(partial(scalarizing.augmented_tchebycheff), rho=1e-4), 6),
    "pbi": (wrapped(scalarizing.pbi), 3),
    "parallel": (wrapped(scalarizing.pascoletti_serafini), 6),
    "slanted": (partial(scalarizing.pascoletti_serafini, direction=(1.0, 5.0, 2.0)), 3),
    "reverse": (scalarizing.reverse_tchebycheff, 3),
    "inverted_pbi": (inverted_pbi, 2),
    "nbi": (scalarizing.nbi_tchebycheff, 2),
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "normalize"), [*((name, False) for name in EXACT), ("reverse", True), ("nbi", True)]
)
def test_each_point_of_a_front_wins_the_subproblem_aimed_at_it(name, normalize):
    function, n_obj = EXACT[name]
    decomposition, search = Decomposition(function, normalize), searching(n_obj)
    sphere = np.sqrt(np.random.default_rng(0).dirichlet(np.full(n_obj, 3), 50))
    f = search.ideal[None] + (search.nadir - search.ideal)[None] * sphere

    @jax.jit
    def winners(search, f):
        weights = decomposition.aim(search, decomposition.scaled(search, f))
        return decomposition.table(search._replace(weights=weights), f).argmin(axis=1)

    assert winners(search, f).tolist() == list(range(50))


@pytest.mark.parametrize("name", EXACT)
def test_a_direction_lies_on_the_line_of_its_weight(name):
    function, n_obj = EXACT[name]
    on_plane = jnp.array(np.random.default_rng(0).dirichlet(np.full(n_obj, 3), 9))
    decomposition = Decomposition(function)
    search = searching(n_obj, decomposition.aim(searching(n_obj), on_plane))
    np.testing.assert_allclose(decomposition.directions(search), on_plane, atol=1e-4)


@pytest.mark.parametrize(
    ("function", "reciprocal"),
    [
        (scalarizing.weighted_sum, True),
        (scalarizing.smooth_tchebycheff, True),
        (lambda f, weight, ideal: jnp.linalg.norm(weight * (f - ideal), 4), True),
        (scalarizing.lp, False),
        (scalarizing.p_tchebycheff, False),
        (scalarizing.multiplicative, False),
    ],
)
@pytest.mark.parametrize("n_obj", [2, 5])
def test_a_function_that_multiplies_by_its_weights_is_aimed_by_reciprocals(
    function, reciprocal, n_obj
):
    assert Decomposition(function).geometry(n_obj) == FromIdeal(reciprocal)


def test_a_function_that_ignores_its_weights_is_warned_of():
    decomposition = Decomposition(lambda f, weight, ideal: f[0])
    with pytest.warns(UserWarning, match="did not show where the optimum"):
        decomposition.aim(searching(2), jnp.eye(2))


def test_a_region_is_won_by_the_point_in_its_direction_whatever_the_function():
    angle = jnp.linspace(0.1, 1.4, 9)
    rays = jnp.stack([jnp.cos(angle), jnp.sin(angle)], axis=1)
    search = searching(2, rays)
    table = RegionDecomposition(scalarizing.tchebycheff).table(search, search.ideal[None] + rays)
    assert table.argmin(axis=1).tolist() == list(range(9))


@pytest.mark.slow
def test_a_wrapper_of_tchebycheff_gives_the_run_of_tchebycheff():
    def run(function):
        algorithm = jmoead.moead_awa(20, interval=5, start=0.3, scalarizing=function)
        return jmoead.minimize(problems.get("zdt3", n_var=4), algorithm, evaluations=2000)

    plain, same = run(scalarizing.tchebycheff), run(wrapped(scalarizing.tchebycheff))
    assert (plain.details["directions"] != plain.details["initial_directions"]).any()
    np.testing.assert_array_equal(same.f, plain.f)
