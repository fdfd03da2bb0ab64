"""An increasing map of an output's values, under which a Gaussian process fits them better."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

MOST_BEND = 16.0
_LEAST_BEND = 0.01


class Warp(NamedTuple):
    """`log(1 + (e^κ - 1) t) / κ`, where t is the share of the way from `low` to `high`.

    It maps that range to [0, 1]. It is a shifted logarithm, which shortens the upper tail if κ > 0
    and the lower if κ < 0, and is linear as κ nears 0. The fields broadcast against the values.

    Attributes:
        bend: κ.
    """

    low: Float[Array, "..."]
    high: Float[Array, "..."]
    bend: Float[Array, "..."]

    def apply(self, values: Array) -> Array:
        """Below the range it goes on in a straight line. Values above it count as its end."""
        inside, span = jnp.clip(values, self.low, self.high), self.high - self.low
        mixed = (self.high - inside) / span + jnp.exp(self._bend) * ((inside - self.low) / span)
        below = jnp.minimum(values - self.low, 0) / span
        return jnp.log(mixed) / self._bend + below / self.slope(jnp.zeros_like(self.low))

    def invert(self, warped: Array) -> Array:
        """Beyond the range it goes on in a straight line."""
        inside = jnp.clip(warped, 0, 1)
        share = jnp.expm1(self._bend * inside) / jnp.expm1(self._bend)
        return self.low + (self.high - self.low) * (share + (warped - inside) * self.slope(inside))

    def slope(self, warped: Array) -> Array:
        """Of `invert`, in shares of the range."""
        return jnp.exp(self._bend * warped) * (self._bend / jnp.expm1(self._bend))

    def fall(self, warped: Array, drop: Array) -> Array:
        """`invert(warped) - invert(warped - drop)` in shares of the range, exact if it is tiny."""
        warped = jnp.maximum(warped, 0)
        inside = jnp.minimum(drop, warped)
        curved = self.slope(warped) * -jnp.expm1(-self._bend * inside) / self._bend
        return curved + (drop - inside) * self.slope(jnp.zeros_like(warped))

    @property
    def _bend(self) -> Array:
        return self.bend + jnp.where(jnp.abs(self.bend) < _LEAST_BEND, 2 * _LEAST_BEND, 0)
