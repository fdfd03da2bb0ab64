import jax.numpy as jnp
import numpy as np
import pytest

from jmoead._kernels.nearest_target import nearest_target


@pytest.mark.parametrize("skip_own", [False, True])
@pytest.mark.parametrize("term", [jnp.square, lambda gap: jnp.maximum(gap, 0)])
def test_the_nearest_target_is_the_first_least_entry_of_the_table(term, skip_own):
    origins, targets = jnp.asarray(np.random.default_rng(0).integers(0, 4, (2, 30, 3)), float)
    usable = jnp.arange(30) % 3 > 0
    allowed = usable[None] & ~(skip_own & np.eye(30, dtype=bool))
    table = jnp.where(allowed, term(targets[None] - origins[:, None]).sum(-1), jnp.inf)
    found = nearest_target(origins, targets, usable, term, skip_own=skip_own)
    np.testing.assert_array_equal(found, table.argmin(1))
