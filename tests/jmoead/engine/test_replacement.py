"""Replacement against plain statements of its rule."""

import functools
import itertools
from collections import Counter

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from jmoead.algorithms.gm import FromQueueTail, Queue, QueueReplacement
from jmoead.algorithms.imoeada.regions import RegionReplacement
from jmoead.engine.context import Clock, Context
from jmoead.engine.moead.decomposition import Decomposition
from jmoead.engine.moead.replacement import NOBODY, CappedReplacement, Offspring
from jmoead.engine.moead.search import LOCAL, MatingPools, Search
from jmoead.engine.population import Population
from jmoead.problem.signature import make_signature
from jmoead.scalarizing import modified_tchebycheff

N, T = 12, 5
seeds = st.integers(0, 10**6)


def generate(seed, batch):
    """Small integers, so that scores are exact and tie often; some rows infeasible or failed."""
    rng = np.random.default_rng(seed)

    def points(count):
        f = rng.integers(0, 6, (count, 2)).astype(np.float32)
        violation = rng.choice([0, 0, 0, 0, 0, 1, 2, np.inf], count).astype(np.float32)
        return Population(f, np.where(violation[:, None] < np.inf, f, np.inf), violation)

    global_rows = rng.permutation(batch)[:2]
    slot = np.full(batch, LOCAL)
    slot[global_rows] = np.where(
        rng.random(len(global_rows)) < 0.5, np.arange(len(global_rows)), LOCAL
    )
    order = rng.permutation(N)
    search = Search(
        population=points(N),
        weights=rng.integers(1, 5, (N, 2)).astype(np.float32),
        neighbors=np.array([rng.permutation(N)[:T] for _ in range(N)]),
        ideal=np.zeros(2),
        nadir=np.ones(2),
        mating=MatingPools(rng.integers(0, N, batch), global_rows, slot),
        allocation=Queue(order, order[-batch:]),
    )
    return search, points(batch)


@functools.partial(jax.jit, static_argnums=(0, 4))
def update(replacement, seed, search, children, decomposition=Decomposition()):  # noqa: B008
    context = Context(None, None, Clock(0, 1), 0.0, make_signature(2, 2, 1), children.size)
    offspring = Offspring(children, search, decomposition, context, decomposition.current(search))
    proposals = replacement.propose(jax.random.key(seed), offspring)
    return proposals, offspring.winners(proposals)


def merit(points, row, weight):
    return points.violation[row], (points.f[row] * weight).max()


def improved(search, children, child, pool):
    if children.violation[child] == np.inf:
        return []
    weights, held = search.weights, search.population
    return [j for j in pool if merit(children, child, weights[j]) <= merit(held, j, weights[j])]


def pool_of(search, child):
    is_local = search.mating.slot[child] == LOCAL
    return search.neighbors[search.mating.parents[child]] if is_local else range(N)


@pytest.mark.parametrize("cap", [2, 8, None])
@given(seeds)
def test_children_propose_up_to_the_cap_and_each_subproblem_takes_its_best(cap, seed):
    search, children = generate(seed, 8)
    (targets, made), winners = jax.device_get(
        update(CappedReplacement(cap), seed, search, children)
    )
    offers = [targets[made[:, child], child].tolist() for child in range(8)]
    for child, offer in enumerate(offers):
        allowed = improved(search, children, child, pool_of(search, child))
        assert set(offer) <= set(allowed)
        assert len(set(offer)) == len(offer) == min(len(allowed), cap or N)
        assert (winners == child).sum() <= (cap or N)
    for j in range(N):
        suitors = [child for child in reversed(range(8)) if j in offers[child]]
        best = min(suitors, key=lambda c: merit(children, c, search.weights[j]), default=NOBODY)
        assert winners[j] == best


@pytest.mark.parametrize("seed", range(6))
def test_one_child_replaces_as_a_walk_in_random_order_does(seed):
    """The paper stops at the second success, so each pair of improved places is equally likely."""
    search, children = generate(seed, 1)
    children = Population(children.x, np.array([[2.0, 2.0]]), np.zeros(1))
    allowed = improved(search, children, 0, pool_of(search, 0))
    outcomes = list(itertools.combinations(sorted(allowed), min(2, len(allowed))))
    winners = many_updates(search, children)
    seen = Counter(tuple(np.flatnonzero(row == 0)) for row in np.asarray(winners))
    assert set(seen) == set(outcomes)
    assert len(outcomes) == 1 or stats.chisquare(list(seen.values())).pvalue > 1e-3


@jax.jit
def many_updates(search, children):
    return jax.vmap(lambda s: update(CappedReplacement(2), s, search, children)[1])(
        jnp.arange(3000)
    )


@given(seeds)
def test_the_queue_at_batch_one_is_the_papers_scan(seed):
    search, children = generate(seed, 1)
    queue = search.allocation.order.tolist()
    taken = improved(search, children, 0, queue)[:2]
    _, winners = update(QueueReplacement(2), 0, search, children)
    assert set(np.flatnonzero(winners == 0)) == set(taken)
    order, parents = requeue(search, winners)
    assert order.tolist() == [j for j in queue if j not in taken] + taken
    assert parents[0] == order[-1]


@jax.jit
def requeue(search, winners):
    return FromQueueTail(persists=True).learn(search, winners, None, None)


def test_a_line_of_descent_that_fails_goes_on_from_the_next_subproblem_in_turn():
    search, _ = generate(0, 3)
    search = search._replace(allocation=Queue(jnp.arange(N), jnp.array([9, 10, 11])))
    winners = jnp.where(jnp.arange(N) == 5, 1, NOBODY)
    context = Context(None, None, Clock(1, 9), None, None, 3)  # Six children so far.
    assert FromQueueTail().learn(search, winners, None, context).parents.tolist() == [6, 5, 8]
    assert requeue(search, winners).parents.tolist() == [9, 5, 11]


def test_the_queue_example_of_two_successful_updates():
    """The steps of Figure 2 in Chen, Chen and Zhang (2009), on a queue of our own."""
    search, _ = generate(0, 1)
    queue = np.array([4, 9, 1, 7, 0, 2, 3, 5, 6, 8, 10, 11])
    f = np.where(np.isin(np.arange(N), [9, 0, 6])[:, None], 5.0, np.ones((N, 2)))
    search = search._replace(
        population=Population(f, f, np.zeros(N)), allocation=Queue(queue, queue[-1:])
    )
    child = Population(f[:1], np.full((1, 2), 3.0), np.zeros(1))
    after = requeue(search, update(QueueReplacement(2), 0, search, child)[1])
    assert after.order.tolist() == [4, 1, 7, 2, 3, 5, 6, 8, 10, 11, 9, 0]
    context = Context(None, None, None, None, None, 1)
    assert FromQueueTail().choose(None, search._replace(allocation=after), context).tolist() == [0]


@given(seeds)
def test_a_child_wins_its_region_if_better_or_if_an_outsider_does_not_dominate_it(seed):
    rng = np.random.default_rng(seed)
    search, _ = generate(seed, 1)
    angles = np.linspace(0.05, 1.5, N)
    weights = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    held = (weights + rng.uniform(0, 0.2, (N, 2))) * rng.uniform(0.5, 1, (N, 1))
    child = rng.uniform(0.1, 1, (1, 2))
    search = search._replace(population=Population(held, held, np.zeros(N)), weights=weights)
    region = (weights @ child[0]).argmax()
    wins = (weights @ held[region]).argmax() != region and (child[0] < held[region]).any()
    wins |= (child[0] / weights[region]).max() < (held[region] / weights[region]).max()
    children, rule = Population(child, child, np.zeros(1)), Decomposition(modified_tchebycheff)
    _, winners = update(RegionReplacement(), 0, search, children, rule)
    assert np.flatnonzero(winners == 0).tolist() == [region] * int(wins)


@pytest.mark.parametrize(
    ("shares_after", "neighbor", "taken"),
    [(0, [3.0, 3.0], [1, 2]), (0, [0.4, 4.0], [1]), (1, [3.0, 3.0], [1]), (None, [3.0, 3.0], [1])],
)
def test_a_child_later_takes_a_neighbouring_region_but_only_from_an_outsider(
    shares_after, neighbor, taken
):
    weights = np.array([[1, 0.1], [1, 1], [0.1, 1]])
    held, child = np.array([[0.1, 0.01], [2, 2], neighbor]), np.full((1, 2), 0.3)
    neighbors = np.array([[0, 1, 2], [1, 0, 2], [2, 1, 0]])
    search = Search(Population(held, held, np.zeros(3)), weights, neighbors, *np.eye(2) * 0, None)
    context = Context(None, None, Clock(0, 9), 0.0, make_signature(2, 2), 1)

    @jax.jit
    def winners(search, children):
        rule = Decomposition(modified_tchebycheff)
        offspring = Offspring(children, search, rule, context, rule.current(search))
        replacement = RegionReplacement(shares_after)
        return offspring.winners(replacement.propose(jax.random.key(0), offspring))

    found = winners(search, Population(child, child, np.zeros(1)))
    assert np.flatnonzero(found == 0).tolist() == taken
