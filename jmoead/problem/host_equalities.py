"""The equalities of a host problem. They are taken to be cheap, and run in this process."""

import jax
import numpy as np
from jax.tree_util import Partial

from jmoead._checks import warn_user
from jmoead._kernels.linear_algebra import dot
from jmoead._kernels.tracing import float_type
from jmoead.problem.host_outputs import Output, holds_bool
from jmoead.problem.outputs import BOOLEAN_EQUALITY
from jmoead.problem.projection import allowance
from jmoead.problem.signature import Signature
from jmoead.problem.traced import Function

_LINEAR_WITHIN = 1e-6
"""Of the spread of an equality's values, which leaves room for one that is computed in float32."""


class HostEqualities:
    """A function, and the linear model `slopes @ x + offsets` that its values at `probes` show.

    The model of an equality that is not linear is 0, so no point is moved for its sake.
    """

    def __init__(
        self,
        function: Function,
        extra: tuple,
        vectorized: bool,
        signature: Signature,
        probes: np.ndarray,
    ) -> None:
        self._function, self._extra, self._vectorized = function, extra, vectorized
        self._signature = signature
        self.slopes, self.offsets = _linear_model(probes, self.values(probes))

    @property
    def linear_residual(self) -> Partial:
        """The model at one point, in JAX and as a pytree."""
        return Partial(_linear, self.slopes.astype(float_type()), self.offsets.astype(float_type()))

    def values(self, x: np.ndarray) -> np.ndarray:
        """A row of residuals for each row of x."""

        def at(points: np.ndarray) -> np.ndarray:
            returned = self._function(self._signature.decode(points.copy()), *self._extra)
            if holds_bool(returned):
                raise TypeError(BOOLEAN_EQUALITY)
            return Output("equalities", 0, (), self._vectorized).read(
                returned, len(points) if self._vectorized else 1
            )

        if not len(x):
            return np.zeros((0, len(self.offsets)))
        return at(x) if self._vectorized else np.vstack([at(point) for point in x])

    def excess(self, x: np.ndarray, tolerance: float) -> np.ndarray:
        """The equalities as constraints, which are at most 0 where they are met."""
        return np.abs(self.values(x)) - allowance(self.slopes, x, tolerance)


def _linear(slopes: jax.Array, offsets: jax.Array, x: jax.Array) -> jax.Array:
    return dot(slopes, x) + offsets


def _linear_model(x: np.ndarray, h: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    is_linear = np.isfinite(h).all(axis=0)
    h = np.where(is_linear, h, 0)
    spread = np.where(np.ptp(x, axis=0) > 0, np.ptp(x, axis=0), np.inf)
    u, change = (x - x.mean(axis=0)) / spread, h - h.mean(axis=0)
    slopes = np.linalg.lstsq(u, change, rcond=1e-10)[0]
    misfit = np.abs(u @ slopes - change).max(axis=0)
    is_linear &= misfit <= _LINEAR_WITHIN * np.ptp(h, axis=0) + 1e-12 * np.abs(h).max(axis=0)
    if not is_linear.all():
        warn_user(
            f"Equality {', '.join(map(str, np.flatnonzero(~is_linear) + 1))} is not linear, so "
            "points cannot be moved onto it, and it counts as the constraint |h| <= tolerance. "
            "Solve it for a variable, widen the tolerance, or write the problem in JAX."
        )
    slopes = np.where(is_linear, slopes, 0).T / spread
    return slopes, np.where(is_linear, h.mean(axis=0), 0) - slopes @ x.mean(axis=0)
