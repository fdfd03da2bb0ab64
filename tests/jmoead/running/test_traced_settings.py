"""Settings times seeds in one launch."""

from functools import partial

import chex
import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest

import jmoead
from jmoead import Problem, minimize, moead_de, scalarizing, variation
from jmoead.engine.moead.search import LOCAL
from jmoead.running import planning

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("quick_compilation")]

PROBLEM = Problem(lambda x: ((x**2).sum(), ((x - 1) ** 2).sum()), [-3] * 3, 3)


def sweep(make, values, **options):
    def run(value):
        return minimize(PROBLEM, make(value), **{"evaluations": 200, "seed": range(2)} | options)

    return jax.vmap(run)(jnp.array(values))


def test_each_value_has_its_own_effect_and_new_values_trace_nothing():
    chex.clear_trace_counter()

    @chex.assert_max_traces(n=2)  # Once in the form for a CPU, and once for an accelerator.
    def scaled(key, parent, mates, lower, upper, *, factor):
        return factor * parent

    def make(factor):
        crossover = partial(scaled, factor=factor)
        return moead_de(10, crossover=crossover, mutation=variation.no_mutation)

    for factors in ([0.0, 1.0], [1.0, 0.0]):
        result = jax.device_get(sweep(make, factors))
        chex.assert_shape(result.f, (2, 2, 10, 2))
        assert (result.x == 0).all(axis=-1).any(axis=(1, 2)).tolist() == [f == 0 for f in factors]
    assert result.settings["algorithm"]["breeding"]["crossover"]["factor"] == "traced"


def test_a_traced_neighbor_rate_is_the_share_of_local_matings():
    def share_of_local(rate):
        algorithm = moead_de(2000, neighbor_rate=rate)
        x, state = algorithm.ask(algorithm.init(0, PROBLEM, 4000))
        state = algorithm.ask(algorithm.tell(state, PROBLEM.evaluate(x)))[1]
        return (state.search.mating.slot == LOCAL).astype(float).mean()

    rates = jnp.array([0, 0.3, 0.9, 1])
    # Three standard deviations of the share among 2,000 draws are at most 0.034.
    chex.assert_trees_all_close(jax.jit(jax.vmap(share_of_local))(rates), rates, atol=0.034)


MAKERS = {
    "scale": lambda v: moead_de(10, crossover=partial(variation.differential, scale=v, rate=v)),
    "eta": lambda v: jmoead.nsga2(10, crossover=partial(variation.sbx, eta=20 * v)),
    "rate": lambda v: jmoead.moead_gm(
        10, mutation=partial(variation.polynomial, eta=9 * v, rate=v)
    ),
    "theta": lambda v: jmoead.moead_awa(10, scalarizing=partial(scalarizing.pbi, theta=5 * v)),
    "knee_rate": lambda v: jmoead.knea(10, knee_rate=v),
    "alpha": lambda v: jmoead.rvea(10, alpha=2 * v),
    "reach": lambda v: jmoead.moead_amr(10, reach=v),
    "learning rate": lambda v: jmoead.moead_gradient(10, optimizer=optax.adam(v / 30)),
}


@pytest.mark.slow
@pytest.mark.parametrize("setting", MAKERS)
def test_a_sweep_over_a_setting_converges(setting):
    """On the front, the roots of the two objectives add up to the distance between their optima."""
    f = np.asarray(sweep(MAKERS[setting], [0.6, 0.9], evaluations=2000).f)
    np.testing.assert_allclose(np.median(np.sqrt(f).sum(axis=-1), axis=(1, 2)), 3**0.5, rtol=0.1)


@pytest.mark.parametrize(
    ("factory", "name"),
    [
        (moead_de, "pop_size"),
        (moead_de, "n_neighbors"),
        (moead_de, "max_replacements"),
        (moead_de, "weights"),
        (jmoead.moead_awa, "archive_share"),
        (jmoead.moead_awa, "start"),
    ],
)
def test_a_setting_that_fixes_a_shape_is_refused_by_name(factory, name):
    with pytest.raises(TypeError, match=f"{name} fixes a shape"):
        sweep(lambda value: factory(**{name: value}), [4, 5])


def test_a_setting_has_no_derivative():
    def total(scale):
        return minimize(PROBLEM, MAKERS["scale"](scale), evaluations=20).f.sum()

    with pytest.raises(TypeError, match="cannot be differentiated"):
        jax.grad(total)(0.5)


def scaled_by(scale):
    return moead_de(10, crossover=partial(variation.differential, scale=scale), neighbor_rate=0.5)


@pytest.mark.parametrize("in_a_loop", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_jax_array_is_traced_outside_jit_too(in_a_loop, compilations, monkeypatch):
    monkeypatch.setattr(planning, "_loop_pays", lambda _: in_a_loop)
    none, half = jnp.float32(0), jnp.float32(0.5)
    first = minimize(PROBLEM, scaled_by(none), evaluations=200)
    with compilations() as names:
        second = minimize(PROBLEM, scaled_by(half), evaluations=200)
    assert names == []
    assert not np.array_equal(first.x, second.x)
    np.testing.assert_array_equal(minimize(PROBLEM, scaled_by(none), evaluations=200).x, first.x)
    assert second.settings["algorithm"]["breeding"]["crossover"]["scale"] == 0.5


def test_an_algorithm_is_a_pytree_of_its_jax_arrays():
    assert jax.tree.leaves(scaled_by(0.5)) == []
    assert jax.tree.map(lambda scale: 2 * scale, scaled_by(jnp.float32(0.25))) == scaled_by(
        jnp.float32(0.5)
    )
    batch = jax.vmap(scaled_by)(jnp.array([0.3, 0.6, 0.9]))
    results = jax.eval_shape(jax.vmap(partial(minimize, PROBLEM, evaluations=20)), batch)
    chex.assert_shape(results.f, (3, 10, 2))


def test_a_users_operator_may_still_branch_on_a_jax_array():
    def mutate(key, x, lower, upper, *, step):
        return x + step if step > 0 else x

    assert jax.tree.leaves(moead_de(10, mutation=partial(mutate, step=jnp.float32(0)))) == []
