"""Each part against pymoo, or against its paper's rule written as a plain loop."""

import collections
import functools
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from pymoo.operators.survival.rank_and_crowding.metrics import calc_crowding_distance
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting
from scipy.spatial.distance import cdist

from jmoead._kernels.ordering import sorted_rows
from jmoead._kernels.thinning import thin_by_angle
from jmoead.algorithms import knea, nsga3, rvea
from jmoead.engine.generational import fronts
from jmoead.engine.population import Population

ROWS = 45
EVERY = np.ones(ROWS, bool)
seeds = pytest.mark.parametrize("seed", range(4))
jit = functools.cache(jax.jit)


def points(seed, n_rows=ROWS):
    return np.random.default_rng(seed).random((n_rows, 3), np.float32)


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def population_of(f, violation=0.0):
    return Population(jnp.zeros((len(f), 1)), f, jnp.zeros(len(f)) + violation)


def context_of(constrained):
    return SimpleNamespace(
        constrained=constrained, violation=lambda rows: rows.violation, n_obj=3, progress=0.6
    )


def true_fronts(f):
    return NonDominatedSorting().do(f.astype(float), return_rank=True)[1]


@jax.jit
def front_numbers(f, violation, needed):
    return fronts.front_numbers(population_of(f, violation), needed, context_of(True))


@seeds
def test_sorted_rows_is_a_stable_lexicographic_sort(seed):
    first, second, _ = np.round(4 * points(seed)).T
    second[second == 4] = np.inf
    assert jit(sorted_rows)(first, second).tolist() == np.lexsort((second, first)).tolist()


@seeds
def test_fronts_match_pymoo_and_stop_once_enough_are_ranked(seed):
    f = np.round(6 * points(seed))
    rank = true_fronts(f)
    np.testing.assert_array_equal(front_numbers(f, np.zeros(ROWS), ROWS), rank)
    expected = np.where(rank <= np.sort(rank)[19], rank, ROWS)
    np.testing.assert_array_equal(front_numbers(f, np.zeros(ROWS), 20), expected)


def test_infeasible_rows_follow_by_violation_and_failed_rows_get_no_front():
    f, violation = points(0), np.r_[np.inf, 3, 1, 2, np.zeros(ROWS - 4)]
    f[0], f[1:4] = np.inf, -1
    rank = true_fronts(f[4:])
    expected = np.r_[ROWS, rank.max() + np.array([3, 1, 2]), rank]
    np.testing.assert_array_equal(front_numbers(f, violation, ROWS), expected)


@seeds
def test_crowding_distance_matches_pymoo(seed):
    f, front = points(seed), np.arange(ROWS) % 3
    distance = jit(fronts.crowding_distance)(f, front)
    for number in range(3):
        mean_over_objectives = calc_crowding_distance(f[front == number].astype(float))
        np.testing.assert_allclose(distance[front == number], 3 * mean_over_objectives, rtol=1e-4)


def test_intercepts_are_those_of_the_plane_or_else_the_maxima():
    intercepts, axes = jit(nsga3.intercepts), np.array([2, 30, 0.5])
    simplex = points(0) / points(0).sum(axis=1, keepdims=True)
    np.testing.assert_allclose(intercepts(simplex * axes, EVERY), axes, rtol=1e-4)
    line = np.linspace(0, 1, ROWS)[:, None] * axes
    np.testing.assert_allclose(intercepts(line, EVERY), axes, rtol=1e-6)


def test_niching_draws_from_the_distribution_of_the_papers_loop():
    ray = np.array([0, 0, 1, 0, 1, 1, 2, 2, 2, 3, 3])
    distance = points(0, len(ray))[:, 0]
    accepted, trials, rng = np.arange(len(ray)) < 3, 4000, np.random.default_rng(0)

    def one_by_one():
        taken = accepted.copy()
        for _ in range(4):
            rays, counts = np.unique(ray[~taken]), np.bincount(ray[taken], minlength=4)
            chosen = rng.choice(rays[counts[rays] == counts[rays].min()])
            rows = np.flatnonzero(~taken & (ray == chosen))
            taken[rng.choice(rows) if counts[chosen] else rows[distance[rows].argmin()]] = True
        return frozenset(np.flatnonzero(taken & ~accepted))

    turns = jax.jit(
        jax.vmap(lambda key: nsga3.niche_turns(key, ray, distance, accepted, ~accepted, 4))
    )(jax.random.split(jax.random.key(0), trials))
    ours = collections.Counter(map(frozenset, 3 + np.argsort(np.array(turns)[:, 3:])[:, :4]))
    theirs = collections.Counter(one_by_one() for _ in range(trials))
    assert ours.keys() == theirs.keys()
    assert all(abs(ours[s] - theirs[s]) < 4 * (ours[s] + theirs[s]) ** 0.5 for s in theirs)


@jax.jit
def angle_winners(f, violation, directions):
    selection, vectors = rvea.ByAngle(np.eye(3), 2.0, None), rvea.Vectors.along(directions)
    return selection.winners(population_of(f, violation), EVERY, vectors, context_of(True))


@seeds
def test_each_vector_keeps_its_least_violation_then_least_penalised_distance(seed):
    f, directions = points(seed), unit(points(seed + 10, 20))
    violation = np.maximum(points(seed + 20)[:, 0] - 0.6, 0)
    shifted = f - f[violation == 0].min(axis=0)
    theta = np.arccos(1 - cdist(shifted, directions, "cosine"))
    gamma = np.sort(np.arccos(1 - cdist(directions, directions, "cosine")))[:, 1]
    penalised = (1 + 3 * 0.6**2 * theta / gamma) * np.linalg.norm(shifted, axis=1)[:, None]
    vector = theta.argmin(axis=1)
    expected = [
        min(np.flatnonzero(vector == v), key=lambda row: (violation[row], penalised[row, v]))
        for v in set(vector)
    ]
    winners, is_empty = angle_winners(f, violation, directions)
    assert set(np.flatnonzero(winners)) == set(expected)
    assert set(np.flatnonzero(~is_empty)) == set(vector)


@seeds
def test_thinning_removes_the_row_of_least_angles_one_by_one(form, seed):
    bearings, kept = unit(points(seed)), list(range(5, ROWS))
    while len(kept) > ROWS - 15:
        least = np.sort(cdist(bearings[kept], bearings[kept]))
        del kept[np.lexsort((least[:, 2], least[:, 1]))[0]]
    thinned = jit(thin_by_angle)(bearings, np.arange(ROWS) >= 5, ROWS - 15)
    assert np.flatnonzero(thinned).tolist() == kept


@jax.jit
def bulges_and_knees(f, front):
    bulge = knea.bulges(f, front, EVERY, ROWS)
    return bulge, knea.knees(f, front, EVERY, bulge, jnp.full(ROWS, 0.3))


@seeds
def test_knees_are_those_of_the_papers_scan(seed):
    f, front = points(seed), np.arange(ROWS) % 2
    bulge, knee = bulges_and_knees(f, front)
    for number in range(2):
        rows, extremes = f[front == number].astype(float), []
        for column in rows.T:
            extremes.append(next(row for row in np.argsort(-column) if row not in extremes))
        plane = np.linalg.solve(rows[extremes], np.ones(3))
        distance = (1 - rows @ plane) / np.linalg.norm(plane)
        np.testing.assert_allclose(bulge[front == number], distance, atol=1e-5)

        marked, expected = np.zeros(len(rows), bool), set()
        # The extremes tie at 0, where rounding sets their order.
        for row in np.argsort(-bulge[front == number], kind="stable"):
            if not marked[row]:
                expected.add(row)
                marked |= (abs(rows - rows[row]) <= 0.3 * np.ptp(rows, axis=0)).all(axis=1)
        assert set(np.flatnonzero(knee[front == number])) == expected


@pytest.mark.parametrize("n_usable", [1, 3, 30])
def test_weighted_distance_counts_the_three_nearest_usable_rows(n_usable):
    f = points(0)
    population = population_of(f).keep(jnp.arange(ROWS) < n_usable)
    least = np.sort(cdist(f[:n_usable], f[:n_usable]))[:, 1:4]
    expected = least @ np.array([3, 2, 1])[: least.shape[1]]
    np.testing.assert_allclose(jit(knea.weighted_distance)(population)[:n_usable], expected, 1e-4)
