"""The state from `init` as the carry of JAX's loops."""

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jmoead
from jmoead import Problem, moead_de
from jmoead.algorithms.registry import FACTORIES

pytestmark = [pytest.mark.usefixtures("quick_compilation"), pytest.mark.xdist_group("carry")]

PROBLEM = Problem(
    lambda x: (x[0], 1 - x[0] + x[1]), [0, 0], 1, constraints=lambda x: 0.2 - x[0], name="line"
)
ALGORITHM = moead_de(10, batch_size=4)


def stepper(algorithm):
    def step(state, _=None):
        x, state = algorithm.ask(state)
        slopes = jnp.broadcast_to(jnp.array([[1.0, 0], [-1, 1], [-1, 0]]), (len(x), 3, 2))
        return algorithm.tell(state, *PROBLEM.evaluate_both(x), jacobian=slopes), x

    return step


def by_hand(step, state):
    batches = []
    while not state.done:
        state, x = step(state)
        batches.append(np.asarray(x))
    return state, batches


def test_a_scan_asks_for_the_points_of_a_loop_in_python():
    """Its third batch holds the last two first points, and two repeats."""
    step, first = stepper(ALGORITHM), ALGORITHM.init(0, PROBLEM, 30)
    expected, batches = by_hand(step, first)
    state, x = jax.lax.scan(step, first, length=8)
    assert [len(batch) for batch in batches] == [10, 4, 4, 4, 4, 4]
    np.testing.assert_allclose(np.delete(np.vstack(x), [10, 11], 0), np.vstack(batches), atol=1e-6)
    assert state.done
    chex.assert_trees_all_equal_structs(first, state, expected)
    chex.assert_trees_all_close(ALGORITHM.result(state), ALGORITHM.result(expected), atol=1e-6)


@pytest.mark.slow
class TestOneStepAtATime(chex.TestCase):
    @chex.variants(with_jit=True, without_jit=True)
    def test_the_first_ask_gives_all_first_points(self):
        step = stepper(ALGORITHM)
        state, batches = by_hand(
            self.variant(lambda state: step(state)), ALGORITHM.init(0, PROBLEM, 22)
        )
        assert [len(batch) for batch in batches] == [10, 4, 4, 4]
        assert ALGORITHM.result(state).evaluations == 22


@pytest.mark.slow
def test_a_scan_that_ends_among_the_first_points_has_no_result_yet_and_can_go_on():
    step = stepper(ALGORITHM)
    state, _ = jax.lax.scan(step, ALGORITHM.init(0, PROBLEM, 30), length=2)
    with pytest.raises(ValueError, match="no result before"):
        ALGORITHM.result(state)
    assert not jax.jit(lambda state: ALGORITHM.result(state).valid)(state).any()
    state, batches = by_hand(step, state)
    assert (len(batches), state.evaluations) == (6, 30)


@pytest.mark.slow
@pytest.mark.parametrize("n_known", [3, 10])
def test_seeds_with_a_warm_start_go_through_a_while_loop(n_known):
    x = np.column_stack([np.linspace(0.25, 1, n_known), np.zeros(n_known)])
    initial = x, np.column_stack([x[:, 0], 1 - x[:, 0]]), 0.2 - x[:, :1]
    step = stepper(ALGORITHM)
    first = jax.vmap(lambda seed: ALGORITHM.init(seed, PROBLEM, 15, initial=initial))(jnp.arange(2))
    states = jax.lax.while_loop(
        lambda states: ~states.done.all(), lambda states: jax.vmap(step)(states)[0], first
    )
    expected, _ = by_hand(step, ALGORITHM.init(1, PROBLEM, 15, initial=initial))
    last = jax.tree.map(lambda leaf: leaf[1], states)
    chex.assert_trees_all_close(ALGORITHM.result(last), ALGORITHM.result(expected), atol=1e-6)


@pytest.mark.parametrize("name", [pytest.param(name, marks=pytest.mark.slow) for name in FACTORIES])
def test_every_algorithm_has_a_plain_carry(name):
    algorithm = FACTORIES[name](20)

    def run():
        return jax.lax.scan(stepper(algorithm), algorithm.init(0, PROBLEM, 200), length=9)[1]

    chex.assert_shape(jax.eval_shape(run), (9, algorithm.batch_size, 2))


@pytest.mark.slow
def test_descent_converges_in_a_scan():
    algorithm = jmoead.moead_gradient(10)
    state, _ = jax.lax.scan(stepper(algorithm), algorithm.init(0, PROBLEM, 1000), length=100)
    front = algorithm.result(state).front()
    assert len(front) >= 8
    np.testing.assert_allclose(front.f.sum(axis=1), 1, atol=0.02)
