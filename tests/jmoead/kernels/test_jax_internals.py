"""A failure here means that JAX has changed something that it never promised."""

import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.experimental import checkify

from jmoead._kernels import jax_internals
from jmoead._kernels.jax_internals import JAX_FOLDER

X = np.arange(3, dtype=np.float32)


def last_equation(function, name):
    return [e for e in jax.make_jaxpr(function)(X).eqns if e.primitive.name == name][-1]


def test_staging_is_told_from_other_transformations():
    seen = []

    def note(x):
        seen.append(jax_internals.is_staging())
        return x.sum()

    for transform in (lambda same: same, jax.vmap, jax.grad, jax.make_jaxpr):
        transform(note)(X)
    assert seen == [False, False, False, True]


def test_the_token_changes_with_a_setting_and_only_then():
    token = jax_internals.settings_token()
    with jax.default_matmul_precision("bfloat16"):
        assert jax_internals.settings_token() is not token
    assert jax_internals.settings_token() is token


def test_custom_derivatives_lie_under_the_known_names_and_tell_their_source():
    reverse = jax.custom_vjp(lambda x: x)
    reverse.defvjp(lambda x: (x, None), lambda _, slope: (slope,))
    ours = last_equation(reverse, "custom_vjp_call").params
    theirs = last_equation(jax.nn.relu, "custom_jvp_call").params
    assert set(jax_internals.DERIVATIVE_RULES) <= {*ours, *theirs}
    assert __file__ in jax_internals.source_of(ours["call_jaxpr"])
    assert f" at {JAX_FOLDER}" in jax_internals.source_of(theirs["jvp_jaxpr_fun"])


def test_brackets_are_told_from_a_named_mode():
    index = np.array([0, 7])
    brackets = last_equation(lambda x: x[index], "gather")
    named = last_equation(lambda x: x.at[index].get(mode="clip"), "gather")
    assert jax_internals.place_of_brackets(brackets).startswith(__file__)
    assert jax_internals.place_of_brackets(named) is None


def test_checkify_still_refuses_a_named_mode():
    """Once it does not, it can take the place of `place_of_brackets`."""
    clipped = checkify.checkify(
        lambda x: x.at[np.array([0, 7])].get(mode="clip"), checkify.index_checks
    )
    assert "out-of-bounds" in jax.jit(clipped)(X)[0].get()


def test_every_constant_of_a_program_is_in_its_text_or_beside_it():
    def contents(table):
        lowered = jax.jit(lambda x: x + table).lower(np.zeros(100, np.float32))
        beside = jax_internals.constants_beside_text(lowered)
        assert beside or "__elided__" in jax_internals.abridged_text(lowered, 99)
        return jax_internals.abridged_text(lowered, 100), [array.tolist() for array in beside]

    table = np.arange(100, dtype=np.float32)
    assert contents(table) == contents(table.copy()) != contents(table[::-1])


def test_the_text_names_callbacks_and_lapack():
    def text(function):
        return jax_internals.abridged_text(jax.jit(function).lower(X), 100)

    assert "callback" in text(lambda x: jax.pure_callback(np.sin, x, x))
    assert "@lapack_" in text(lambda x: jnp.linalg.cholesky(jnp.diag(x)))


TWICE = """
import sys, jax
from jmoead._kernels.jax_internals import compile_noting_cache
jax.config.update("jax_compilation_cache_dir", sys.argv[1])
jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
print([compile_noting_cache(jax.jit(lambda x: x + 1).lower(1.0))[1] for _ in range(2)])
"""


@pytest.mark.slow
def test_a_hit_of_jaxs_own_cache_is_noticed(tmp_path):
    printed = subprocess.check_output([sys.executable, "-c", TWICE, tmp_path], text=True)
    assert printed.strip() == "[False, True]"
