import jax
import jax.numpy as jnp
import pytest

from jmoead._kernels.rows import map_solver


@pytest.mark.parametrize("backend", ["cpu", "gpu"])
def test_each_row_loops_as_long_as_it_needs(backend, monkeypatch):
    def double_until(value, limit):
        return jax.lax.while_loop(lambda now: now < limit, lambda now: 2 * now, value)

    monkeypatch.setattr(jax, "default_backend", lambda: backend)
    batches = jnp.array([1, 3, 50]), jnp.array([100, 10, 10])
    found = map_solver(double_until, *batches)
    assert found.tolist() == jax.vmap(double_until)(*batches).tolist() == [128, 12, 50]
