import jax
import jax.numpy as jnp
import numpy as np

from jmoead.engine.population import Population
from jmoead.engine.warm_start import thinned


def test_a_large_warm_start_keeps_the_best_of_each_objective():
    """The corners are farther apart, but the best points lie in the middle of the edges."""
    best = np.array([[0, 0.5, 0.5], [0.5, 0, 0.5], [0.5, 0.5, 0]])
    f = jnp.array(np.vstack([np.eye(3) * 0.97 + 0.01, best]))
    kept = jax.jit(thinned, static_argnums=1)(Population(f, f, jnp.zeros(6)), 3)
    assert kept.f.min(axis=0).tolist() == [0, 0, 0]
