"""MOEA/D-AWA (Qi et al., 2014) in plain `jax.numpy`, for two objectives in the unit box.

It follows Algorithm 4 of the paper one child at a time, and shares no code with the library. The
tests hold `jmoead.moead_awa` to each of its steps. An empty row of the archive has infinite `f`.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

N, T, N_R, DELTA, ETA = 100, 10, 1, 0.9, 20
GENERATIONS, RATE_EVOL, WAG, NUS, ARCHIVE = 2500, 0.8, 100, 5, 150


class Points(NamedTuple):
    """Designs and their objectives."""

    x: Array
    f: Array


def zdt3(x: Array) -> Array:
    """A problem whose front is in five pieces."""
    g = 1 + 9 * x[1:].mean()
    return jnp.stack([x[0], g - jnp.sqrt(x[0] * g) - x[0] * jnp.sin(10 * jnp.pi * x[0])])


def ws_transformation(w: Array) -> Array:
    """Equation 3: the weight whose Tchebycheff optimum lies in the direction w."""
    inverse = 1 / (w + 1e-6)
    return inverse / inverse.sum(axis=-1, keepdims=True)


def tchebycheff(f: Array, weights: Array, ideal: Array) -> Array:
    """The score on a subproblem; lower is better."""
    return (weights * (f - ideal)).max(axis=-1)


def distances(a: Array, b: Array) -> Array:
    """From each row of a to each of b."""
    return jnp.linalg.norm(a[:, None] - b[None], axis=-1)


def neighborhoods(weights: Array, size: int) -> Array:
    """B(i): the nearest weights to each."""
    return distances(weights, weights).argsort(axis=1)[:, :size]


def dominated(f: Array, rivals: Array) -> Array:
    """Whether any rival dominates each row."""
    return ((rivals[None] <= f[:, None]).all(-1) & (rivals[None] < f[:, None]).any(-1)).any(1)


def vicinity_distance(f: Array, others: Array, counts: Array) -> Array:
    """Equation 4: the product of the distances to the m nearest of the others that count."""
    table = jnp.where(counts, distances(f, others), jnp.inf)
    nearest = -jax.lax.top_k(-table, f.shape[1])[0]
    return jnp.maximum(nearest, 1e-18).prod(axis=1)  # Twins still differ by their next neighbour.


def pruned(f: Array, kept: Array, size: int | Array) -> Array:
    """Drop the kept row of least vicinity distance until `size` are left."""

    def drop(_: Array, kept: Array) -> Array:
        sparsity = vicinity_distance(f, f, kept[None] & ~jnp.eye(len(f), dtype=bool))
        return kept.at[jnp.where(kept, sparsity, jnp.inf).argmin()].set(False)

    return jax.lax.fori_loop(0, kept.sum() - size, drop, kept)


def updated_utility(utility: Array, old_scores: Array, new_scores: Array) -> Array:
    """Steps 2.1 and 2.2."""
    fall = (old_scores - new_scores) / old_scores
    return jnp.where(fall > 0.001, 1, (0.95 + 0.05 * fall / 0.001) * utility)


def chosen_subproblems(key: Array, utility: Array, weights: Array) -> Array:
    """Step 2.3: those on the axes, and the winners of 10-tournaments."""
    entrants = jax.random.randint(key, (N // 5 - weights.shape[1], 10), 0, N)
    winners = jnp.take_along_axis(entrants, utility[entrants].argmax(axis=1)[:, None], axis=1)
    return jnp.concatenate([weights.argmin(axis=0), winners[:, 0]])


def child_of(key: Array, parent: Array, mate: Array) -> Array:
    """Steps 3.2 and 3.3: SBX and polynomial mutation, clipped to the box."""
    u, side, crosses, v, mutates = jax.random.uniform(key, (5, len(parent)))
    beta = jnp.where(u < 0.5, 2 * u, 1 / (2 - 2 * u)) ** (1 / (ETA + 1))
    crossed = (parent + mate) / 2 + jnp.sign(side - 0.5) * beta * (parent - mate) / 2
    step = jnp.sign(v - 0.5) * (1 - (2 * jnp.minimum(v, 1 - v)) ** (1 / (ETA + 1)))
    child = jnp.where(crosses < 0.5, crossed, parent)
    return jnp.clip(jnp.where(mutates < 1 / len(parent), child + step, child), 0, 1)


def replaced(
    key: Array,
    population: Points,
    child: Points,
    pool: Array,
    weights: Array,
    ideal: Array,
    most: int,
) -> Points:
    """Step 3.5: the child takes up to `most` places in its pool where it is no worse."""
    is_better = tchebycheff(child.f[None], weights, ideal) <= tchebycheff(
        population.f, weights, ideal
    )
    lots = jnp.where(pool & is_better, jax.random.uniform(key, pool.shape), jnp.inf)
    takes = (pool & is_better & (lots <= lots.sort()[most - 1]))[:, None]
    return jax.tree.map(lambda new, old: jnp.where(takes, new[None], old), child, population)


@jax.jit
def generation(
    key: Array, population: Points, weights: Array, neighbors: Array, ideal: Array, utility: Array
) -> tuple:
    """Steps 2.3 and 3. It also gives the children."""
    choice_key, key = jax.random.split(key)

    def breed(state: tuple, turn: tuple) -> tuple:
        (population, ideal), (i, key) = state, turn
        pool_key, mate_key, child_key, replace_key = jax.random.split(key, 4)
        pool = jnp.isin(jnp.arange(N), neighbors[i]) | (jax.random.uniform(pool_key) >= DELTA)
        mate = jax.random.choice(mate_key, N, p=pool / pool.sum())
        x = child_of(child_key, population.x[i], population.x[mate])
        child = Points(x, zdt3(x))
        ideal = jnp.minimum(ideal, child.f)
        return (replaced(replace_key, population, child, pool, weights, ideal, N_R), ideal), child

    turns = chosen_subproblems(choice_key, utility, weights), jax.random.split(key, N // 5)
    return jax.lax.scan(breed, (population, ideal), turns)


@jax.jit
def updated_archive(archive: Points, children: Points) -> Points:
    """Step 4.1: the distinct non-dominated points, pruned to the archive's size."""
    x, f = jax.tree.map(lambda *parts: jnp.concatenate(parts), archive, children)
    repeats = jnp.tril((f[:, None] == f[None]).all(axis=-1), -1).any(axis=1)
    kept = pruned(f, ~dominated(f, f) & ~repeats, len(archive.f))
    rows = (~kept).argsort()[: len(archive.f)]
    return Points(x[rows], jnp.where(kept[rows, None], f[rows], jnp.inf))


def adjusted(
    population: Points, weights: Array, ideal: Array, archive: Points, nus: int
) -> tuple[Points, Array]:
    """Algorithms 2 and 3: move subproblems from the most crowded places to the sparsest."""
    best = tchebycheff(population.f[None], weights[:, None], ideal).argmin(axis=1)
    x, f = population.x[best], population.f[best]
    on_offer = jnp.isfinite(archive.f[:, 0]) & ~dominated(archive.f, f)
    kept = pruned(f, jnp.ones(len(f), bool), len(f) - jnp.minimum(nus, on_offer.sum()))
    for row in jnp.flatnonzero(~kept):
        new = jnp.where(on_offer, vicinity_distance(archive.f, f, kept), -1).argmax()
        x, f = x.at[row].set(archive.x[new]), f.at[row].set(archive.f[new])
        weights = weights.at[row].set(ws_transformation(archive.f[new] - ideal))
        kept, on_offer = kept.at[row].set(True), on_offer.at[new].set(False)
    return Points(x, f), weights


def moead_awa(key: Array, n_var: int = 30) -> Points:
    """Algorithm 4."""
    share = jnp.linspace(0, 1, N)
    weights, utility = ws_transformation(jnp.stack([share, 1 - share], axis=1)), jnp.ones(N)
    x = jax.random.uniform(key, (N, n_var))
    population = earlier = Points(x, jax.vmap(zdt3)(x))
    ideal, neighbors = population.f.min(axis=0), neighborhoods(weights, T)
    archive = Points(jnp.zeros((ARCHIVE, n_var)), jnp.full((ARCHIVE, 2), jnp.inf))
    for gen in range(1, GENERATIONS):
        state = population, weights, neighbors, ideal, utility
        (population, ideal), children = generation(jax.random.fold_in(key, gen), *state)
        if gen % 50 == 0:
            scores = (tchebycheff(points.f, weights, ideal) for points in (earlier, population))
            utility, earlier = updated_utility(utility, *scores), population
        if gen >= RATE_EVOL * GENERATIONS:
            archive = updated_archive(archive, children)
            if gen % WAG == 0:
                population, weights = adjusted(population, weights, ideal, archive, NUS)
                neighbors = neighborhoods(weights, T)
    return population


if __name__ == "__main__":
    print(jnp.unique(moead_awa(jax.random.key(0)).f, axis=0))
