"""Learning how far to move a single variable."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jmoead._kernels import random
from jmoead._kernels.ordering import searchsorted
from jmoead._kernels.powers import exp10
from jmoead._kernels.rows import scatter_max, take
from jmoead._kernels.tracing import float_type

BANDS = 8
_LONGEST = 0.5
_DECADES = 3.5
_REUSED = 0.7
"""The share of the steps that repeat a proven one, each with a random change of up to e-fold."""
_JITTER_DECADES = 2.5
_FADING = 0.96
_LEAST_MERIT = 0.05
"""Relative to the best band, so that no band is forgotten."""


class Steps(NamedTuple):
    """Step lengths, as shares of a variable's range, in bands of equal width on a log scale.

    What worked for one variable is tried on the others. Short steps refine an optimum, and a step
    from one local optimum to a better one often fits again.

    Attributes:
        proven: The latest successful step in each band.
        merits: The greatest gain in each band, fading with age.
        planned: The step of each row in the next batch.
    """

    proven: Float[Array, "bands"]
    merits: Float[Array, "bands"]
    planned: Float[Array, "B"]

    @classmethod
    def untried(cls, batch_size: int) -> "Steps":
        """Steps spread evenly over the bands."""
        proven, planned = (
            _length((jnp.arange(count, dtype=float_type()) + 0.5) / count)
            for count in (BANDS, batch_size)
        )
        return cls(proven, jnp.zeros_like(proven), planned)

    def after(self, key: PRNGKeyArray, gains: Float[Array, "B"]) -> "Steps":
        """Take note of what the planned steps gained, and plan the next."""
        depth = jnp.log10(_LONGEST / self.planned) / _DECADES
        band = jnp.clip(depth * BANDS, 0, BANDS - 1).astype(int)
        nothing = jnp.zeros_like(self.merits)
        best = scatter_max(nothing, band, gains)
        winners = scatter_max(nothing, band, jnp.where(gains == best[band], self.planned, 0))
        proven = jnp.where(best > 0, winners, self.proven)
        merits = jnp.maximum(_FADING * self.merits, best)

        kind, place, side, size = random.uniforms(key, *[gains.shape] * 4)
        shares = jnp.cumsum(merits / (merits.max() + 1e-30) + _LEAST_MERIT)
        reused = take(proven, searchsorted(shares[:-1], place * shares[-1]))
        jitter = jnp.exp((2 * side - 1) * exp10(-_JITTER_DECADES * size))
        return Steps(proven, merits, jnp.where(kind < _REUSED, reused * jitter, _length(place)))


def _length(depth: Array) -> Array:
    return _LONGEST * exp10(-_DECADES * depth)
