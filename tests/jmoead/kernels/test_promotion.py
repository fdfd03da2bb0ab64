import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jmoead._kernels.promotion import promote


@pytest.mark.parametrize("x64", [False, True])
def test_promoted_values_add_up_as_in_numpy_under_strict_rules(x64):
    with (
        jax.enable_x64(x64),
        jax.numpy_rank_promotion("raise"),
        jax.numpy_dtype_promotion("strict"),
    ):
        values = jnp.full((4, 1, 2), 0.5, jnp.float32), np.eye(3, 2), jnp.arange(2), [3, 4], 2
        total = sum(promote(*values))
    assert total.dtype == (np.float64 if x64 else np.float32)
    np.testing.assert_array_equal(total, sum(np.asarray(value) for value in values))


def test_arrays_that_agree_cost_no_operation():
    assert not jax.make_jaxpr(promote)(np.ones((3, 2)), np.ones((1, 2)), 1.0).eqns


def test_numpy_arrays_keep_their_precision():
    large, offset = promote(np.array([[1e9 + 1]]), np.array([1e9]))
    assert large - offset == 1


def test_float32_is_not_widened_by_integers_or_python_numbers(float64):
    promoted = promote(jnp.ones(2, jnp.float32), np.arange(2), jnp.asarray(0.5))
    assert [array.dtype for array in promoted] == [np.float32] * 3
