import jax
import numpy as np
import pytest

from jmoead.engine.moead import _replaced
from jmoead.engine.moead.replacement import NOBODY
from jmoead.engine.population import Population


def numbered(rows):
    return Population(np.tile(rows, (3, 1)).T, np.tile(rows, (2, 1)).T, rows)


@pytest.mark.parametrize("targets", [[7, 0, 7, 11], [*range(12)]], ids=["few", "all"])
def test_winners_take_their_places_and_the_rest_stay(targets):
    winners, expected = np.full(12, NOBODY), np.arange(12.0)
    winners[[7, 11]], expected[[7, 11]] = [1, 0], [101, 100]
    held, children = numbered(np.arange(12.0)), numbered(np.array([100.0, 101.0]))
    replaced = jax.jit(_replaced)(held, children, winners, np.array(targets))
    jax.tree.map(np.testing.assert_array_equal, replaced, numbered(expected))
