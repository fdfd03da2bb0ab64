"""Moving directions apart, each within its own cell. An accelerator moves many in each round."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jmoead._kernels.dominance import beats
from jmoead._kernels.neighbors import nearest, squared_distance, squared_distances
from jmoead._kernels.ordering import argsort
from jmoead._kernels.pairs import against, min_over_pairs
from jmoead._kernels.platforms import on_accelerator, per_platform
from jmoead._kernels.reductions import column_min
from jmoead._kernels.rounds import count_rounds
from jmoead._kernels.rows import choose, join, least_in_group, scatter_max, take

_LEAST_GAIN = 1.25
"""The factor by which a move must widen a distance. A smaller gain may be mere noise."""
_TINY = 1e-20
"""With it, subproblems that share a solution still move apart."""


@per_platform
def repel(
    directions: Float[Array, "N m"],
    f: Float[Array, "N m"],
    mask: Bool[Array, "N"],
    candidates: Float[Array, "C m"],
) -> Float[Array, "N m"]:
    """In turn, move each direction to the candidate of its cell that is furthest from its rivals.

    A cell is the set of candidates that no other direction is nearer to. The rivals of a solution
    are those in `mask` that neither beat it nor are beaten. The distance to each is taken to grow
    in proportion to that between the two directions.
    """
    if on_accelerator():
        return _repel_in_rounds(directions, f, mask, candidates)
    distances, index = against(squared_distance, candidates), jnp.arange(len(directions))
    # A cell lies among the candidates nearest to its direction, so only those are examined.
    examined = min(len(candidates), 64)

    def move(row: Array, moved: Array) -> Array:
        own, others = directions[row], index != row
        is_rival = mask & others & jax.vmap(_incomparable, (None, 0))(f[row], f)
        apart = squared_distances(f, f[row][None]) + _TINY
        stretch = apart / (squared_distances(directions, own[None]) + _TINY)

        local = join(own[None], take(candidates, argsort(distances(own), examined)))
        squares = squared_distances(moved[:, None], local[None])
        in_cell = squares[row] <= column_min(choose(others, squares, jnp.inf))
        room = column_min(choose(is_rival, stretch[:, None] * squares, jnp.inf))
        gains = in_cell & (room > _LEAST_GAIN**2 * room[0])
        return moved.at[row].set(local[jnp.where(gains, room, 0).argmax()])

    return jax.lax.fori_loop(0, len(directions), move, directions)


def _incomparable(point: Float[Array, "m"], rival: Float[Array, "m"]) -> Bool[Array, ""]:
    return ~beats(point, rival) & ~beats(rival, point)


def _repel_in_rounds(directions: Array, f: Array, mask: Array, candidates: Array) -> Array:
    """Of R rounds, each moves every R-th row. In a design of weights those lie far apart."""
    size = len(directions)
    index, rounds = jnp.arange(size), min(count_rounds(size), size)

    def room_beside(trial: tuple, rival: tuple) -> Array:
        (row, own, own_f, place), (other, origin, other_f, now, counts) = trial, rival
        apart = squared_distance(own_f, other_f) + _TINY
        stretch = apart / (squared_distance(own, origin) + _TINY)
        is_rival = counts & (row != other) & _incomparable(own_f, other_f)
        return jnp.where(is_rival, stretch * squared_distance(place, now), jnp.inf)

    def move_some(turn: Array, moved: Array) -> Array:
        places, cell = join(moved, candidates), join(index, nearest(candidates, moved).row)
        trials = cell, *take((directions, f), cell), places
        room = min_over_pairs(room_beside, trials, (index, directions, f, moved, mask))
        gains = (cell % rounds == turn) & (room > _LEAST_GAIN**2 * take(room, cell))
        is_best = least_in_group(-room, cell, gains, size)
        return take(places, scatter_max(index, cell, jnp.where(is_best, jnp.arange(len(cell)), 0)))

    return jax.lax.fori_loop(0, rounds, move_some, directions)
