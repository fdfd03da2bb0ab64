import math

import numpy as np
import pytest
from scipy import stats

from jmoead.comparison import statistics


def test_separated_samples_have_the_exact_p_value():
    """Two of the C(10, 5) orderings are this extreme."""
    p_value, lower = statistics.rank_sum(np.arange(5), 5 + np.arange(5))
    assert (p_value, lower) == (pytest.approx(2 / math.comb(10, 5)), True)


def test_infinity_ranks_as_any_worst_value_does():
    sample, baseline = np.array([1, 2, np.inf, np.inf]), np.array([0.5, 1.5, 3, np.inf])
    expected = stats.mannwhitneyu(np.minimum(sample, 9), np.minimum(baseline, 9)).pvalue
    assert statistics.rank_sum(sample, baseline) == (pytest.approx(expected), False)


@pytest.mark.parametrize("value", [1.0, np.inf])
def test_identical_samples_are_similar(value):
    assert statistics.marks([([value] * 9, [value] * 9)]) == [("≈", 1.0)]


def test_holm_steps_down_and_never_reorders():
    adjusted = statistics.holm([0.04, 0.01, 0.03, 0.005, 0.9])
    np.testing.assert_allclose(adjusted, [0.09, 0.04, 0.09, 0.025, 0.9])


def test_a_lone_significant_test_is_lost_in_a_larger_family():
    apart = np.arange(4), 4 + np.arange(4)  # p = 2 / 70
    assert statistics.marks([apart])[0][0] == "+"
    assert statistics.marks([apart[::-1]])[0][0] == "−"
    assert [mark for mark, _ in statistics.marks([apart, ([1], [1])])] == ["≈", "≈"]


def test_an_empty_run_costs_more_than_any_mean():
    samples = [[0.1, np.inf], [5, 7], [6, 6], [np.inf, np.inf], [1, 2]]
    assert statistics.ranks_of_means(samples).tolist() == [4, 2.5, 2.5, 5, 1]


def test_friedman_of_a_unanimous_ranking():
    """The statistic is n (k - 1), and chi-squared with two degrees has the tail exp(-x / 2)."""
    assert statistics.friedman(np.tile([1, 2, 3], (4, 1))) == pytest.approx(math.exp(-4))
    assert statistics.friedman(np.full((4, 3), 2)) == 1
    assert statistics.friedman(np.tile([1, 2], (4, 1))) is None
