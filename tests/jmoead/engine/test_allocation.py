import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from jmoead.engine.context import Clock, Context
from jmoead.engine.moead.allocation import Allocation, ByUtility, Utilities, tournament
from jmoead.engine.moead.decomposition import Decomposition
from jmoead.engine.moead.mating import Mating
from jmoead.engine.moead.search import LOCAL, Search
from jmoead.engine.population import Population
from jmoead.problem.signature import make_signature
from jmoead.weights import ws_transformed

KEYS = jax.random.split(jax.random.key(0), 4000)


def at_step(step, batch):
    return Context(None, None, Clock(jnp.array(step), 999), 0.0, make_signature(1, 2), batch)


def search_of(f, weights):
    neighbors = jnp.array((np.arange(len(f))[:, None] + np.arange(4)) % len(f))
    population = Population(f, f, np.zeros(len(f)))
    return Search(population, weights, neighbors, jnp.zeros(2), jnp.ones(2), None)


def test_batches_visit_every_subproblem_in_turn():
    search = search_of(np.ones((5, 2)), np.ones((5, 2)))
    visits = [Allocation().choose(None, search, at_step(step, 3)) for step in range(3)]
    assert np.concatenate(visits).tolist() == [0, 1, 2, 3, 4, 0, 1, 2, 3]


def test_utility_follows_the_rule_of_dra_every_fifty_generations():
    falls = np.array([0.5, 0.0005, 0.0, -0.3, 0.0])
    earlier = np.array([1, 1, 1, 1, 0.0])[:, None] * np.ones(2)
    search = search_of(earlier * (1 - falls[:, None]), np.ones((5, 2)))
    search = search._replace(allocation=Utilities(np.full(5, 0.5), earlier, np.arange(2)))
    learn = jax.jit(
        lambda step: ByUtility(4).learn(search, None, Decomposition(), at_step(step, 2))
    )
    np.testing.assert_allclose(learn(98).utility, 0.5)
    np.testing.assert_allclose(learn(99).utility, [1, 0.4875, 0.475, 0.475, 0.475], rtol=1e-4)


def test_a_generation_starts_with_the_subproblems_whose_direction_is_an_axis():
    search = search_of(np.ones((9, 2)), ws_transformed(9, 2))
    search = search._replace(allocation=ByUtility(6).init(search, Decomposition()))
    parents = ByUtility(6).choose(KEYS[0], search, at_step(7, 6))
    inverse = 1 / search.weights[np.asarray(parents[:2])]
    np.testing.assert_allclose(inverse / inverse.sum(axis=1, keepdims=True), np.eye(2), atol=1e-4)


def test_a_tournament_is_won_by_the_best_of_ten():
    winners = jax.jit(lambda key: tournament(key, jnp.arange(30.0), 20, 20_000))(KEYS[0])
    at_most = [(np.asarray(winners) <= rank).mean() for rank in range(20)]
    np.testing.assert_allclose(at_most, (np.arange(1, 21) / 20) ** 10, atol=0.012)


@pytest.mark.parametrize("batch", [1, 7, 60])
def test_every_child_mates_globally_at_the_given_rate_and_has_distinct_mates(batch):
    search = search_of(np.ones((60, 2)), np.ones((60, 2)))
    mate = jax.jit(jax.vmap(lambda key: Mating(0.8)(key, jnp.arange(batch), search)))
    mates, pools = jax.device_get(mate(KEYS))
    is_global = pools.slot != LOCAL
    np.testing.assert_allclose(is_global.mean(axis=0), 0.2, atol=0.03)
    assert (mates[:, 0] != mates[:, 1]).all()
    offsets = (mates[:, 1] - np.arange(batch)) % 60
    assert offsets[~is_global].max() == 3
    assert stats.chisquare(np.bincount(offsets[~is_global])).pvalue > 1e-3
    assert stats.chisquare(np.bincount(offsets[is_global], minlength=60)).pvalue > 1e-3
    run, row = np.nonzero(is_global)
    assert (pools.global_rows[run, pools.slot[run, row]] == row).all()
