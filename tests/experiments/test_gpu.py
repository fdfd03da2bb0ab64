"""The limits on what a sweep of 30 seeds costs on a GPU, and the tools that count it."""

import functools

import jax
import jax.numpy as jnp
import pytest

from experiments.gpu import check, costs, main
from experiments.gpu.hlo import Program
from experiments.gpu.programs import GENERATIONS, Sweep
from experiments.gpu.waits import evaluate_counting, waits_in_run

# The programs of moead_qde and moead_gm are those of moead_qgm without one of its two parts.
PAPERS = ["moead_awa", "moead_qgm", "moead_amr", "moead_awg", "imoead_da"]
LIMITS = [
    (Sweep("moead_de", "zdt1", 100), 40),
    (Sweep("auto", "zdt1", 10_000), 120),
    (Sweep("moead_gradient", "dtlz2", 100), 150),
    *((Sweep(name, "dtlz2", 10_000), 300) for name in PAPERS),
]
needs_compiler = pytest.mark.skipif(not costs.has_compiler(), reason="run `make gpu-compiler`")


@pytest.mark.slow
@needs_compiler
@pytest.mark.parametrize(
    ("sweep", "most"), LIMITS, ids=[f"{s.name}-{s.pop_size}" for s, _ in LIMITS]
)
def test_launches_loops_and_memory_are_within_their_limits(sweep, most):
    cost = costs.cost(sweep, ["advance"])  # The other stages run once, with the same kernels.
    assert 10 < cost.launches <= most
    assert cost.open_loops <= 3
    assert cost.temporary_gb < 4
    assert not cost.adds_by_scatter
    assert cost.steps_alike


@pytest.mark.slow
@needs_compiler
def test_every_kind_of_variable_compiles_for_a_gpu():
    cost = costs.cost(Sweep("auto", "every_kind", 100), ["advance"])
    assert 10 < cost.launches <= 200
    assert not cost.adds_by_scatter


@pytest.mark.slow
@needs_compiler
def test_the_models_of_moead_ego_compile_for_a_gpu():
    cost = costs.cost(Sweep("moead_ego", "zdt1", 20), ["advance"])
    assert cost.open_loops <= 3
    assert cost.temporary_gb < 4
    assert not cost.adds_by_scatter


@pytest.mark.slow
@pytest.mark.usefixtures("quick_compilation")
@pytest.mark.parametrize("name", ["auto", "moead_awa", "moead_amr", "moead_awg", "imoead_da"])
def test_a_run_waits_at_most_twice_a_generation(name):
    assert 0 < waits_in_run(Sweep(name, "dtlz2", 20, n_seeds=2)) <= 2 * GENERATIONS


def test_waits_are_conditionals_and_the_questions_of_open_loops():
    def program(count):
        def step(_, total):
            return jax.lax.cond(total > 1, lambda: total + 1, lambda: total + 2)

        known = jax.lax.fori_loop(0, 4, jax.jit(step), 0)
        return jax.lax.fori_loop(0, count, lambda _, total: total + 1, known)

    ticks, traced = [], jax.make_jaxpr(program)(jnp.int32(0))
    counting = functools.partial(evaluate_counting, traced, lambda: ticks.append(1))
    assert jax.jit(counting)(jnp.int32(6)) == [5 + 6]
    jax.effects_barrier()
    assert len(ticks) == 4 + (6 + 1)


TEXT = """
%sum (a: f32[], b: f32[]) -> f32[] {
  ROOT %add = f32[] add(%a, %b)
}
%one (p: f32[4]) -> f32[4] {
  %p = f32[4]{0} parameter(0)
  ROOT %s = f32[4]{0} scatter(%p, %i, %u), to_apply=%sum
}
%two (p: f32[4]) -> f32[4] {
  %c = f32[4]{0} copy(%p)
  ROOT %w = (s32[], f32[4]{0}) while(%t), condition=%q, body=%one
}
%body (p: f32[4]) -> f32[4] {
  %b = f32[4]{0} bitcast(%p)
  ROOT %c = (f32[4]{0}) conditional(%i, %b, %b), branch_computations={%one, %two}
}
ENTRY %main (p: f32[4]) -> f32[4] {
  %f = f32[4]{0} copy(%p)
  ROOT %w = (s32[], f32[4]{0}) while(%t), body=%body, config={"known_trip_count":{"n":"7"}}
}
"""


def test_reading_a_compiled_program():
    program = Program(TEXT)
    assert (program.launches(), program.open_loops()) == (1 + 7 * 2, 1)
    assert program.adds_floats_by_scatter()
    assert not Program(TEXT.replace("f32[] add", "s32[] add")).adds_floats_by_scatter()
    assert not Program(TEXT.replace("f32[] add", "f32[] minimum")).adds_floats_by_scatter()


@pytest.mark.slow
@pytest.mark.usefixtures("quick_compilation")
def test_the_check_runs_without_a_gpu_and_claims_no_time(capsys):
    status = main(["--check", "--algorithm", "moead_de", "--problem", "zdt1", "--pop-size", "20"])
    printed = capsys.readouterr().out
    assert status == 0
    assert "no accelerator" in printed
    assert "(s)" not in printed


@pytest.mark.parametrize(("shift", "repeats"), [(50, True), (0, False)])
def test_the_check_fails_on_another_igd_or_other_bits(monkeypatch, shift, repeats):
    def runs(algorithm, task, platform, form):
        is_cpu = form == "cpu"
        return check.Runs([1 + seed + shift * is_cpu for seed in range(30)], 1, is_cpu or repeats)

    monkeypatch.setattr(check, "runs", runs)
    monkeypatch.setattr(check, "forget_programs", lambda: None)
    assert main(["--check", "--algorithm", "auto"]) == 1
