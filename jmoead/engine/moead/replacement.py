"""Deciding which subproblem takes which child.

Each child proposes to at most `cap` subproblems that it improves, and each subproblem takes its
best proposal. With one child in a step this is the sequential rule of Li and Zhang (2009).
"""

import abc
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray, PyTree

from jmoead import _checks
from jmoead._kernels import random
from jmoead._kernels.blocks import in_blocks
from jmoead._kernels.ordering import first_true
from jmoead._kernels.rows import least_in_group, scatter_max, take, take_as_columns
from jmoead.engine.context import Context
from jmoead.engine.moead.decomposition import Decomposition
from jmoead.engine.moead.search import LOCAL, Search
from jmoead.engine.population import Population

NOBODY = -1


class Proposals(NamedTuple):
    """For each child, in a column, some subproblems and whether it proposes to each of them."""

    targets: Int[Array, "k B"]
    made: Bool[Array, "k B"]


class Offspring(NamedTuple):
    """One step's evaluated children, and the current solutions that they compete with.

    Points compare by violation, then by score. A table of targets has a column for each child.

    Attributes:
        search: The state before replacement.
        current_scores: The score of each subproblem's own solution.
    """

    children: Population
    search: Search
    decomposition: Decomposition
    context: Context
    current_scores: Float[Array, "N"]

    @property
    def violations(self) -> Float[Array, "B"]:
        """The children's, as the constraint rule counts them."""
        return self.context.violation(self.children)

    @property
    def current_violations(self) -> Float[Array, "N"]:
        return self.context.violation(self.search.population)

    def scores(self, targets: Int[Array, "k #B"]) -> Float[Array, "k B"]:
        """The score of each child on its targets."""
        weights = take(self.search.weights, targets)
        return self.decomposition.score(self.search, self.children.f[None], weights)

    def improves(self, targets: Int[Array, "k #B"], *, strict: bool = False) -> Bool[Array, "k B"]:
        """Whether each child is as good as the solution of each target, or strictly better."""
        scores, current = self.scores(targets), take(self.current_scores, targets)
        better, violation = scores < current if strict else scores <= current, self.violations[None]
        if self.context.constrained:
            current = take(self.current_violations, targets)
            better = jnp.where(violation == current, better, violation < current)
        return better & (violation < jnp.inf)

    def winners(self, proposals: Proposals) -> Int[Array, "N"]:
        """The child that each subproblem takes, or -1 for none. Ties go to the later child."""
        (targets, best), size = proposals, len(self.current_scores)
        if self.context.constrained:
            best = least_in_group(self.violations[None], targets, best, size)
        best = least_in_group(self.scores(targets), targets, best, size)
        child = jnp.where(best, jnp.arange(self.children.size)[None], NOBODY)
        return scatter_max(jnp.full(size, NOBODY), targets, child)


def in_groups(
    propose: Callable,
    offspring: Offspring,
    rows: PyTree,
    pool_size: int,
    blocks: Callable = in_blocks,
) -> Proposals:
    """`propose(offspring, rows)`, for as many children at a time as keeps their tables small."""

    def for_group(group: tuple[Population, PyTree]) -> Proposals:
        proposals = propose(offspring._replace(children=group[0]), group[1])
        return jax.tree.map(jnp.transpose, proposals)

    return jax.tree.map(jnp.transpose, blocks(for_group, (offspring.children, rows), pool_size))


class Replacement(abc.ABC):
    """The part that says where each child proposes."""

    @abc.abstractmethod
    def propose(self, key: PRNGKeyArray, offspring: Offspring) -> Proposals:
        """A child may replace the solution of any subproblem that it proposes to."""


@dataclass(frozen=True)
class CappedReplacement(Replacement):
    """Propose to `cap` random subproblems among those improved in the child's mating pool.

    A child that mated globally looks at the whole population while that costs at most three times
    the N x T table of the others, and at an evenly spaced sample of that size beyond it.

    Attributes:
        cap: The n_r of the papers; None for no limit.
        strict: Whether a tie leaves the current solution in place.
    """

    cap: int | None = 2
    strict: bool = False

    def __post_init__(self) -> None:
        if self.cap is not None:
            object.__setattr__(self, "cap", _checks.whole_number("max_replacements", self.cap))

    def propose(self, key: PRNGKeyArray, offspring: Offspring) -> Proposals:
        local_key, global_key, sample_key = random.split(key, 3)
        parents, global_rows, slot = offspring.search.mating
        neighbors = offspring.search.neighbors

        def nearby(some: Offspring, parents: Array) -> Proposals:
            return self._among(local_key, some, take_as_columns(neighbors, parents).astype(int))

        local = in_groups(nearby, offspring, parents, neighbors.shape[1])
        if len(global_rows) == 0:
            return local

        size = len(neighbors)
        width = min(size, 3 * neighbors.size // len(global_rows))
        everyone = jnp.arange(width) * (size // width)
        if width < size:
            everyone = (everyone + random.below(sample_key, size, ())) % size
        few = offspring._replace(children=take(offspring.children, global_rows))

        def merge(near: Array, far: Array) -> Array:
            near = jnp.pad(near, ((0, max(len(far) - len(near), 0)), (0, 0)))
            far = jnp.pad(far, ((0, len(near) - len(far)), (0, 0)))
            return jnp.where(slot[None] == LOCAL, near, far[:, jnp.maximum(slot, 0)])

        return jax.tree.map(merge, local, self._among(global_key, few, everyone[:, None]))

    def _among(
        self, key: PRNGKeyArray, offspring: Offspring, pool: Int[Array, "k #B"]
    ) -> Proposals:
        improves = offspring.improves(pool, strict=self.strict)
        pool = jnp.broadcast_to(pool, improves.shape)
        if self.cap is None or self.cap >= len(pool):
            return Proposals(pool, improves)
        rows, found = first_true(improves, self.cap, key)
        return Proposals(jnp.take_along_axis(pool, rows, axis=0, mode="promise_in_bounds"), found)
