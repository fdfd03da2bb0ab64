"""Each release pickled a result, its front, and two problems: `np.square` and `operator.neg`."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import jmoead

PICKLES = Path(__file__).parents[2] / "fixtures" / "pickles"


@pytest.mark.parametrize("release", ["3bcf5f5", "08da1c1"])
def test_what_a_release_pickled_still_works(release):
    stored = pickle.loads((PICKLES / f"{release}.pickle").read_bytes())
    assert stored["result"].evaluations == 8
    np.testing.assert_array_equal(stored["result"].front().f, stored["front"].f)
    x = np.array([[1.5, 2.0]], np.float32)
    np.testing.assert_array_equal(stored["host"].evaluate(x), x**2)
    np.testing.assert_array_equal(stored["jax"].evaluate(x), -x)
    assert stored.get("algorithm") in (None, jmoead.moead_de(4, n_neighbors=4))
