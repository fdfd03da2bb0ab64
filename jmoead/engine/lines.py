"""Subproblems that are lines through objective space, and a replacement that follows them.

A row of weights is a point a and positive factors s. Its subproblem minimises `max(s * (f - a))`
on normalised objectives: Tchebycheff for a = 0, and Pascoletti-Serafini for s = 1.
"""

from dataclasses import dataclass

import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jmoead._kernels.compiling import fence
from jmoead._kernels.reductions import fold_all, fold_max, fold_sum, unit
from jmoead._kernels.rows import choose, take
from jmoead._ranks import cheapest
from jmoead._sweeps import gaps_from, total
from jmoead.engine.decomposition import Decomposition
from jmoead.engine.replacement import CappedReplacement, Contest, Proposals
from jmoead.engine.search import Search

_AUGMENTATION = 1e-3
_LEAST_COMPONENT = 1e-6
_FIRST_PLACES, _GROWTH = 2, 6


def rays(directions: Float[Array, "k m"]) -> Float[Array, "k 2m"]:
    """Lines from the ideal point."""
    factors = 1 / jnp.maximum(directions, _LEAST_COMPONENT)
    return jnp.hstack([jnp.zeros_like(factors), factors / factors.max(axis=1, keepdims=True)])


def diagonals(points: Float[Array, "k m"]) -> Float[Array, "k 2m"]:
    """Lines through the points, along (1, ..., 1)."""
    return jnp.hstack([points, jnp.ones_like(points)])


def along_line(f: Float[Array, "m"], line: Float[Array, "2m"], ideal: Array) -> Float[Array, ""]:
    """The score of a normalised point, with a little of the sum to shun weak optima.

    Terms count towards that sum only down to the line's point a. Where a front is nearly flat, the
    sum would otherwise outweigh the maximum, and draw every line's solution to the knee.
    """
    terms = (f - line[: len(f)]) * line[len(f) :]
    return fold_max(terms) + _AUGMENTATION * fold_sum(jnp.maximum(terms, 0))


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
class NearestLineReplacement(CappedReplacement):
    """A child proposes around the line nearest to it, wherever it was bred, nearest first.

    A long jump is thus not wasted, and cannot wipe out a part of the front where it does not
    belong. An infeasible child has no place on the front yet, and stays with its parent.

    It looks at `cap` lines. It may take 3 of them at first, and one more every sixth of the run:
    variety matters most at first, and speed later.

    A child that improves none of them may still replace a parent that it dominates. While the
    objectives are badly scaled, most lines have no child land near them, and would never improve.
    """

    def propose(self, key: PRNGKeyArray, contest: Contest) -> Proposals:
        search, children, n_obj = contest.search, contest.children, contest.context.n_obj
        scaled = contest.decomposition.scaled(search, children.f)
        gaps = gaps_from(choose(children.usable, scaled, 0.0))

        def off_line(line: tuple[Array, Array]) -> Float[Array, "B"]:
            gap, heading = gaps(line[0]), jnp.unstack(line[1])
            along = total(g * h for g, h in zip(gap, heading, strict=True))
            return total((g - along * h) ** 2 for g, h in zip(gap, heading, strict=True))

        lines = search.weights[:, :n_obj], unit(1 / search.weights[:, n_obj:])
        parents = search.brood.parents
        home = jnp.where(contest.violations == 0, cheapest(off_line, lines)[1][0], parents)
        pool = fence(jnp.vstack([take(search.neighbors[:, : self.cap], fence(home)).T, parents]))
        places = _FIRST_PLACES + _GROWTH * contest.context.progress
        *around_home, at_parent = fence(contest.improves(None, pool))
        made, taken = [], jnp.zeros(children.size, int)
        for improves in around_home:
            made.append(improves & (taken < places))
            taken += improves
        no_worse = fold_all(children.f <= take(search.population.f, parents))
        return Proposals(pool, jnp.stack([*made, at_parent & no_worse & (taken == 0)]))
