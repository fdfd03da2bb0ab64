"""Coordinates in which a front can be covered evenly, whatever the scale of its objectives.

For a well-scaled front they are the usual linear normalisation to [0, 1]. They depart from it in
the two cases in which that would squeeze most of a front into a dot:

- A few values lie far above the rest, as a penalty does. They are left out of the range.
- The values span decades, which leaves the knee in a corner. There the scale is logarithmic.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jmoead._kernels.ordering import smallest
from jmoead._kernels.powers import log1p
from jmoead._kernels.reductions import column_min, row_max
from jmoead._kernels.rows import choose
from jmoead._kernels.tables import clip_table, repeat_row

_MOST_OUTLIERS = 4
_OUTLYING = 10
_FARTHEST = 1e12  # in ranges; its square must be finite
_CORNER = 0.05
"""The share of each range, at either end, in which the scale may be logarithmic."""


def inlying_range(
    f: Float[Array, "k m"], mask: Bool[Array, "k"]
) -> tuple[Float[Array, "m"], Float[Array, "m"]]:
    """The least and the greatest value of each objective over the rows in `mask`.

    Among the four greatest distinct values, one that is ten times as far from the least as the next
    is an outlier. It is left out, with those above it.
    """
    low = column_min(choose(mask, f, jnp.inf))
    tops = -smallest(choose(mask, -f, jnp.inf), _MOST_OUTLIERS + 1)
    heights = tops - low[None]
    is_cliff = (heights[:-1] > _OUTLYING * heights[1:]) & (heights[1:] > 0)
    return low, jnp.where(is_cliff, tops[1:], tops[:1]).min(axis=0)


class Warp(NamedTuple):
    """An increasing map of each objective.

    With t the share of the range, its slope is `max(1, 0.05 / (t + knee))`, and likewise from the
    other end. It is thus linear unless the knee lies within a twentieth of a corner.

    Attributes:
        knees: How near the front comes to the ideal point, and to the nadir point.
    """

    low: Float[Array, "m"]
    high: Float[Array, "m"]
    knees: Float[Array, "2"]

    @classmethod
    def of(cls, f: Float[Array, "k m"], mask: Bool[Array, "k"]) -> "Warp":
        """The map that suits the front in `mask`."""
        linear = cls(*inlying_range(f, mask), jnp.full(2, _CORNER, f.dtype))
        depths = (row_max(jnp.abs(share)) for share in linear._shares(f))
        knees = jnp.stack([column_min(choose(mask, depth, jnp.inf)) for depth in depths])
        return linear._replace(knees=jnp.clip(knees, 1e-30, _CORNER))

    def apply(self, f: Float[Array, "k m"]) -> Float[Array, "k m"]:
        """Coordinates from 0. Outliers follow the rest on a logarithmic scale."""
        above_low, below_high = self._shares(f)
        near, far = self.knees
        stretch = _added(above_low, near) + _added(1.0, far) - _added(below_high, far)
        beyond = log1p(jnp.clip(-below_high, 0, _FARTHEST))
        return clip_table(jnp.minimum(above_low, 1) + stretch + beyond, -_FARTHEST, _FARTHEST)

    def invert(self, points: Float[Array, "k m"]) -> Float[Array, "k m"]:
        """The objectives at these coordinates."""
        near, far = self.knees
        from_high = 1 + _added(1.0, near) + _added(1.0, far) - points
        below_high = jnp.where(from_high < 0, -jnp.expm1(-from_high), _share_at(from_high, far))
        upper = self.high[None] - self._span[None] * below_high
        lower = self.low[None] + self._span[None] * _share_at(points, near)
        return jnp.where(points > 0.5 + _added(1.0, near), upper, lower)

    @property
    def _span(self) -> Float[Array, "m"]:
        return jnp.where(self.high - self.low > 1e-30, self.high - self.low, 1e-30)

    def _shares(self, f: Float[Array, "k m"]) -> tuple[Array, Array]:
        # Measured from each end, so that neither loses the digits of the values near it.
        low, high, span = repeat_row((self.low, self.high, self._span), f.shape)
        return (f - low) / span, (high - f) / span


def _added(share: Array | float, knee: Array) -> Array:
    """The length that the logarithm adds between an end of the range and this share of it."""
    inside = jnp.clip(share, 0, _CORNER - knee)
    return _CORNER * log1p(inside / knee) - inside


def _share_at(length: Array, knee: Array) -> Array:
    """The inverse of `share + _added(share, knee)`."""
    inside = jnp.clip(length, 0, _CORNER * jnp.log(_CORNER / knee))
    return knee * jnp.expm1(inside / _CORNER) + (length - inside)
