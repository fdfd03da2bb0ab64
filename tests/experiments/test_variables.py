"""The exact fronts of the benchmark for bits, orders and shares, and how near the default comes."""

import itertools

import moocore
import numpy as np
import pytest

from experiments.variables import cases, shares


def rows(front):
    return sorted(np.round(front, 9).tolist())


@pytest.mark.parametrize(
    ("make", "size", "designs"),
    [
        (cases.features, 12, itertools.product([False, True], repeat=12)),
        (cases.knapsack, 10, itertools.product([False, True], repeat=10)),
        (cases.assignment, 6, itertools.permutations(range(6))),
    ],
)
def test_an_exact_front_is_that_of_enumeration(make, size, designs):
    case = make(np.random.default_rng(0), size)
    f = np.column_stack(case.objectives(np.array(list(designs))))
    assert rows(case.front) == rows(moocore.filter_dominated(f))


def test_the_shortest_tours_lie_on_the_enumerated_front():
    corners, whole = (
        make(np.random.default_rng(0), 8).front for make in (cases.long_tour, cases.short_tour)
    )
    weights = np.array([np.linspace(0, 1, 11), np.linspace(1, 0, 11)])
    np.testing.assert_allclose((corners @ weights).min(axis=0), (whole @ weights).min(axis=0))


@pytest.mark.slow
@pytest.mark.usefixtures("quick_compilation", "default_promotion")
@pytest.mark.parametrize("name", ["features", "knapsack", "assignment", "portfolio"])
def test_the_default_reaches_most_of_the_exact_hypervolume(name):
    case = cases.CASES[name](np.random.default_rng(0))
    assert np.median(shares(case, range(41), on_host=False)) >= 0.97
