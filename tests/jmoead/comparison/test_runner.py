import numpy as np
import pytest
from pymoo.indicators.gd import GD
from pymoo.indicators.hv import HV
from pymoo.indicators.igd import IGD
from pymoo.indicators.igd_plus import IGDPlus

import jmoead
import problems
from jmoead.comparison import cell, compare
from jmoead.results.result import Stop

pytestmark = pytest.mark.usefixtures("quick_compilation")

SMALL = {"evaluations": 200, "seeds": 3, "pop_size": 10}
TRUTH = problems.true_front("zdt1")
# A gain to be maximised against a cost; feasible only where x <= params.
OWN = jmoead.Problem(
    lambda x, _: (1000 * x[0], x[0] ** 2),
    [0],
    [1],
    constraints=lambda x, most: x[0] - most,
    maximize=[True, False],
    params=1.0,
    name="zdt1",
)


@pytest.fixture
def calls(monkeypatch):
    seen = []

    def counted(*arguments, **options):
        seen.append(arguments)
        return jmoead.minimize(*arguments, **options)

    monkeypatch.setattr(cell, "minimize", counted)
    return seen


def fronts(problem):
    result = jmoead.minimize(problem, jmoead.moead(10), evaluations=200, seed=range(3))
    return [result[seed].front().f.astype(float) for seed in range(3)]


@pytest.mark.parametrize(
    ("indicator", "references", "peer"),
    [
        ("igd", None, IGD(TRUTH)),
        ("igd_plus", None, IGDPlus(TRUTH)),
        ("gd", {"zdt1": TRUTH[::7]}, GD(TRUTH[::7])),
        ("hypervolume", [2, 9], HV(ref_point=np.array([2.0, 9.0]))),
        ("hypervolume", [[0, 10], [1, 0]], lambda f: HV(ref_point=np.array([1.1, 11]))(f) / 10),
    ],
)
def test_values_agree_with_pymoo(indicator, references, peer):
    comparison = compare("moead", "zdt1", indicator=indicator, references=references, **SMALL)
    expected = [peer(front) for front in fronts(problems.get("zdt1"))]
    assert min(expected) > 0
    np.testing.assert_allclose(comparison.values[0, 0], expected, rtol=1e-6)


@pytest.mark.slow
def test_a_users_problem_is_scored_on_the_merged_front_whatever_its_name():
    comparison = compare("moead", OWN, **SMALL)
    merged = np.unique(np.concatenate(fronts(OWN)), axis=0)  # Every point of OWN is optimal.
    expected = [IGD(merged, zero_to_one=True)(front) for front in fronts(OWN)]
    np.testing.assert_allclose(comparison.values[0, 0], expected, rtol=1e-6)
    assert "merged front" in comparison.to_text()


@pytest.mark.slow
def test_a_reference_point_is_in_the_users_signs():
    comparison = compare("moead", OWN, indicator="hypervolume", references=[0, 1], **SMALL)
    expected = [HV(ref_point=np.array([0.0, 1.0]))(f * [-1, 1]) for f in fronts(OWN)]
    np.testing.assert_allclose(comparison.values[0, 0], expected, rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("indicator", "worst"), [("igd", np.inf), ("hypervolume", 0)])
def test_a_problem_without_a_feasible_point(indicator, worst):
    with pytest.warns(RuntimeWarning, match="No feasible point"):
        comparison = compare("moead", OWN.with_params(-1.0), indicator=indicator, **SMALL)
    assert comparison.empty.all()
    assert (comparison.values == worst).all()
    assert "no feasible point" in comparison.to_text()


def test_only_missing_damaged_or_changed_cells_run_again(tmp_path, calls, capsys):
    both = {"[b]../own": OWN, "zdt1": "zdt1"}
    first = compare("moead", both, directory=tmp_path, progress=True, **SMALL)
    assert "2/2" in capsys.readouterr().err
    compare("moead", both, directory=tmp_path, indicator="hypervolume", **SMALL)
    assert len(calls) == 2

    damaged, _ = sorted(tmp_path.iterdir())
    damaged.write_bytes(damaged.read_bytes()[:300])
    resumed = compare("moead", both, directory=tmp_path, **SMALL)
    assert len(calls) == 3
    np.testing.assert_array_equal(resumed.values, first.values)

    compare("moead", OWN.with_params(0.5), directory=tmp_path, **SMALL)
    assert len(calls) == 4


def test_an_interrupted_cell_is_not_kept(tmp_path, monkeypatch):
    def interrupted(*arguments, **options):
        return jmoead.minimize(*arguments, **options).replace(stop=np.full(3, Stop.INTERRUPTED))

    monkeypatch.setattr(cell, "minimize", interrupted)
    with pytest.raises(KeyboardInterrupt):
        compare("moead", OWN, directory=tmp_path, **SMALL)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"algorithms": ["moead", "moead_ed"]}, "Did you mean 'moead_de'"),
        ({"algorithms": ["moead", "moead"]}, "distinct labels"),
        ({"algorithms": []}, "at least one algorithm"),
        ({"algorithms": [jmoead.moead]}, "Call a factory"),
        ({"algorithms": [jmoead.moead(12)]}, "built with 12"),
        ({"problems": ["zdt1", "zdt11"]}, "Unknown problem"),
        ({"indicator": "hypervolum"}, "Did you mean 'hypervolume'"),
        ({"baseline": "nsga2"}, "Unknown baseline"),
        ({"evaluations": 5}, "below the population"),
        ({"seeds": 0}, "at least 1"),
        ({"seeds": [1, 1]}, "none twice"),
        ({"references": {"zdt2": TRUTH}}, "Unknown problem in references"),
        ({"references": [1, 1]}, r"shape \(k, 2\)"),
        ({"references": [[np.nan, 1]]}, "finite"),
    ],
)
def test_bad_input_is_refused_before_any_run(change, message, calls):
    with pytest.raises((ValueError, TypeError), match=message):
        compare(**{"algorithms": "moead", "problems": "zdt1"} | SMALL | change)
    assert not calls
