"""The unit cube in which the models see the variables."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jmoead.engine.discrete import as_shares
from jmoead.problem.signature import Signature

Points = Float[Array, "k n"]


class Cube(NamedTuple):
    """Each variable, or the logarithm of one that has `log=True`, scaled to [0, 1]."""

    lower: Float[Array, "n"]
    upper: Float[Array, "n"]
    signature: Signature

    @property
    def top(self) -> Float[Array, "1 n"]:
        """The upper corner."""
        return (self.upper > self.lower).astype(self.lower.dtype)[None]

    @property
    def has_small_steps(self) -> Bool[Array, "n"]:
        """The variables that are neither bits nor choices."""
        is_bit = np.array(self.signature.integer) & (self.upper - self.lower <= 1)
        return ~is_bit & ~self.signature.columns("choice")

    def scaled(self, x: Points) -> Points:
        """The places of points. A fixed variable is at 0."""
        start, end = self._logged(self.lower[None]), self._logged(self.upper[None])
        return (self._logged(x) - start) / jnp.where(end > start, end - start, 1)

    def points(self, places: Points) -> Points:
        """Undo `scaled`, to the nearest whole number where one is needed."""
        start, end = self._logged(self.lower[None]), self._logged(self.upper[None])
        x = start * (1 - places) + end * places
        x = jnp.where(self.signature.columns("log")[None], jnp.exp(x), x)
        x = jnp.where(np.array([self.signature.integer]), jnp.round(x), x)
        return jnp.clip(x, self.lower[None], self.upper[None])

    def moved(self, places: Points, steps: Points) -> Points:
        """Within the cube, and with shares that still sum to 1."""
        new = jnp.clip(places + steps, 0, self.top)
        for block in self.signature.blocks_of("simplex"):
            new = block.written(new, as_shares(new[:, block.columns], places[:, block.columns]))
        return new

    def tangent(self, places: Points, slopes: Points) -> Points:
        """Without the part that would change the sum of some shares."""
        for block in self.signature.blocks_of("simplex"):
            part, shares = slopes[:, block.columns], places[:, block.columns]
            slopes = block.written(slopes, part - (part * shares).sum(axis=1, keepdims=True))
        return slopes

    def squared_gaps(self, places: Points, others: Points) -> Float[Array, "k l n"]:
        """For each pair and variable. Any two options of a choice are equally far apart."""
        gaps = places[:, None] - others[None]
        is_choice = self.signature.columns("choice")[None, None]
        differs = (jnp.abs(gaps) > 1e-6).astype(gaps.dtype)
        return jnp.where(is_choice, differs, gaps**2) if is_choice.any() else gaps**2

    def _logged(self, x: Points) -> Points:
        is_log = self.signature.columns("log")[None]
        return jnp.where(is_log, jnp.log(x), x) if is_log.any() else x
