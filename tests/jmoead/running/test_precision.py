"""What a GPU, or another thread, would round in a user's functions."""

import re
from concurrent.futures import ThreadPoolExecutor

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jmoead
from jmoead import Problem, minimize, moead_de, moead_gradient
from jmoead._compile import lowering
from jmoead.indicators import hypervolume
from jmoead.running import checkpoint

A = np.array([[1, 2, 3], [3, 1, 2]], np.float32)


@jax.custom_vjp
def with_own_rule(x):
    return A @ x


with_own_rule.defvjp(lambda x: (A @ x, None), lambda _, cotangent: (A.T @ cotangent,))


def products_everywhere(product=lambda x: A @ x):
    return Problem(
        lambda x: product(x) ** 2 + jnp.convolve(x, x[:2], "valid"),
        np.zeros(3),
        1,
        constraints=lambda x: product(x) - 5,
        equalities=lambda x: product(x)[0] - 2,
    )


def precisions(text):
    """Of all products in a lowered program."""
    lines = re.findall(r"stablehlo\.(?:dot_general|convolution).*", text)
    return {word for line in lines for word in re.findall("HIGHEST|HIGH", line) or ["DEFAULT"]}


def lowered(function, *arguments):
    return precisions(jax.jit(function).lower(*arguments).as_text())


def inside_jit(algorithm):
    return lambda problem: minimize(problem, algorithm, evaluations=12).f


@pytest.mark.parametrize(
    "use",
    [
        lambda problem: problem.evaluate_both(jnp.ones((4, 3))),
        lambda problem: problem.project(jnp.ones((4, 3))),
        lambda problem: jax.jacrev(problem.evaluate)(jnp.ones(3)),
        *(
            pytest.param(use, marks=pytest.mark.slow)
            for use in (
                inside_jit(moead_de(6)),
                inside_jit(moead_gradient(6)),
                lambda problem: jmoead.polish(
                    problem, minimize(problem, moead_de(6), evaluations=6)
                ),
            )
        ),
    ],
)
def test_a_users_products_ask_for_full_float32(use):
    assert lowered(use, products_everywhere()) == {"HIGHEST"}


@pytest.mark.slow
@pytest.mark.usefixtures("quick_compilation")
def test_so_do_the_stages_of_a_run_and_a_rule_for_derivatives(monkeypatch):
    texts, lower = [], lowering.Call.lower

    def watched(*arguments):
        stage, outline = lower(*arguments)
        texts.append(stage.as_text())
        return stage, outline

    monkeypatch.setattr(lowering.Call, "lower", watched)
    problem = Problem(lambda x: with_own_rule(x), np.zeros(3), 1)
    minimize(problem, moead_gradient(6), evaluations=12)
    assert precisions("\n".join(texts)) == {"HIGHEST"}


def test_a_user_may_ask_for_less():
    x = jnp.ones(3)
    asking = Problem(lambda x: jnp.matmul(A, x, precision="tensorfloat32"), np.zeros(3), 1)
    assert lowered(asking.evaluate, x) == {"HIGH"}
    plain = Problem(lambda x: A @ x, np.zeros(3), 1)
    with jax.default_matmul_precision("tensorfloat32"):
        assert lowered(plain.evaluate, x) == {"HIGH"}
    assert lowered(plain.evaluate, x) == {"HIGHEST"}


@pytest.mark.parametrize(
    ("device", "error", "outcome"),
    [
        ("NVIDIA H100", 1e-6, "goes on"),
        ("NVIDIA H100", 1e-3, "warns"),
        ("NVIDIA H100", 0.1, "refuses"),
        ("cpu", 1e-3, "refuses"),
    ],
)
def test_a_checkpoint_allows_for_the_rounding_of_another_device(
    device, error, outcome, tmp_path, monkeypatch, recwarn
):
    def run(factor, **options):
        problem = Problem(lambda x: (factor * x[0] ** 2, (x[0] - 2) ** 2), [-5], [5])
        return minimize(problem, moead_de(6), evaluations=120, checkpoint=path, **options)

    path = tmp_path / "run.npz"
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr(checkpoint, "_device", lambda: device)
        assert run(1 + error, max_seconds=0).evaluations == 6
    if outcome == "refuses":
        with pytest.raises(ValueError, match="other values"):
            run(1)
    else:
        assert run(1).evaluations == 120
        assert any(device in str(caught.message) for caught in recwarn) == (outcome == "warns")


def on_another_thread(function, x):
    """As XLA may run a callback: compiled under this thread's settings, and called without."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(jax.jit(lambda: function(jnp.asarray(x))).lower().compile()).result()


@pytest.mark.usefixtures("float64")
@pytest.mark.parametrize("in_threads", [False, True])
def test_a_host_function_under_jit_keeps_float64(in_threads):
    x = np.array([[1 + 1e-12], [2 - 1e-12]])
    with ThreadPoolExecutor(2) as pool:
        problem = Problem.from_numpy(
            lambda x: (x[0], -x[0]), [0], [3], n_obj=2, executor=pool if in_threads else None
        )
        np.testing.assert_array_equal(on_another_thread(problem.evaluate, x), np.hstack([x, -x]))


@pytest.mark.usefixtures("float64")
def test_a_hypervolume_under_jit_keeps_float64():
    volume = on_another_thread(lambda f: hypervolume(f, np.ones(5)), np.full((1, 5), 1e-12))
    assert float(volume) == pytest.approx((1 - 1e-12) ** 5, abs=1e-14)
