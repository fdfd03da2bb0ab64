"""Each algorithm from end to end as an accelerator runs it: its forms, and all seeds at once."""

from unittest.mock import Mock

import jax
import numpy as np
import pytest

import problems
from jmoead import minimize
from jmoead._compile.placement import Placement
from jmoead._kernels import rounds
from jmoead._kernels.platforms import FORM
from jmoead.algorithms.registry import EVOLUTIONARY

pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.usefixtures("quick_compilation"),
]
POP_SIZE, SEEDS = 20, range(4)
ALGORITHMS = [
    pytest.param(name, marks=[] if name == "moead_de" else pytest.mark.slow)
    for name in EVOLUTIONARY
]


@pytest.fixture
def as_on_a_gpu(monkeypatch, accelerator_form):
    monkeypatch.setattr(Placement, "plan", lambda n, devices, on_host: Placement(n, devices, n))


def run(problem, name, **options):
    algorithm = EVOLUTIONARY[name](POP_SIZE)
    return jax.device_get(minimize(problem, algorithm, evaluations=3000, seed=SEEDS, **options))


@pytest.mark.usefixtures("as_on_a_gpu")
@pytest.mark.parametrize("name", ALGORITHMS)
def test_it_converges_past_failures_and_constraints(name, mixed, assert_converged):
    with pytest.warns(RuntimeWarning, match="evaluations failed"):
        result = run(mixed(edge=0.5), name)
    assert_converged(result)
    assert (result.evaluations > 3000 - POP_SIZE).all()
    assert (result.x[result.valid][:, 0] >= 0.2).all()
    np.testing.assert_allclose(result.f, mixed().evaluate(result.x), atol=1e-6)


@pytest.mark.slow
@pytest.mark.production
@pytest.mark.usefixtures("as_on_a_gpu")
@pytest.mark.parametrize("name", ["moead", "moead_awg"])
def test_where_the_chunks_end_changes_no_bits(name, mixed):
    """A history ends them early, so that other loops of a stretch take the steps."""
    whole = run(mixed(), name).x
    for steps in (1, 7):
        np.testing.assert_array_equal(run(mixed(), name, history=steps * POP_SIZE).x, whole)


@pytest.mark.slow
@pytest.mark.usefixtures("as_on_a_gpu")
@pytest.mark.parametrize("name", ["auto", "moead_awa"])
def test_stretches_adjust_at_the_steps_of_the_plain_loop(name):
    """Inside `jit` the loop takes one step at a time. Three objectives bring in the k-means."""
    problem, algorithm = problems.get("dtlz2"), EVOLUTIONARY[name](POP_SIZE)

    def sweep(keys):
        return minimize(problem, algorithm, evaluations=1200, seed=keys)

    keys = jax.random.split(jax.random.key(0), 4)
    stretched, plain = sweep(keys), jax.jit(sweep)(keys)
    assert (stretched.evaluations == plain.evaluations).all()
    # Rounding may flip a tie in some runs, but an adjustment at another step would part them all.
    assert np.isclose(stretched.x, plain.x, atol=1e-5).all(axis=(1, 2)).any()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["moead_de", "moead_qgm", "nsga2"])
def test_without_rounds_both_forms_follow_the_same_path(name):
    def points():
        algorithm = EVOLUTIONARY[name](POP_SIZE)
        return minimize(problems.get("zdt1"), algorithm, evaluations=100, seed=SEEDS).x

    expected = points()
    with FORM("accelerator"):
        assert np.isclose(points(), expected, atol=1e-5).all(axis=(1, 2)).any()


@pytest.mark.slow
@pytest.mark.usefixtures("accelerator_form")
@pytest.mark.parametrize("name", ["moead_awa", "moead_awg", "imoead_da", "rvea_star"])
def test_exact_keeps_every_rule_out_of_rounds(name, monkeypatch):
    batches = Mock(wraps=rounds.batch_size)
    for module in ("rounds", "filling"):
        monkeypatch.setattr(f"jmoead._kernels.{module}.batch_size", batches)

    def traces_rounds(exact):
        algorithm = EVOLUTIONARY[name](POP_SIZE + 1, exact=exact)
        jax.eval_shape(lambda: minimize(problems.get("dtlz2"), algorithm, evaluations=100).f)
        return batches.called

    assert [traces_rounds(True), traces_rounds(False)] == [False, True]
