"""What real problems need, for every algorithm. Its quick tests share one compilation."""

import re
import shutil
from pathlib import Path
from unittest.mock import Mock

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jmoead import Problem, minimize
from jmoead.algorithms.registry import EVOLUTIONARY
from jmoead.engine.state import make_setup
from jmoead.running import stages

POP_SIZE, BUDGET, SEEDS = 20, 3000, range(4)
FIXTURES = Path(__file__).parents[2] / "fixtures"
KEYS = np.zeros((2, 2), "uint32")
MOVERS = {"auto", "moead_gradient", "moead_awa", "pa_lambda", "moead_awg", "imoead_da"}
GENERATIONAL = {"nsga2", "nsga3", "rvea", "rvea_star", "knea"}
UNSCHEDULED = {"moead", "moead_de", "moead_dra", "moead_gm", "moead_qde", "moead_qgm"}
UNSCHEDULED |= {"nsga2", "nsga3", "knea"}


pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.usefixtures("quick_compilation"),
]


def for_every_algorithm(quick, leave_out=()):
    """Run a test for all of them, and in the quick tier for those in `quick`."""

    def case(name):
        tier = [] if name in quick else [pytest.mark.slow]
        return pytest.param(name, marks=[pytest.mark.xdist_group(name), *tier])

    return pytest.mark.parametrize("name", [case(n) for n in EVOLUTIONARY if n not in leave_out])


main_quick = for_every_algorithm(
    {"auto", "moead_de", "moead_awa", "moead_qgm", "moead_amr", "moead_awg", "imoead_da", "nsga2"}
)
some_quick = for_every_algorithm({"auto", "nsga2"})
all_slow = for_every_algorithm(())
# The driver treats each of these as it does the method that it varies.
VARIANTS = {"moead_dra", "moead_qde", "moead_gm", "adaptive_moead", "pa_lambda", "moead_pas"}
VARIANTS |= {"moead", "moead_qgm", "nsga3", "rvea", "rvea_star", "knea"}
driven = for_every_algorithm((), leave_out=VARIANTS)
by_values = for_every_algorithm((), leave_out=VARIANTS | {"moead_gradient"})


def run(problem, name, **options):
    options = {"evaluations": BUDGET, "seed": SEEDS} | options
    return minimize(problem, EVOLUTIONARY[name](POP_SIZE), **options)


@main_quick
def test_mixed_variables_signs_and_constraints(name, mixed, assert_converged):
    result = jax.device_get(run(mixed(), name))
    assert_converged(result)
    assert result.x.shape == (4, POP_SIZE, 4)
    assert (result.failures == 0).all()
    assert (result.evaluations <= BUDGET).all()
    assert (result.evaluations > BUDGET - POP_SIZE).all()
    assert (result.x[result.valid][:, 0] >= 0.2).all()
    for kept, true in zip((result.f, result.g), mixed().evaluate_both(result.x), strict=True):
        np.testing.assert_allclose(kept, true, atol=1e-6)


@main_quick
def test_the_directions_move_if_the_method_adapts_them(name, mixed):
    """This front is whole and even, which `moead_amr` leaves alone."""
    result = jax.device_get(run(mixed(), name, history=300))
    details, history = result.details, result.history
    if name in GENERATIONAL:
        assert (details, history.directions) == ({}, None)
    else:
        # The first directions are constants, which the compiler may round otherwise.
        moved = np.abs(details["directions"][:, :POP_SIZE] - details["initial_directions"]) > 1e-6
        runs = moved.any(axis=(1, 2))
        # Two methods move a weight only where chance has left a hole: often, and seldom.
        by_chance = {"imoead_da": runs.any(), "adaptive_moead": not runs.all()}
        assert by_chance.get(name, (runs == (name in MOVERS)).all())
        np.testing.assert_array_equal(history.directions[:, -1], details["directions"])
        assert history.added.any() == history.dropped.any() == runs.any()


@main_quick
@pytest.mark.parametrize(
    "bad", [np.nan, *(pytest.param(bad, marks=pytest.mark.slow) for bad in (np.inf, -np.inf))]
)
def test_failures_are_counted_warned_of_once_and_kept_out(name, mixed, bad, assert_converged):
    with pytest.warns(RuntimeWarning, match="evaluations failed") as caught:
        result = jax.device_get(run(mixed(edge=0.5, bad=bad), name))
    assert len(caught) == 1
    assert_converged(result)
    assert (result.failures > 0).all()
    assert np.isfinite(result.f).all()
    assert np.isfinite(result.details.get("ideal", 0)).all()
    assert (result.x[..., 1] <= 0.5).all()


@some_quick
def test_a_run_in_which_all_fail_says_so(name, mixed):
    with pytest.warns(RuntimeWarning, match="Every evaluation failed"):
        result = jax.device_get(run(mixed(edge=-1), name))
    assert (result.status == "failed").all()
    assert (result.failures == result.evaluations).all()
    assert np.isfinite(result.x).all()
    assert len(result.front()) == len(result.least_violating().x) == 0


@some_quick
def test_an_infeasible_problem_offers_the_least_violating_points(name, mixed):
    with pytest.warns(RuntimeWarning, match="No feasible point"):
        result = jax.device_get(run(mixed(floor=2), name))
    assert (result.status == "infeasible").all()
    assert (result.failures == 0).all()
    assert len(result.front()) == 0
    for one in result:
        assert one.least_violating().violation[0] == pytest.approx(1, abs=0.02)


@some_quick
@pytest.mark.parametrize("case", [{"scale": 0}, {"conflict": 0}], ids=["constant", "harmony"])
def test_a_front_of_one_point_is_found(name, mixed, case):
    result = jax.device_get(run(mixed(**case), name))
    assert np.isfinite(result.f).all()
    assert (result.failures == 0).all()
    for one in result:
        assert one.front().f[0, 0] == pytest.approx(0.2, abs=0.05)


@some_quick
@pytest.mark.parametrize(("low", "high"), [(0, 1e-6), (-1e9, 1e9)])
def test_tiny_and_huge_bounds(name, mixed, low, high, assert_converged):
    result = jax.device_get(run(mixed(low=low, high=high), name))
    assert_converged(result)
    assert (result.failures == 0).all()


@some_quick
def test_an_offset_beyond_float32_is_warned_of(name, mixed):
    with pytest.warns(RuntimeWarning, match="float32 cannot resolve cost:"):
        result = run(mixed(offset=1e6), name)
    assert np.isfinite(np.asarray(result.f)).all()


@some_quick
def test_resuming_at_every_stage_gives_the_same_bits(
    name, mixed, tmp_path, interrupt_after, assert_same
):
    options = {"checkpoint": tmp_path / "run.npz", "history": 300}
    for evaluations in (300, 1500, 2700):
        with pytest.warns(RuntimeWarning, match="interrupted"):
            part = run(mixed(), name, progress=interrupt_after(evaluations), **options)
        assert (np.asarray(part.evaluations) < BUDGET - POP_SIZE).all()
    resumed = run(mixed(), name, **options)
    assert_same(resumed.replace(history=None), run(mixed(), name))
    whole = run(mixed(), name, history=300).history
    np.testing.assert_array_equal(resumed.history.directions, whole.directions)


@for_every_algorithm({"nsga2"})
def test_a_larger_budget_goes_on(name, mixed, tmp_path, assert_same, assert_converged):
    run(mixed(), name, evaluations=1000, checkpoint=tmp_path / "run.npz")
    report = Mock()
    result = jax.device_get(run(mixed(), name, checkpoint=tmp_path / "run.npz", progress=report))
    assert report.call_args_list[0].args[0] > 1000 - POP_SIZE
    assert ((result.evaluations > BUDGET - POP_SIZE) & (result.evaluations <= BUDGET)).all()
    assert_converged(result)
    if name in UNSCHEDULED:
        assert_same(result, jax.device_get(run(mixed(), name)))


@some_quick
def test_checkpoints_of_every_version_resume(name, mixed, tmp_path, assert_converged):
    """Each is this run, interrupted at 1,500 evaluations. A version holds those that it changed."""
    fixtures = sorted(FIXTURES.glob(f"checkpoints_v*/{name}.npz"))
    assert fixtures
    for fixture in fixtures:
        path, report = shutil.copy(fixture, tmp_path), Mock()
        result = run(mixed(), name, checkpoint=path, progress=report)
        assert report.call_args_list[0].args[0] >= 1500
        assert_converged(jax.device_get(result))


@all_slow
def test_a_warm_start_keeps_its_lead(name, mixed, assert_converged):
    u = np.linspace(0.21, 1, 30)
    x = np.column_stack([u, 0 * u + 0.3, 0 * u + 2, 0 * u + 0.25])
    initial = x, np.column_stack([u, u - 1]), 0.2 - u[:, None]
    result = jax.device_get(run(mixed(), name, initial=initial, evaluations=POP_SIZE))
    assert (result.evaluations <= POP_SIZE).all()
    assert_converged(result)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["moead_awa", "moead_qgm", "moead_amr", "moead_awg", "imoead_da"])
def test_the_printed_form_of_a_method_converges_too(name, mixed, assert_converged):
    printed = EVOLUTIONARY[name](POP_SIZE, as_printed=True)
    assert_converged(jax.device_get(minimize(mixed(), printed, evaluations=BUDGET, seed=SEEDS)))


@jax.jit
def jacobian(problem, x):
    return jax.vmap(jax.jacrev(lambda row: jnp.concatenate(problem.evaluate_both(row))))(x)


def by_hand(problem, name, seed, evaluations=BUDGET):
    algorithm = EVOLUTIONARY[name](POP_SIZE)
    state = algorithm.init(seed, problem, evaluations)
    while not state.done:
        x, state = algorithm.ask(state)
        slopes = jacobian(problem, x) if name == "moead_gradient" else None
        state = algorithm.tell(state, *problem.evaluate_both(x), jacobian=slopes)
    return jax.device_get(algorithm.result(state))


@driven
def test_a_hand_driven_loop_does_the_arithmetic_of_minimize(name, mixed, assert_converged):
    """Other arithmetic would part every pair of runs at once.

    Other rounding parts them where it flips a tie, which takes a while, so short runs are compared.
    """
    results = [by_hand(mixed(), name, seed) for seed in SEEDS]
    assert_converged(results)
    assert [one.evaluations for one in results] == run(mixed(), name).evaluations.tolist()
    short = [by_hand(mixed(), name, seed, 5 * POP_SIZE).x for seed in SEEDS]
    expected = run(mixed(), name, evaluations=5 * POP_SIZE).x
    assert np.isclose(short, expected, atol=1e-5).all(axis=(1, 2)).any()


@by_values
def test_a_host_function_gets_the_points_of_a_hand_driven_loop(name, mixed, assert_converged):
    """But for repeats, and up to where the run converges and rounding decides ties."""
    twin, batches = mixed(edge=0.5), []

    def simulate(x):
        batches.append(np.array(x))
        return jax.device_get(twin.evaluate_both(x))

    with pytest.warns(RuntimeWarning, match="evaluations failed"):
        result = jax.device_get(run(on_host(simulate, twin), name, seed=0))
    x = np.concatenate(batches)
    assert (result.evaluations, result.failures) == (len(x), np.sum(x[:, 1] > 0.5))
    assert len(np.unique(x, axis=0)) == len(x)
    np.testing.assert_allclose(result.f, twin.evaluate(result.x), atol=1e-6)
    assert_converged([result])

    algorithm = EVOLUTIONARY[name](POP_SIZE)
    state = algorithm.init(0, twin, BUDGET)
    for count, batch in enumerate(batches[: len(batches) // 10], start=1):
        asked, state = algorithm.ask(state)
        given = np.concatenate(batches[:count])
        for point in np.asarray(asked)[~np.isclose(asked, batch, atol=1e-6).all(axis=1)]:
            assert np.isclose(given, point, atol=1e-6).all(axis=1).any()
        state = algorithm.tell(state, *twin.evaluate_both(batch), x=batch)


def on_host(simulate, twin):
    kinds = {"maximize": twin.signature.maximize, "integer": twin.signature.integer}
    return Problem.from_numpy(
        simulate, twin.lower, twin.upper, 2, n_constraints=1, vectorized=True, **kinds
    )


def sweep(name, problem):
    algorithm = EVOLUTIONARY[name](POP_SIZE)
    setup = algorithm.planned(make_setup(problem, BUDGET, None))
    interval = np.array(100, np.int32)
    return jax.jit(
        lambda keys: stages.whole_phase(algorithm, (), keys, setup, problem, None, interval)[1].f
    )


def calls_to_the_cpu(module):
    calls = re.findall(r"custom_call @([\w.]+)", module)
    return {call for call in calls if re.search("callback|cpu|lapack", call)}


def lowered_for_cuda(program):
    return jax.export.export(program, platforms=["cuda"])(KEYS).mlir_module()


@all_slow
def test_the_run_lowers_for_cuda_and_leaves_nothing_to_the_cpu(name, mixed):
    assert calls_to_the_cpu(lowered_for_cuda(sweep(name, mixed()))) == set()


@pytest.mark.slow
def test_a_host_function_would_not_pass_for_cuda(mixed):
    """JAX refuses to export its callback, and the search for calls finds it on a CPU."""
    program = sweep("nsga2", on_host(lambda x: (x[:, :2], x[:, 2:3]), mixed()))
    with pytest.raises((ValueError, NotImplementedError), match=r"lowering platform|callback"):
        lowered_for_cuda(program)
    assert any("callback" in call for call in calls_to_the_cpu(program.lower(KEYS).as_text()))
