"""Recent children, which wait so that one merge into an archive serves many steps."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int

from jmoead._kernels.rows import write_rows
from jmoead.engine.population import Population


class Buffer(NamedTuple):
    """A ring of points, and the row at which the next ones go."""

    points: Population
    cursor: Int[Array, ""]

    @classmethod
    def empty(cls, like: Population, size: int, batch_size: int = 1) -> "Buffer":
        """Room for `size` points, rounded up to whole batches."""
        return cls(like.vacant(size + -size % batch_size), jnp.zeros((), int))

    def add(self, children: Population, mask: Bool[Array, "B"] | None = None) -> "Buffer":
        """Put the children in `mask`, or all, in the place of the oldest points."""
        start = jnp.where(self.cursor + children.size > self.points.size, 0, self.cursor)
        new = children if mask is None else children.packed(mask, children.size)
        count = children.size if mask is None else mask.sum()
        return Buffer(write_rows(self.points, new, start), start + count)
