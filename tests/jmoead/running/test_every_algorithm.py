"""What real problems need, for every algorithm. Each compiles once, and once more to start warm."""

import re
import shutil
from pathlib import Path
from unittest.mock import Mock

import jax
import numpy as np
import pytest

from jmoead import minimize
from jmoead.algorithms.registry import FACTORIES
from jmoead.engine.state import make_setup
from jmoead.running import stages

POP_SIZE, BUDGET, SEEDS = 20, 3000, range(4)
FIXTURES = Path(__file__).parents[2] / "fixtures"


pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.parametrize(
        "name", [pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in FACTORIES]
    ),
]


@pytest.fixture(autouse=True)
def compile_quickly(name, request):
    # Other modules compare moead_de's programs, bit for bit, with their own. With 20 subproblems
    # moead_qgm can lose most of its spread, and under the other rounding one of these runs does.
    if name not in ("moead_de", "moead_qgm"):
        request.getfixturevalue("quick_compilation")


def run(problem, name, **options):
    options = {"evaluations": BUDGET, "seed": SEEDS} | options
    return minimize(problem, FACTORIES[name](POP_SIZE), **options)


def assert_converged(result):
    for one in result:
        cost, gain = one.front().f.T
        assert np.median(cost - gain) == pytest.approx(1, abs=0.05)
        assert np.ptp(cost) > 0.4


def test_mixed_variables_signs_and_constraints(name, mixed):
    result = jax.device_get(run(mixed(), name))
    assert_converged(result)
    assert result.x.shape == (4, POP_SIZE, 4)
    assert (result.failures == 0).all()
    assert (result.evaluations <= BUDGET).all()
    assert (result.evaluations > BUDGET - POP_SIZE).all()
    assert (result.x[result.valid][:, 0] >= 0.2).all()
    np.testing.assert_allclose(result.f, mixed().evaluate(result.x), atol=1e-6)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_failures_are_counted_warned_of_once_and_kept_out(name, mixed, bad):
    with pytest.warns(RuntimeWarning, match="evaluations failed") as caught:
        result = jax.device_get(run(mixed(edge=0.5, bad=bad), name))
    assert len(caught) == 1
    assert_converged(result)
    assert (result.failures > 0).all()
    assert np.isfinite(result.f).all()
    assert np.isfinite(result.details.get("ideal", 0)).all()
    assert (result.x[..., 1] <= 0.5).all()


def test_a_run_in_which_all_fail_says_so(name, mixed):
    with pytest.warns(RuntimeWarning, match="Every evaluation failed"):
        result = jax.device_get(run(mixed(edge=-1), name))
    assert (result.status == "failed").all()
    assert (result.failures == result.evaluations).all()
    assert np.isfinite(result.x).all()
    assert len(result.front()) == len(result.least_violating().x) == 0


def test_an_infeasible_problem_offers_the_least_violating_points(name, mixed):
    with pytest.warns(RuntimeWarning, match="No feasible point"):
        result = jax.device_get(run(mixed(floor=2), name))
    assert (result.status == "infeasible").all()
    assert (result.failures == 0).all()
    assert len(result.front()) == 0
    for one in result:
        assert one.least_violating().violation[0] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("case", [{"scale": 0}, {"conflict": 0}], ids=["constant", "harmony"])
def test_a_front_of_one_point_is_found(name, mixed, case):
    result = jax.device_get(run(mixed(**case), name))
    assert np.isfinite(result.f).all()
    assert (result.failures == 0).all()
    for one in result:
        assert one.front().f[0, 0] == pytest.approx(0.2, abs=0.05)


@pytest.mark.parametrize(("low", "high"), [(0, 1e-6), (-1e9, 1e9)])
def test_tiny_and_huge_bounds(name, mixed, low, high):
    result = jax.device_get(run(mixed(low=low, high=high), name))
    assert_converged(result)
    assert (result.failures == 0).all()


def test_an_offset_beyond_float32_is_warned_of(name, mixed):
    with pytest.warns(RuntimeWarning, match="float32 cannot resolve cost:"):
        result = run(mixed(offset=1e6), name)
    assert np.isfinite(np.asarray(result.f)).all()


def test_resuming_at_every_stage_gives_the_same_bits(
    name, mixed, tmp_path, interrupt_after, assert_same
):
    options = {"checkpoint": tmp_path / "run.npz", "history": 300}
    for evaluations in (300, 1500, 2700):
        with pytest.warns(RuntimeWarning, match="interrupted"):
            part = run(mixed(), name, progress=interrupt_after(evaluations), **options)
        assert (np.asarray(part.evaluations) < BUDGET - POP_SIZE).all()
    assert_same(run(mixed(), name, **options).replace(history=None), run(mixed(), name))


def test_checkpoints_of_every_version_resume(name, mixed, tmp_path):
    """Each is this run, interrupted at 1,500 evaluations. A version holds those that it changed."""
    fixtures = sorted(FIXTURES.glob(f"checkpoints_v*/{name}.npz"))
    assert fixtures
    for fixture in fixtures:
        path, report = shutil.copy(fixture, tmp_path), Mock()
        result = run(mixed(), name, checkpoint=path, progress=report)
        assert report.call_args_list[0].args[0] >= 1500
        assert_converged(jax.device_get(result))


def test_a_warm_start_keeps_its_lead(name, mixed):
    u = np.linspace(0.21, 1, 30)
    x = np.column_stack([u, 0 * u + 0.3, 0 * u + 2, 0 * u + 0.25])
    initial = x, np.column_stack([u, u - 1]), 0.2 - u[:, None]
    result = jax.device_get(run(mixed(), name, initial=initial, evaluations=POP_SIZE))
    assert (result.evaluations <= POP_SIZE).all()
    assert_converged(result)


def test_the_run_lowers_for_cuda_without_a_host_callback(name, mixed):
    algorithm, problem = FACTORIES[name](POP_SIZE), mixed()
    setup = make_setup(problem, POP_SIZE, BUDGET, None)

    def sweep(keys):
        return stages.whole_run(algorithm, keys, setup, problem, np.array(100, np.int32)).f

    exported = jax.export.export(jax.jit(sweep), platforms=["cuda"])(np.zeros((2, 2), "uint32"))
    assert exported.platforms == ("cuda",)
    assert not re.search(r"@\w*callback", exported.mlir_module())
