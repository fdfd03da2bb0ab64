import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jmoead._kernels.control import map_solver
from jmoead._kernels.rows import pack, replace_rows
from jmoead.engine.population import Population

pytestmark = pytest.mark.usefixtures("form")


def test_each_row_loops_as_long_as_it_needs():
    def double_until(value, limit):
        return jax.lax.while_loop(lambda now: now < limit, lambda now: 2 * now, value)

    batches = jnp.array([1, 3, 50]), jnp.array([100, 10, 10])
    found = map_solver(double_until, *batches)
    assert found.tolist() == jax.vmap(double_until)(*batches).tolist() == [128, 12, 50]


def numbered(rows):
    return Population(np.tile(rows, (3, 1)).T, np.tile(rows, (2, 1)).T, rows)


@pytest.mark.parametrize("targets", [[7, 0, 7, 11], [*range(12)]], ids=["few", "all"])
def test_winners_take_their_places_and_the_rest_stay(targets):
    winners, expected = np.full(12, -1), np.arange(12.0)
    winners[[7, 11]], expected[[7, 11]] = [1, 0], [101, 100]
    held, children = numbered(np.arange(12.0)), numbered(np.array([100.0, 101.0]))
    replaced = jax.jit(replace_rows)(held, children, winners, np.array(targets))
    jax.tree.map(np.testing.assert_array_equal, replaced, numbered(expected))


def test_pack_keeps_order_and_marks_unused_places():
    rows, used = pack(np.array([False, True, False, True]), 3)
    assert rows[:2].tolist() == [1, 3]
    assert used.tolist() == [True, True, False]
