"""An archive of non-dominated points, fed by every child."""

import math
from collections.abc import Callable
from typing import NamedTuple

from jaxtyping import Array, Bool

from jmoead._kernels.rows import join
from jmoead.engine.context import Context
from jmoead.engine.population import Population


class Archive(NamedTuple):
    """The members, and the latest children, which wait so that one merge serves many steps."""

    members: Population
    waiting: Population

    @classmethod
    def empty(cls, like: Population, capacity: int, wait: int, context: Context) -> "Archive":
        """Room for `capacity` members and for `wait` children, rounded up to whole steps."""
        wait = math.ceil(wait / context.batch_size) * context.batch_size
        return cls(like.vacant(capacity), like.vacant(wait))

    def note(self, children: Population, context: Context) -> "Archive":
        """Put this step's children in the place of the oldest that wait."""
        start = (context.children - children.size) % self.waiting.size
        return Archive(self.members, self.waiting.overwritten(start, children))

    def full(self, context: Context) -> Bool[Array, ""]:
        """Whether the next step would overwrite a child that has not been merged."""
        return context.every(self.waiting.size)

    def merged(self, prune: Callable[[Population, Array, int], Array]) -> "Archive":
        """Keep the distinct non-dominated points, cut to capacity by `prune(pool, mask, size)`."""
        pool = join(self.members, self.waiting)
        kept = prune(pool, pool.front_mask(distinct=True), self.members.size)
        return Archive(pool.packed(kept, self.members.size), self.waiting)
