"""The region that a front does not dominate, as boxes."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jmoead._kernels.rows import pack


class Gaps(NamedTuple):
    """The local upper bounds of a front (Klamroth, Lacour and Vanderpooten, 2015).

    A new point is non-dominated if it lies below one of them. Of k points there are k + 1 with two
    objectives and 2k + 1 with three. With more there may be no room for all; those kept are true.

    Attributes:
        defining: For each bound and objective, the point that sets the bound in that objective.
    """

    defining: Float[Array, "K m m"]
    used: Bool[Array, "K"]

    @classmethod
    def of(cls, f: Float[Array, "k m"], reference: Float[Array, "m"], room: int) -> "Gaps":
        """Those below `reference`. An infinite or dominated row changes nothing."""
        sides = jnp.where(np.eye(len(reference), dtype=bool), reference[None], -jnp.inf)
        whole = cls(jnp.broadcast_to(sides, (room, *sides.shape)), jnp.arange(room) == 0)
        return jax.lax.scan(lambda gaps, point: (gaps.split(point), None), whole, f)[0]

    @property
    def upper(self) -> Float[Array, "K m"]:
        return jnp.diagonal(self.defining, axis1=1, axis2=2)

    @property
    def lower(self) -> Float[Array, "K m"]:
        """Corners that make the boxes disjoint (Lacour, Klamroth and Fonseca, 2017)."""
        return self._greatest(np.triu(np.ones(self.defining.shape[1:], bool), 1))

    def below(self, reference: Float[Array, "m"]) -> "Gaps":
        """Cut off at a nearer reference point. The result cannot be `split`."""
        is_left = self.used & (self.lower < reference[None]).all(axis=1)
        return Gaps(jnp.minimum(self.defining, reference[None, None]), is_left)

    def split(self, point: Float[Array, "m"]) -> "Gaps":
        """Each bound above the point gives way to up to m that pass through it."""
        room, n_obj = self.upper.shape
        is_above = self.used & (point[None] < self.upper).all(axis=1)
        is_new = is_above[:, None] & (point[None] >= self._greatest(~np.eye(n_obj, dtype=bool)))
        rows, used = pack(jnp.append(is_new.T, self.used & ~is_above), room)
        is_lowered = (rows // room)[:, None] == jnp.arange(n_obj)[None]
        kept = self.defining[rows % room]
        return Gaps(jnp.where(is_lowered[..., None], point[None, None], kept), used)

    def _greatest(self, among: Bool[np.ndarray, "m m"]) -> Float[Array, "K m"]:
        return jnp.where(among[None], self.defining, -jnp.inf).max(axis=1)
