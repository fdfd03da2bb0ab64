"""Each of optax's optimisers steps and can be stored, or is refused by name."""

import inspect
import io

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest

from jmoead import Problem, _optimizers, minimize, moead_gradient, polish
from jmoead._kernels.random import as_numbers
from jmoead.running.checkpoint import _as_type

PROBLEM = Problem(lambda x: ((x**2).sum(), ((x - 1) ** 2).sum()), np.zeros(3), 1)
UNFIT = {
    "lookahead": lambda: optax.lookahead(optax.sgd(0.1), 5, 0.5),
    "sophia": lambda: optax.contrib.sophia(0.1),
    "dpsgd": lambda: optax.contrib.dpsgd(0.1, 1.0, 1.0, 0),
    "sam": lambda: optax.contrib.sam(optax.sgd(0.1), optax.sgd(0.01)),
}


def takes_only_a_rate(function):
    if not inspect.isfunction(function):
        return False
    parameters = inspect.signature(function).parameters
    needed = {name for name, one in parameters.items() if one.default is one.empty}
    return "learning_rate" in parameters and needed <= {"learning_rate"}


FIT = {
    name: function
    for module in (optax, optax.contrib)
    for name, function in vars(module).items()
    if takes_only_a_rate(function) and name not in UNFIT
}


def test_optax_offers_dozens():
    assert {"adam", "lbfgs", "noisy_sgd", "lion"} < set(FIT)
    assert len(FIT) > 30


@pytest.mark.slow
@pytest.mark.usefixtures("quick_compilation")
@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::UserWarning")
@pytest.mark.parametrize("name", FIT)
def test_its_state_is_a_carry_that_a_file_can_hold(name):
    optimizer, x = FIT[name](learning_rate=0.01), jnp.ones(3)

    def loss(x):
        return (x**2).sum()

    def states():
        first = _optimizers.first_state(optimizer, x)
        extras = {"value": loss(x), "grad": 2 * x, "value_fn": loss}
        return first, _optimizers.update(optimizer, 2 * x, first, x, **extras)[1]

    first, second = jax.jit(states)()
    assert jax.tree.map(jax.typeof, first) == jax.tree.map(jax.typeof, second)
    for leaf in jax.tree.leaves(second):
        np.save(file := io.BytesIO(), as_numbers(leaf))
        read = _as_type(np.load(io.BytesIO(file.getvalue())), leaf)
        assert read.dtype == leaf.dtype
        np.testing.assert_array_equal(as_numbers(read), as_numbers(leaf))


@pytest.mark.slow
@pytest.mark.usefixtures("quick_compilation")
def test_a_run_with_bfloat16_moments_and_a_key_resumes_to_the_same_bits(tmp_path):
    optimizer = optax.chain(optax.add_noise(0.01, 0.5, 0), optax.adam(0.01, mu_dtype=jnp.bfloat16))

    def run(**options):
        algorithm = moead_gradient(10, optimizer)
        return minimize(PROBLEM, algorithm, evaluations=200, seed=range(2), **options)

    path = tmp_path / "run.npz"
    run(checkpoint=path, callback=lambda now: bool(now.evaluations[0] >= 100))
    jax.tree.map(np.testing.assert_array_equal, run(checkpoint=path), run())


@pytest.mark.parametrize("name", UNFIT)
def test_one_that_cannot_work_is_refused_by_name(name):
    with pytest.raises(TypeError, match=f"optax's {name} "):
        _optimizers.first_state(optax.chain(optax.clip(1.0), UNFIT[name]()), jnp.ones(3))


@pytest.mark.slow
@pytest.mark.usefixtures("quick_compilation")
def test_a_run_and_polish_pass_the_refusal_on():
    with pytest.raises(TypeError, match="lookahead"):
        minimize(PROBLEM, moead_gradient(10, UNFIT["lookahead"]()), evaluations=20)
    with pytest.raises(TypeError, match="sophia"):
        polish(PROBLEM, minimize(PROBLEM, moead_gradient(10), evaluations=10), UNFIT["sophia"]())
