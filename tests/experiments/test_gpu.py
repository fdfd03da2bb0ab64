"""The limits on what a sweep of 30 seeds costs on a GPU, and the tools that count it."""

import functools

import jax
import jax.numpy as jnp
import pytest

from experiments.gpu import costs
from experiments.gpu.hlo import Program
from experiments.gpu.programs import GENERATIONS, Sweep
from experiments.gpu.waits import evaluate_counting, waits_in_run

# The programs of moead_qde and moead_gm are those of moead_qgm without one of its two parts.
PAPERS = ["moead_awa", "moead_qgm", "moead_amr", "moead_awg", "imoead_da"]
LIMITS = [
    (Sweep("moead_de", "zdt1", 100), 40),
    (Sweep("auto", "dtlz2", 10_000), 120),
    (Sweep("moead_gradient", "dtlz2", 100), 150),
    *((Sweep(name, "dtlz2", 10_000), 300) for name in [*PAPERS, "adaptive_moead"]),
]
needs_compiler = pytest.mark.skipif(not costs.has_compiler(), reason="run `make gpu-compiler`")


@pytest.fixture
def no_machine_code(tmp_path, monkeypatch):
    """Give the assembler an empty module, since it takes most of the time and changes no count."""
    cuda = costs.PLUGIN / "nvidia" / "cuda_nvcc"
    if not cuda.is_dir():
        return
    empty, assembler = tmp_path / "empty.ptx", tmp_path / "bin" / "ptxas"
    empty.write_text(".version 8.0\n.target sm_90a\n.address_size 64\n")
    assembler.parent.mkdir()
    swap = f'[ "$2" = -o ] && shift && set -- "{empty}" "$@"'
    assembler.write_text(f'#!/bin/sh\n{swap}\nexec "{cuda}/bin/ptxas" "$@"\n')
    assembler.chmod(0o755)
    (tmp_path / "nvvm").symlink_to(cuda / "nvvm")
    monkeypatch.setenv("CUDA_ROOT", str(tmp_path))


@pytest.mark.slow
@needs_compiler
@pytest.mark.usefixtures("no_machine_code")
@pytest.mark.parametrize(
    ("sweep", "most"), LIMITS, ids=[f"{s.name}-{s.pop_size}" for s, _ in LIMITS]
)
def test_launches_loops_and_memory_are_within_their_limits(sweep, most):
    cost = costs.cost(sweep, ["advance"])  # The other stages run once, with the same kernels.
    assert 10 < cost.launches <= most
    assert cost.adjustment < 10_000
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
