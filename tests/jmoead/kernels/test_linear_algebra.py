import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jmoead._kernels.linear_algebra import inverse_cholesky

pytestmark = pytest.mark.usefixtures("form")


def test_inverse_cholesky_is_the_inverse_of_the_cholesky_factor(float64):
    factor = np.random.default_rng(0).normal(size=(12, 5))
    matrix, jitter = factor @ factor.T, np.linspace(0.01, 1, 12)
    expected = jnp.linalg.inv(jnp.linalg.cholesky(matrix + jnp.diag(jitter)))
    np.testing.assert_allclose(jax.jit(inverse_cholesky)(matrix, jitter), expected, atol=1e-10)


def test_inverse_cholesky_is_finite_where_rounding_swallows_the_jitter():
    assert np.isfinite(inverse_cholesky(jnp.ones((3, 3)), jnp.full(3, 1e-9))).all()
