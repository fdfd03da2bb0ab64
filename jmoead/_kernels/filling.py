"""Choosing a well-spread subset by adding remote points."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jmoead._kernels.fences import stored
from jmoead._kernels.neighbors import nearest, squared_distance
from jmoead._kernels.ordering import insert_sorted, sorted_places, sorted_rows
from jmoead._kernels.pairs import against, any_over_pairs
from jmoead._kernels.platforms import per_platform
from jmoead._kernels.reductions import argmin
from jmoead._kernels.rounds import batch_size, count_rounds, works_in_rounds
from jmoead._kernels.rows import choose, least_in_group, scatter_min, take
from jmoead._kernels.thinning import vicinity_distance

_LEAST_SHARE = 0.5
"""A batch takes points with at least this share of the greatest sparsity."""


@per_platform
def farthest_first(
    points: Float[Array, "k m"], squares: Float[Array, "k"], size: int, tier: Float[Array, "k"]
) -> Int[Array, "size"]:
    """Distinct rows chosen in turn, each the farthest from those before it (Gonzalez, 1985).

    Args:
        points: Finite points.
        squares: Their squared distances from any that were chosen earlier.
        size: How many to choose.
        tier: Each tier is used up before a higher one.
    """
    distances = against(squared_distance, points)

    def add(state: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], Array]:
        squares, tier = state
        row = argmin(jnp.where(tier == tier.min(), -squares, jnp.inf))
        squares = jnp.minimum(squares, distances(points[row]).astype(squares.dtype))
        return (squares, tier.at[row].set(jnp.inf)), row

    return jax.lax.scan(add, (squares, jnp.nan_to_num(tier)), length=size)[1]


@per_platform
def fill_sparsest(
    held: Float[Array, "N m"],
    kept: Bool[Array, "N"],
    offered: Float[Array, "k m"],
    on_offer: Bool[Array, "k"],
    count: Int[Array, ""],
    n_nearest: int,
    *,
    exact: bool = False,
) -> Int[Array, "N"]:
    """For the first `count` rows not kept, the offered point that takes its place; elsewhere -1.

    Each in turn has the greatest `vicinity_distance` among its `n_nearest` of the kept and the
    chosen. Once all on offer have been chosen, points repeat. An accelerator works in `rounds`.
    """
    turn = jnp.where(kept, len(held), jnp.cumsum(~kept) - 1)
    if works_in_rounds(exact):
        return _fill_in_rounds(held, turn, offered, on_offer, count, n_nearest)
    distances = against(squared_distance, offered)

    def add(done: Array, state: tuple) -> tuple:
        source, squares = state
        best = argmin(-vicinity_distance(squares) if n_nearest > 1 else -squares[0])
        squares = insert_sorted(squares, distances(offered[best]))
        squares = [jnp.where(jnp.arange(len(offered)) == best, -1, row) for row in squares]
        return jnp.where(turn == done, best, source), squares

    squares = nearest(offered, held, where=kept, count=n_nearest).squared_distance
    start = jnp.full(len(held), -1), [jnp.where(on_offer, row, -1) for row in squares]
    return jax.lax.fori_loop(0, count, add, start)[0]


def _fill_in_rounds(
    held: Array, turn: Array, offered: Array, on_offer: Array, count: Array, n_nearest: int
) -> Int[Array, "N"]:
    """The candidates of a round are the best in the cell of each point so far, if well apart."""
    size, index, rounds = len(held), jnp.arange(len(offered)), count_rounds(len(offered))

    def crowds(point: tuple, rival: tuple) -> Array:
        return (rival[0] < point[0]) & (squared_distance(point[1], rival[1]) < point[2])

    def add_batch(done: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        source, on_offer = state
        filled = jnp.sum(source >= 0)
        points = choose(source >= 0, take(offered, jnp.maximum(source, 0)), held)
        near = nearest(offered, points, where=(turn == size) | (source >= 0), count=n_nearest)
        merit = stored(jnp.where(on_offer, vicinity_distance(near.squared_distance), -1))

        leads = least_in_group(-merit, near.row[0], merit >= _LEAST_SHARE * merit.max(), size)
        last = len(index) - 1
        leader = scatter_min(jnp.full(size, last), near.row[0], jnp.where(leads, index, last))
        found = take(leads, leader) & (take(near.row[0], leader) == jnp.arange(size))
        place = sorted_places(jnp.where(found, -take(merit, leader), jnp.inf))
        leaders = place, *take((offered, near.squared_distance[-1]), leader)
        is_apart = found & ~any_over_pairs(crowds, leaders, leaders)
        is_ready = take(is_apart, near.row[0]) & (take(leader, near.row[0]) == index)

        batch = batch_size(count - filled, rounds - done)
        batch = jnp.where(done == rounds - 1, batch, jnp.minimum(batch, is_ready.sum()))
        best_first = sorted_rows((~is_ready).astype(int), -merit)
        takes = (turn >= filled) & (turn < filled + batch)
        available = jnp.maximum(on_offer.sum(), 1)
        chosen = take(best_first, jnp.maximum(turn - filled, 0) % available)
        on_offer = on_offer.at[jnp.where(takes, chosen, len(index))].set(False, mode="drop")
        return jnp.where(takes, chosen, source), on_offer

    return jax.lax.fori_loop(0, rounds, add_batch, (jnp.full(size, -1), on_offer))[0]
