"""Subproblems that are lines through objective space, and a replacement that follows them.

A row of weights is a point a and positive factors s. Its subproblem minimises `max(s * (f - a))`
on normalised objectives: Tchebycheff for a = 0, and Pascoletti-Serafini for s = 1.
"""

from dataclasses import dataclass

import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jmoead._kernels.ordering import cheapest
from jmoead._kernels.reductions import row_all, row_max, row_sum, unit
from jmoead._kernels.rows import choose, take_as_columns
from jmoead.parts import Decomposition, Offspring, Proposals, Replacement, Search

_AUGMENTATION = 1e-3
_LEAST_COMPONENT = 1e-6
_LINES_TRIED = 6
_FIRST_CAP, _CAP_GROWTH = 2, 6


def rays(directions: Float[Array, "k m"]) -> Float[Array, "k 2m"]:
    """Lines from the ideal point."""
    factors = 1 / jnp.maximum(directions, _LEAST_COMPONENT)
    return jnp.hstack([jnp.zeros_like(factors), factors / factors.max(axis=1, keepdims=True)])


def diagonals(points: Float[Array, "k m"]) -> Float[Array, "k 2m"]:
    """Lines through the points, along (1, ..., 1)."""
    return jnp.hstack([points, jnp.ones_like(points)])


def along_line(f: Float[Array, "m"], line: Float[Array, "2m"], ideal: Array) -> Float[Array, ""]:
    """The score of a normalised point, with a little of the sum to shun weak optima.

    Only terms above 0 count towards that sum. Where a front is nearly flat, the sum would otherwise
    outweigh the maximum, and draw every line's solution to the knee.
    """
    terms = (f - line[: len(f)]) * line[len(f) :]
    return row_max(terms) + _AUGMENTATION * row_sum(jnp.maximum(terms, 0))


@dataclass(frozen=True)
class LineDecomposition(Decomposition):
    """Scores by `along_line`; the adaptation sets the nadir point."""

    def directions(self, search: Search) -> Float[Array, "N m"]:
        n_obj = len(search.ideal)
        if search.weights.shape[1] == n_obj:  # The first weights, before they become lines.
            return search.weights
        point, heading = search.weights[:, :n_obj], 1 / search.weights[:, n_obj:]
        return point + heading * ((1 - point.sum(axis=1)) / heading.sum(axis=1))[:, None]


@dataclass(frozen=True)
class NearestLineReplacement(Replacement):
    """A child proposes around the line nearest to it, wherever it was bred, nearest first.

    A long jump is thus not wasted, and cannot wipe out a part of the front where it does not
    belong. An infeasible child has no place on the front yet, and stays with its parent.

    It tries that line and its 5 nearest. It may take 3 of them at first, and one more every sixth
    of the run: variety matters most at first, and speed later.

    A child that improves none of them may still replace a parent that it dominates. While the
    objectives are badly scaled, most lines have no child land near them, and would never improve.
    """

    def propose(self, key: PRNGKeyArray, offspring: Offspring) -> Proposals:
        search, children, n_obj = offspring.search, offspring.children, offspring.context.n_obj
        scaled = choose(children.usable, offspring.decomposition.scaled(search, children.f), 0.0)
        lines = search.weights[:, :n_obj], unit(1 / search.weights[:, n_obj:])
        parents, nearest = search.mating.parents, cheapest(_off_line, scaled, lines).rival
        home = jnp.where(offspring.violations == 0, nearest, parents)
        pool = jnp.vstack([take_as_columns(search.neighbors[:, :_LINES_TRIED], home), parents])

        cap = _FIRST_CAP + _CAP_GROWTH * offspring.context.progress
        *around_home, at_parent = offspring.improves(pool)
        made, taken = [], jnp.zeros(children.size)
        for improves in around_home:
            made.append(improves & (taken < cap))
            taken += improves.astype(taken.dtype)
        no_worse = row_all(children.f <= search.population.f[parents])
        return Proposals(pool, jnp.stack([*made, at_parent & no_worse & (taken == 0)]))


def _off_line(point: Float[Array, "m"], line: tuple[Array, Array]) -> Float[Array, ""]:
    """The squared distance from a line, given as a point on it and a unit vector."""
    gap, heading = line[0] - point, line[1]
    return ((gap - heading * (gap * heading).sum()) ** 2).sum()
