"""Two-level one-one stable matching of solutions to subproblems (Wu et al., 2017).

Tables have a row for each subproblem and a column for each solution. Ties go to the lower index.
"""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jmoead._checks import whole_number
from jmoead._kernels.reductions import argmin, column_min
from jmoead.dominance import dominates

Table = Float[Array, "N N"]
Pairs = Bool[Array, "N N"]


def two_level_matching(
    scores: Table, distances: Table, f: Float[Array, "N m"], max_list: int
) -> Int[Array, "N"]:
    """The solution of each subproblem; always a permutation.

    Level 1 is the subproblem-optimal stable matching in which a solution accepts only the
    subproblems on its short list. Level 2 matches those left over, with full lists.

    Args:
        scores: `scores[i, s]` is the value of solution s on subproblem i, by which i ranks it.
        distances: From solution s to the direction of subproblem i, by which s ranks it.
        f: The solutions' objectives.
        max_list: The length beyond which a list does not grow; it always holds the first m.
    """
    if f.ndim != 2 or not scores.shape == distances.shape == (len(f), len(f)):
        raise ValueError(
            "scores and distances must have shape (n, n) and f (n, n_obj), "
            f"got {scores.shape}, {distances.shape} and {f.shape}."
        )
    scores, distances = _finite(scores), _finite(distances)
    listed = _short_lists(scores, distances, f, whole_number("max_list", max_list))
    size = len(f)
    partner = _deferred_acceptance(scores, distances, listed)
    taken = jnp.isin(jnp.arange(size), partner)
    left_over = (partner == size)[:, None] & ~taken[None]
    return jnp.minimum(partner, _deferred_acceptance(scores, distances, left_over))


def _finite(table: Table) -> Table:
    """Failed values rank last, which leaves infinity to mean "not on offer"."""
    return jnp.nan_to_num(table, nan=float(jnp.finfo(table.dtype).max))


def _best(table: Table, axis: int) -> Int[Array, "N"]:
    """The first least entry along `axis`, or N if all are infinite."""
    table = jnp.moveaxis(table, axis, 0)
    return jnp.where(column_min(table) < jnp.inf, argmin(table.T), len(table))


def _short_lists(scores: Table, distances: Table, f: Array, max_list: int) -> Pairs:
    """Each solution's first m subproblems, then more until it dominates one's representative."""
    size, n_obj = f.shape
    index = jnp.arange(size)
    ranks_first = index[:, None] == _best(distances, axis=0)[None]
    representative = _best(jnp.where(ranks_first, scores, jnp.inf), axis=1)
    f = jnp.where(jnp.isnan(f), jnp.inf, f)
    rivals = f[jnp.minimum(representative, size - 1)]
    stops = (representative < size)[:, None] & dominates(f, rivals[:, None])

    def extend(place: Array, state: tuple[Table, Array]) -> tuple[Table, Array]:
        unlisted, growing = state
        candidate = _best(unlisted, axis=0)
        growing &= (place < n_obj) | ~stops[candidate, index]
        joins = (index[:, None] == candidate[None]) & growing[None]
        return jnp.where(joins, jnp.inf, unlisted), growing

    longest = min(max(max_list, n_obj), size)
    unlisted, _ = jax.lax.fori_loop(0, longest, extend, (distances, jnp.ones(size, bool)))
    return jnp.isinf(unlisted)


def _deferred_acceptance(scores: Table, distances: Table, allowed: Pairs) -> Int[Array, "N"]:
    """Each subproblem's partner among the allowed pairs, or N. All propose at once."""
    size = len(scores)
    index = jnp.arange(size)
    # Here the tables have a row for each solution.
    scores, distances, allowed = scores.T, distances.T, allowed.T

    def propose(state: tuple[Array, Array, Array, Array]) -> tuple[Array, Array, Array, Array]:
        _, held_distance, held, _ = state
        # A solution only ever trades up, so those that prefer what they hold need not be asked.
        bar = held_distance[:, None]
        willing = (distances < bar) | ((distances == bar) & (index[None] <= held[:, None]))
        choice = _best(jnp.where(allowed & willing, scores, jnp.inf), axis=0)
        solution = jnp.minimum(choice, size - 1)
        offer = distances[solution, index]
        held_distance = held_distance.at[choice].min(offer, mode="drop")
        nearest = jnp.where(offer == held_distance[solution], index, size)
        held = jnp.full(size, size).at[choice].min(nearest, mode="drop")
        return choice, held_distance, held, ((choice < size) & (held[solution] != index)).any()

    nobody = jnp.full(size, size, index.dtype)
    start = nobody, jnp.full(size, jnp.inf, distances.dtype), nobody, jnp.array(True)
    return jax.lax.while_loop(lambda state: state[-1], propose, start)[0]
