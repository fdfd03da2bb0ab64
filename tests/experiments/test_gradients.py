"""The exact fronts and the rival of the benchmark with many variables."""

import numpy as np
import pytest
from scipy import optimize

from experiments.gradients import by_adam, cases, rows_of

pytestmark = [
    pytest.mark.usefixtures("default_promotion"),
    pytest.mark.usefixtures("quick_compilation"),
]


@pytest.mark.parametrize("make", [cases.rotated, cases.diagonal])
def test_an_exact_front_holds_the_least_weighted_sum(make, float64):
    case, weights = make(np.random.default_rng(0), 4), np.array([0.3, 0.7])
    least = optimize.minimize(lambda x: np.array(case.problem.evaluate(x)) @ weights, np.zeros(4))
    assert (case.front @ weights).min() == pytest.approx(least.fun, rel=1e-4)


@pytest.mark.slow
def test_the_rival_solves_the_quadratics_and_is_tabled_as_better_than_a_poor_result():
    case = cases.rotated(np.random.default_rng(0), 20)
    rival = by_adam(case, range(11), "missing volume")
    assert max(rival["missing volume"]) < 0.005
    poor = {name: [value + 1 for value in values] for name, values in rival.items()}
    first, _ = rows_of("rotated", case, [poor, rival, poor])
    assert [cell.split()[-1] for cell in first.split("|")[5:7]] == ["+", "≈"]
