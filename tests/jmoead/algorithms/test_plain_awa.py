"""Each step of `moead_awa` against the plain statement of the paper in `examples/`."""

import runpy
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import chex
import jax
import jax.numpy as jnp
import moocore
import numpy as np
import pytest

import jmoead
import problems
from jmoead.algorithms import awa
from jmoead.engine.context import Clock, Context
from jmoead.engine.moead.search import LOCAL
from jmoead.parts import Population
from jmoead.problem.signature import make_signature

pytestmark = [
    pytest.mark.xdist_group("plain_awa"),
    pytest.mark.usefixtures("default_promotion", "quick_compilation"),
]
plain = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[3] / "examples/plain_awa.py")))

SIZE, KEY = 20, jax.random.key(0)
ALGORITHM = jmoead.moead_awa(SIZE, batch_size=1, moved_share=0.2, max_replacements=None)
DECOMPOSITION = ALGORITHM.decomposition
CONTEXT = Context(jnp.zeros(2), jnp.ones(2), Clock(0, 1000), 0.0, make_signature(2, 2), 1)
seeds = pytest.mark.parametrize("seed", range(4))


def near_a_front(seed, count):
    rng = np.random.default_rng(seed)
    t = rng.random(count, np.float32)
    f = np.column_stack([t, 1 - t**2]) + 0.03 * rng.random((count, 2), np.float32)
    return Population(jnp.asarray(f), jnp.asarray(f), jnp.zeros(count))


@jax.jit
def started(population):
    search = ALGORITHM.start(KEY, population, CONTEXT)
    return search._replace(ideal=jnp.zeros(2))


def assert_close(first, second):
    chex.assert_trees_all_close(first, second, atol=2e-5)


def test_the_weights_and_their_neighbourhoods():
    search, share = started(near_a_front(0, SIZE)), np.linspace(0, 1, SIZE)
    weights = plain.ws_transformation(jnp.column_stack([share, 1 - share]))
    assert_close(search.weights, weights)
    # Neighbours at equal distances may be either.
    tables = search.neighbors, plain.neighborhoods(weights, 4)
    gaps = [np.take_along_axis(plain.distances(weights, weights), t, 1).sort(1) for t in tables]
    assert_close(*gaps)


@seeds
def test_the_utility(seed):
    search = started(near_a_front(seed, SIZE))
    gains = 0.001 * np.random.default_rng(seed).random((SIZE, 1), np.float32)
    later = search._replace(population=search.population._replace(f=search.population.f - gains))
    context = replace(CONTEXT, clock=Clock(50 * 4 - 1, 1000))
    utility = ALGORITHM.allocation.learn(later, None, DECOMPOSITION, context).utility
    scores = (plain.tchebycheff(s.population.f, s.weights, s.ideal) for s in (search, later))
    assert_close(utility, plain.updated_utility(jnp.ones(SIZE), *scores))
    assert 0 < (utility < 1).sum() < SIZE


@seeds
def test_the_replacement(seed):
    search, child = started(near_a_front(seed, SIZE)), near_a_front(seed + 9, 1)
    pools = search.mating._replace(parents=jnp.array([9]), slot=jnp.array([LOCAL]))
    after = jax.jit(ALGORITHM.select)(KEY, search._replace(mating=pools), child, CONTEXT)
    pool, ideal = (
        np.isin(np.arange(SIZE), search.neighbors[9]),
        jnp.minimum(search.ideal, child.f[0]),
    )
    points = plain.Points(*search.population[:2]), plain.Points(child.x[0], child.f[0])
    expected = plain.replaced(KEY, *points, pool, search.weights, ideal, SIZE)
    assert_close((after.population.f, after.ideal), (expected.f, ideal))


@seeds
def test_the_external_population(seed):
    search, members, children = (
        started(near_a_front(seed, SIZE)),
        near_a_front(seed + 9, 12),
        near_a_front(seed + 19, 60),
    )
    update = jax.jit(awa.updated_external_population, static_argnums=(3, 4))
    archive = update(members, children, search, DECOMPOSITION, False)
    expected = plain.updated_archive(plain.Points(*members[:2]), plain.Points(*children[:2]))
    assert archive.usable.all()
    assert_close(archive.f, expected.f)


@seeds
def test_deleting_and_adding_subproblems(seed):
    search, archive = started(near_a_front(seed, SIZE)), near_a_front(seed + 9, 30)
    search = search._replace(adaptation=search.adaptation._replace(members=archive))
    after = jax.jit(ALGORITHM.adaptation.moved, static_argnums=1)(search, DECOMPOSITION, CONTEXT)
    points = plain.Points(*search.population[:2]), search.weights, search.ideal
    population, weights = plain.adjusted(*points, plain.Points(*archive[:2]), 4)
    assert (after.weights != search.weights).any(axis=1).sum() == 4
    assert_close((after.population.f, after.weights), (population.f, weights))


@pytest.mark.slow
def test_whole_runs_reach_the_same_front():
    reference = problems.true_front("zdt3", 1000)
    tuned = jmoead.minimize(problems.get("zdt3"), "moead_awa", evaluations=50_000, seed=range(3))
    ours = [moocore.igd(run.f, ref=reference) for run in jax.device_get(tuned)]
    theirs = moocore.igd(plain.moead_awa(KEY).f, ref=reference)
    assert np.median(ours) == pytest.approx(theirs, rel=0.1)
