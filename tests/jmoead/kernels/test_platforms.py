from unittest.mock import Mock

import jax
import numpy as np
import pytest

import jmoead
from jmoead._kernels.compiling import compiled, for_platform
from jmoead._kernels.fences import fence
from jmoead._kernels.platforms import FORM, on_accelerator, per_platform


@per_platform
def marked(x):
    return jax.lax.sin(x) if on_accelerator() else jax.lax.cos(x)


def lowered(function, platform, *arguments):
    return jax.export.export(jax.jit(function), platforms=[platform])(*arguments).mlir_module()


@pytest.mark.parametrize("wrap", [lambda f: f, jax.vmap, lambda f: compiled(f, ())])
def test_the_form_follows_the_platform_that_a_program_is_lowered_for(wrap):
    function, x = wrap(marked), np.zeros(2, np.float32)
    for platform, form in [("cpu", "cosine"), ("cuda", "sine"), ("tpu", "sine")]:
        module = lowered(function, platform, x)
        assert [op for op in ("sine", "cosine") if f"stablehlo.{op} " in module] == [form]
    assert function(x).tolist() == jax.jit(function)(x).tolist() == [1, 1]


def test_derivatives_go_through_the_form_in_use():
    assert jax.jit(jax.grad(marked))(1.0) == pytest.approx(-np.sin(1))


def test_a_settled_form_is_not_confused_with_a_cached_one():
    function = compiled(marked, ())
    assert function(0.0) == 1
    with FORM("accelerator"):
        assert function(0.0) == 0
    assert function(0.0) == 1


def test_minimize_traces_only_the_form_of_its_devices():
    seen = set()

    def spy(key, child, lower, upper):
        seen.add(FORM.value)
        return child

    problem = jmoead.Problem(lambda x: (x[0], 1 - x[0]), [0], [1])
    jmoead.minimize(problem, jmoead.moead(4, mutation=spy), evaluations=8)
    assert seen == {"cpu"}


def test_a_gpu_compiles_without_tuning_since_that_changes_bits_between_processes(monkeypatch):
    untuned, x = {"xla_gpu_autotune_level": 0}, np.float32(0)
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    monkeypatch.setattr(jax, "jit", Mock(wraps=jax.jit))
    for function in (for_platform(marked, "gpu"), compiled(marked, ())):
        function(x)
        assert jax.jit.call_args.kwargs["compiler_options"] == untuned


def test_fences_vanish_on_an_accelerator():
    assert "optimization_barrier" in lowered(fence, "cpu", 0.0)
    assert "optimization_barrier" not in lowered(fence, "cuda", 0.0)
