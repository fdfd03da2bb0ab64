"""Evaluated points, as every algorithm holds them."""

from collections import namedtuple
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jmoead._kernels.reductions import argmin, masked_max, masked_min, row_all
from jmoead._kernels.rows import choose, pack, take
from jmoead.dominance import non_dominated


class Population(NamedTuple):
    """Points with their minimised objectives, in one pytree so that they move together.

    A failed evaluation and an empty slot look alike: `f` and `violation` are infinite, never NaN.
    """

    x: Float[Array, "k n"]
    f: Float[Array, "k m"]
    violation: Float[Array, "k"]

    @staticmethod
    def from_values(
        x: Float[Array, "k n"], f: Float[Array, "k m"], constraints: Float[Array, "k c"]
    ) -> "Population":
        """Sum the violated constraints, and mark rows with any non-finite value as failed."""
        violation = jnp.maximum(constraints, 0).sum(axis=1)
        finite = row_all(jnp.isfinite(jnp.concatenate([f, constraints], axis=1)))
        return Population(x, f, violation).keep(finite).with_g(constraints)

    def with_g(self, g: Float[Any, "k c"] | None) -> "Population":
        """The same points with these constraints, or without any."""
        fields = self.x, self.f, self.violation
        return Population(*fields) if g is None or not g.shape[-1] else Constrained(*fields, g)

    @property
    def g(self) -> Float[Array, "k c"] | None:
        """Each constraint, where they are kept. They mean nothing in a row that is not usable."""
        return None

    @property
    def size(self) -> int:
        return len(self.violation)

    @property
    def usable(self) -> Bool[Array, "k"]:
        """The rows that hold a successful evaluation."""
        return self.violation < jnp.inf

    @property
    def feasible(self) -> Bool[Array, "k"]:
        return self.violation == 0

    def keep(self, mask: Bool[Array, "k"]) -> "Population":
        """Empty the rows outside `mask`."""
        f, violation = (choose(mask, values, jnp.inf) for values in (self.f, self.violation))
        return self._replace(f=f, violation=violation)

    def packed(self, mask: Bool[Array, "k"], size: int) -> "Population":
        """The first `size` rows in `mask`, followed by empty rows if there are too few."""
        rows, filled = pack(mask, size)
        return take(self, rows).keep(filled)

    def vacant(self, size: int) -> "Population":
        """So many empty rows of this population's form."""
        copies = jax.tree.map(lambda leaf: jnp.broadcast_to(leaf[0], (size, *leaf.shape[1:])), self)
        return copies._replace(
            f=jnp.full_like(copies.f, jnp.inf), violation=jnp.full_like(copies.violation, jnp.inf)
        )

    def best_rows(self, mask: Bool[Array, "k"]) -> Int[Array, "m"]:
        """For each objective, the first row in `mask` that is best in it, if there is any."""
        return argmin(choose(mask, self.f, jnp.inf).T)

    def best_points(self, mask: Bool[Array, "k"]) -> "Population":
        """The points of the `best_rows`."""
        rows = self.best_rows(mask)
        return jax.tree.map(lambda leaf: leaf[rows], self)

    def front_mask(self, *, distinct: bool = False) -> Bool[Array, "k"]:
        """The feasible rows that no feasible row dominates."""
        return non_dominated(self.f, self.feasible, distinct=distinct)

    def normalized(self, mask: Bool[Array, "k"]) -> Float[Array, "k m"]:
        """Objectives scaled so that the rows in `mask` span [0, 1]; other rows become 0."""
        low = masked_min(self.f, mask)[None]
        return choose(mask, (self.f - low) / extent(low, masked_max(self.f, mask)[None]), 0.0)


class Constrained(namedtuple("Constrained", "x f violation g"), Population):  # type: ignore[misc]
    """A population that keeps `g`. Any other has three fields, which users' parts may rely on."""

    __slots__ = ()


def extent(low: Float[Array, "m"], high: Float[Array, "m"]) -> Float[Array, "m"]:
    """`high - low`, safe to divide by: 1 where the range is empty or unknown."""
    return jnp.where(high - low > 1e-30, high - low, 1)
