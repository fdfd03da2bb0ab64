"""Deciding which subproblem takes which child.

Each child proposes to at most `cap` subproblems that it improves, and each subproblem takes its
best proposal. With one child in a step this is the sequential rule of Li and Zhang (2009).
"""

import abc
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jmoead import _checks
from jmoead._kernels import random
from jmoead._kernels.compiling import fence
from jmoead._kernels.reductions import column_min
from jmoead._kernels.rows import scatter_max, scatter_min, take
from jmoead.engine.context import Context
from jmoead.engine.decomposition import Decomposition
from jmoead.engine.population import Population
from jmoead.engine.search import AT_HOME, Search

NOBODY = -1


class Proposals(NamedTuple):
    """For each child, in columns, some subproblems and whether it proposes to them."""

    targets: Int[Array, "cap B"]
    made: Bool[Array, "cap B"]


class Contest:
    """Compares one step's children with the current solutions: by violation, then by score.

    Its tables have a column for each child, since the long axis vectorises best when it is last.
    """

    def __init__(
        self, search: Search, children: Population, decomposition: Decomposition, context: Context
    ) -> None:
        self.search, self.children, self.decomposition = search, children, decomposition
        self.context = context
        self.held_scores = fence(decomposition.current(search))
        self.held_violations = context.violation(search.population)
        self.violations = context.violation(children)

    def scores(
        self, rows: Int[Array, "k"] | None, targets: Int[Array, "W #k"]
    ) -> Float[Array, "W k"]:
        """The scores of the children in `rows`, or of all, on their targets."""
        f = self.children.f if rows is None else take(self.children.f, rows)
        f, weights = fence((f.T, take(self.search.weights, targets)))
        return self.decomposition.score(self.search, f.T, weights)

    def improves(
        self, rows: Int[Array, "k"] | None, targets: Int[Array, "W #k"], *, strict: bool = False
    ) -> Bool[Array, "W k"]:
        """Whether each child is as good as the solution of each target, or strictly better."""
        scores, held = self.scores(rows, targets), fence(take(self.held_scores, targets))
        better = scores < held if strict else scores <= held
        violation = self.violations if rows is None else fence(take(self.violations, rows))
        if self.context.constrained:
            held_violation = fence(take(self.held_violations, targets))
            better = jnp.where(violation == held_violation, better, violation < held_violation)
        return better & (violation < jnp.inf)

    def settle(self, proposals: Proposals) -> Int[Array, "N"]:
        """The child that each subproblem takes, or NOBODY. Ties go to the later child."""
        targets, standing = proposals
        criteria = [self.scores(None, targets)]
        if self.context.constrained:
            criteria.insert(0, self.violations)
        for criterion in criteria:
            values = fence(jnp.where(standing, criterion, jnp.inf))
            best = scatter_min(jnp.full_like(self.held_scores, jnp.inf), targets, values)
            standing &= values <= take(best, targets)
        child = jnp.where(standing, jnp.arange(self.children.size), NOBODY)
        return scatter_max(jnp.full(len(self.held_scores), NOBODY), targets, child)


class Replacement(abc.ABC):
    """The part that says where each child proposes."""

    @abc.abstractmethod
    def propose(self, key: PRNGKeyArray, contest: Contest) -> Proposals: ...


@dataclass(frozen=True)
class CappedReplacement(Replacement):
    """Propose to `cap` random subproblems among those improved in the child's mating pool.

    Roaming children look at the whole population while that costs at most three times the N x T
    table of the others, and at an evenly spaced sample of that size beyond it.

    Attributes:
        cap: The n_r of the papers; None for no limit.
        strict: Whether a tie leaves the current solution in place.
    """

    cap: int | None = 2
    strict: bool = False

    def __post_init__(self) -> None:
        if self.cap is not None:
            object.__setattr__(self, "cap", _checks.whole_number("max_replacements", self.cap))

    def propose(self, key: PRNGKeyArray, contest: Contest) -> Proposals:
        near_key, far_key, sample_key = random.split(key, 3)
        brood, neighbors = contest.search.brood, contest.search.neighbors
        size, n_roamers = len(neighbors), len(brood.roamers)
        near = self._among(near_key, contest, None, fence(take(neighbors, brood.parents).T))
        if n_roamers == 0:
            return near

        width = min(size, 3 * neighbors.size // n_roamers)
        everyone = jnp.arange(width) * (size // width)
        if width < size:
            everyone = (everyone + random.below(sample_key, size, ())) % size
        far = self._among(far_key, contest, brood.roamers, everyone[:, None])

        def merge(at_home: Array, away: Array) -> Array:
            at_home = jnp.pad(at_home, ((0, max(len(away) - len(at_home), 0)), (0, 0)))
            away = jnp.pad(away, ((0, len(at_home) - len(away)), (0, 0)))
            return jnp.where(brood.slot == AT_HOME, at_home, away[:, jnp.maximum(brood.slot, 0)])

        return jax.tree.map(merge, near, far)

    def _among(
        self, key: PRNGKeyArray, contest: Contest, rows: Array | None, pool: Int[Array, "W #k"]
    ) -> Proposals:
        improves = contest.improves(rows, pool, strict=self.strict)
        pool = jnp.broadcast_to(pool, improves.shape)
        if self.cap is None or self.cap >= len(pool):
            return Proposals(pool, improves)
        # An odd factor maps uniform words to uniform words, so each child gets its own shuffle.
        words = fence(random.bits(key, (sum(pool.shape),)))
        order = words[: len(pool), None] * (words[len(pool) :] | 1)
        places, made = first_places(improves, self.cap, order)
        return Proposals(jnp.take_along_axis(pool, places, axis=0, mode="promise_in_bounds"), made)


def first_places(
    wanted: Bool[Array, "W k"], count: int, order: Array | None = None
) -> tuple[Int[Array, "count k"], Bool[Array, "count k"]]:
    """Each column's first `count` wanted places, from the top or in the order of random words."""
    width = len(wanted)
    place_mask = (1 << (width - 1).bit_length()) - 1
    last = 2**31 - 1
    # With the place in its low bits, a plain minimum also tells where it was found.
    ranks = jnp.arange(width, dtype=jnp.int32)[:, None]
    if order is not None:
        ranks |= (order >> 2).astype(jnp.int32) & ~place_mask
    ranks = fence(jnp.where(wanted, ranks, last))
    if count > 6:
        firsts = -jax.lax.top_k(-ranks.T, count)[0].T
    else:
        found = [column_min(ranks)]
        while len(found) < count:
            found.append(column_min(fence(jnp.where(ranks > found[-1], ranks, last))))
        firsts = jnp.stack(found)
    firsts = fence(firsts)
    return jnp.minimum(firsts & place_mask, width - 1).astype(int), firsts < last
