"""Spreading a given number of centres evenly over a set of points."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jmoead._kernels.curves import position
from jmoead._kernels.filling import fill_sparsest
from jmoead._kernels.neighbors import nearest
from jmoead._kernels.ordering import argsort
from jmoead._kernels.reductions import row_sum
from jmoead._kernels.rows import choose, scatter_max, scatter_min, sum_by_group, take

_ROUNDS = 6
_OVERSHOOT = 1.6
"""Lloyd's steps are stretched by this factor, which about halves the rounds needed."""
_WORST_GAP = 4.0
"""Earlier centres are given up if they leave a point this many mean distances away."""


def centers_of(
    points: Float[Array, "k m"],
    mask: Bool[Array, "k"],
    pins: Int[Array, "p"],
    earlier: Float[Array, "N m"],
    slack: float = 0.0,
) -> Float[Array, "N m"]:
    """k-means of the rows in `mask`, continued from `earlier` if those centres still fit.

    The first centres are the rows `pins`, and stay there. A centre that has no points, or every
    centre if they do not fit, starts again at the point farthest from the others. Centres that fit
    make no move shorter than `slack` times the mean distance of a point from its centre. With too
    few points, centres repeat.
    """
    size, index = len(earlier), jnp.arange(len(earlier))
    pinned = jnp.pad(~repeats(pins), (0, size - len(pins)))
    centers = choose(pinned, take(points, jnp.pad(pins, (0, size - len(pins)))), earlier)

    squares, owner = nearest(points, centers)
    gaps = jnp.where(mask, jnp.sqrt(squares), 0)
    mean_gap = gaps.sum() / mask.sum(dtype=gaps.dtype)
    fits = (gaps.max() < _WORST_GAP * mean_gap) & (earlier < 1e6).all()
    owns = scatter_max(jnp.zeros_like(index), owner, mask.astype(int)) > 0
    kept = pinned | (owns & fits)
    farthest = fill_sparsest(centers, kept, points, mask, jnp.sum(~kept), n_nearest=1)
    centers = choose(kept, centers, take(points, jnp.maximum(farthest, 0)))

    counted = choose(mask, jnp.pad(points, ((0, 0), (0, 1)), constant_values=1), 0.0)

    def recenter(_: Array, centers: Array) -> Array:
        owner = nearest(points, centers).row
        sums = sum_by_group(counted, owner, size)
        move = sums[:, :-1] / sums[:, -1:] - centers
        worthwhile = row_sum(move * move) > jnp.where(fits, slack * mean_gap, 0) ** 2
        return choose(worthwhile & ~pinned, centers + _OVERSHOOT * move, centers)

    return jax.lax.fori_loop(0, _ROUNDS, recenter, centers)


def along_curve(
    points: Float[Array, "k 2"], mask: Bool[Array, "k"], size: int
) -> Float[Array, "size 2"]:
    """Centres at equal steps on the path through non-dominated points, from end to end.

    k-means would need about size² rounds to get there. A jump of over one step is a gap: it gets no
    centre, and those beside it keep half a step away.
    """
    order = argsort(position(points, mask))
    last = jnp.maximum(mask.sum() - 1, 0)
    path = take(points, take(order, jnp.minimum(jnp.arange(len(mask)), last)))
    jumps = jnp.sqrt(row_sum(jnp.diff(path, axis=0, prepend=path[:1]) ** 2))
    # The step depends on which jumps count as gaps, and they on it.
    step = jax.lax.fori_loop(
        0, _ROUNDS, lambda _, step: jnp.minimum(jumps, step).sum() / (size - 1), jumps.sum()
    )
    along, piece = jnp.cumsum(jnp.minimum(jumps, step)), jnp.cumsum(jumps > step)

    def span(pieces: Array, values: Array, wanted: Array) -> tuple[Array, Array]:
        """The least and the greatest value in each wanted piece."""
        least = scatter_min(jnp.full_like(along, jnp.inf), pieces, values)
        return take((least, scatter_max(jnp.zeros_like(along), pieces, values)), wanted)

    index = jnp.arange(size, dtype=along.dtype)
    own = take(piece, jnp.searchsorted(along[:-1] + along[1:], 2 * along[-1] * index / (size - 1)))
    (start, end), (first, final) = span(piece, along, own), span(own, index, own)
    before = index - first + jnp.where(own > 0, 0.5, 0)
    after = final - index + jnp.where(own < piece[-1], 0.5, 0)
    places = start + (end - start) * before / jnp.maximum(before + after, 0.5)
    return jax.vmap(jnp.interp, (None, None, 1), 1)(places, along, path)


def repeats(index: Int[Array, "k"]) -> Bool[Array, "k"]:
    """Which of a few indices equal an earlier one."""
    return jnp.tril(index[:, None] == index[None], -1).any(axis=1)
