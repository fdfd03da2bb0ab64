"""Where a rule needs more steps than there are rounds. The rules' own tests cover the rest."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.spatial import KDTree

from jmoead._kernels.filling import fill_sparsest
from jmoead._kernels.rounds import batch_size, count_rounds
from jmoead._kernels.thinning import thin_by_density, thin_by_sparsity

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("accelerator_form", "quick_compilation")]
SIZE, EVERY = 600, np.ones(600, bool)
RNG = np.random.default_rng(0)
SLOPE = np.linspace(0, 1, SIZE) ** 1.2
SETS = {
    "scattered": RNG.random((SIZE, 2)),
    "on a smooth slope of density": np.column_stack([SLOPE, 1 - SLOPE]),
    "in clumps": RNG.random((12, 2))[RNG.integers(0, 12, SIZE)] + RNG.normal(0, 0.02, (SIZE, 2)),
}
thin = jax.jit(lambda rule, *a, **k: rule(*a, **k), static_argnums=(0, 3), static_argnames="exact")
fill = jax.jit(fill_sparsest, static_argnums=5, static_argnames="exact")


def assert_covers_about_as_well(points, batched, exact):
    gaps, least = (KDTree(points[chosen]).query(points)[0] for chosen in (batched, exact))
    assert gaps.mean() < 1.1 * least.mean()
    assert gaps.max() < 2 * least.max()


@pytest.mark.parametrize("size", [3, 100, 5000, 300_000])
def test_the_batches_add_up_and_end_with_single_points(size):
    batches, remaining, step = [], size, jax.jit(batch_size)
    for left in range(count_rounds(size), 0, -1):
        batches.append(int(step(jnp.array(remaining), jnp.array(left))))
        assert batches[-1] <= max(0.3 * remaining + 1, 1)
        remaining -= batches[-1]
    assert remaining == 0
    assert max(batches[-3:]) <= 1


@pytest.mark.parametrize("rule", [thin_by_sparsity, thin_by_density])
@pytest.mark.parametrize("name", SETS)
@pytest.mark.parametrize("keep", [60, 360])
def test_thinning_keeps_the_count_and_covers_about_as_well_as_the_rule(rule, name, keep):
    points = SETS[name]
    batched, exact = (np.asarray(thin(rule, points, EVERY, keep, exact=e)) for e in (False, True))
    assert batched.sum() == exact.sum() == keep
    assert_covers_about_as_well(points, batched, exact)


def test_thinning_in_batches_drops_copies_first():
    points = SETS["scattered"][np.arange(SIZE) % 150]
    kept = np.asarray(thin(thin_by_sparsity, points, EVERY, 150, exact=False))
    assert len(np.unique(points[kept], axis=0)) == 150


@pytest.mark.parametrize("name", SETS)
@pytest.mark.parametrize("n_nearest", [1, 2])
def test_filling_from_a_few_points_covers_about_as_well_as_the_rule(name, n_nearest):
    points, kept = SETS[name], np.arange(75) < 3
    choices = []
    for exact in (False, True):
        source = np.asarray(fill(points[:75], kept, points, EVERY, 72, n_nearest, exact=exact))
        assert (source[kept] == -1).all()
        assert len(set(source[~kept]) - {-1}) == 72
        choices.append(np.r_[:3, source[~kept]])
    assert_covers_about_as_well(points, *choices)


@pytest.mark.parametrize("exact", [False, True])
def test_too_few_points_on_offer_are_all_taken_and_then_repeated(exact):
    points, kept, on_offer = SETS["scattered"], np.arange(75) < 3, np.arange(SIZE) < 20
    source = np.asarray(fill(points[-75:], kept, points, on_offer, 72, 1, exact=exact))
    assert set(source[~kept]) == set(range(20))
