"""What a point is expected to gain, in logarithms, which keep a slope where the gain underflows.

See Ament, Daulton, Eriksson, Balandat and Bakshy (2023). The outputs are the objectives, and then
those that must not exceed 0.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jmoead.algorithms.ego.cube import Points
from jmoead.algorithms.ego.gaps import Gaps
from jmoead.algorithms.ego.models import Belief, Surrogate
from jmoead.algorithms.ego.warping import Warp

NOTHING = -1e30
_FAR = 4.0
_PULL = 3.0
"""Without it, many variables draw the search to the corners, where the models know least."""


class Improvement(NamedTuple):
    """The acquisition. Each gain includes the chance of feasibility and a pull towards the front.

    Attributes:
        is_best: The rows of the surrogate that pull.
        is_known: The rows that push instead, as long as no output has varied.
        has_floor: The objectives that are taken to go no lower than they have been.
        boldness: A factor on the deviations of the objectives.
    """

    surrogate: Surrogate
    gaps: Gaps
    is_best: Bool[Array, "C"]
    is_known: Bool[Array, "C"]
    has_floor: Bool[Array, "m"]
    boldness: Float[Array, ""] | float = 1.0

    def below(self, corners: Float[Array, "k m"], places: Points) -> Float[Array, "k"]:
        """For each place, the volume that it is expected to add below its own corner."""
        sides, weight = self._sides(corners.T[:, None], places)
        return sides.sum(axis=0)[0] + weight

    def in_each_gap(self, places: Points) -> Float[Array, "K k"]:
        """`below` for every gap and place."""
        sides, weight = self._sides(self.gaps.upper.T[..., None], places)
        return jnp.where(self.gaps.used[:, None], sides.sum(axis=0) + weight[None], NOTHING)

    def of_hypervolume(self, places: Points) -> Float[Array, "k"]:
        """The expected hypervolume improvement, as a sum over disjoint boxes."""
        gaps = self.gaps
        both, weight = self._sides(jnp.vstack([gaps.upper, gaps.lower]).T[..., None], places)
        upper, lower = jnp.split(both, 2, axis=1)
        shortfall = jnp.where(jnp.isfinite(gaps.lower.T)[..., None], lower - upper, NOTHING)
        sides = upper + jnp.log(-jnp.expm1(jnp.minimum(shortfall, -1e-12)))
        volumes = jnp.where(gaps.used[:, None], sides.sum(axis=0), NOTHING)
        return jax.nn.logsumexp(volumes, axis=0) + weight

    def _sides(self, bounds: Array, places: Points) -> tuple[Float[Array, "m K k"], Array]:
        """The improvement of each objective on each bound, and the weight of each place."""
        surrogate, n_obj = self.surrogate, len(bounds)
        outputs = surrogate.warp, surrogate.predict(places)
        warp, belief = jax.tree.map(lambda leaf: leaf[:n_obj, None], outputs)
        belief = belief._replace(variance=belief.variance * self.boldness**2)
        sides = log_improvement(warp, belief, bounds, self.has_floor[:, None, None])

        warp, belief = jax.tree.map(lambda leaf: leaf[n_obj:], outputs)
        margin = warp.apply(jnp.zeros_like(warp.low)) - belief.mean
        feasibility = normal_tail(margin / jnp.sqrt(belief.variance))[0].sum(axis=0)

        has_varied = surrogate.models.rates.any()
        rows = jnp.where(has_varied, self.is_best, self.is_known)
        # A bit or a choice that was pulled could never be tried at another value.
        counts = (surrogate.cube.has_small_steps | ~has_varied)[None, None]
        squares = surrogate.cube.squared_gaps(places, surrogate.places).sum(axis=2, where=counts)
        nearest = jnp.where(rows[None], squares, jnp.inf).min(axis=1)
        return sides, feasibility + jnp.where(has_varied, -_PULL, _PULL) * nearest


def normal_tail(z: Array) -> tuple[Array, Array]:
    """log Φ(z), and the mean of z - Z over the standard normal Z that lie below z."""
    near, depth = jnp.maximum(z, -_FAR), jnp.clip(-z, _FAR, 1e6)
    chance = jax.lax.erfc(-near / math.sqrt(2)) / 2
    excess = near + jnp.exp(-(near**2) / 2) / math.sqrt(2 * math.pi) / chance
    # Laplace's continued fraction for Mills' ratio.
    far_excess = 1 / (depth + 2 / (depth + 3 / (depth + 4 / (depth + 1))))
    far_log = -(depth**2 + math.log(2 * math.pi)) / 2 - jnp.log(depth + far_excess)
    return jnp.where(z < -_FAR, far_log, jnp.log(chance)), jnp.where(z < -_FAR, far_excess, excess)


def log_improvement(warp: Warp, belief: Belief, bound: Array, has_floor: Array) -> Array:
    """log E[max(bound - f, 0)] in shares of the warp's range; the arguments broadcast.

    The mean of the outcomes below the bound is taken before the warp is undone, which is exact if
    the warp is straight or the model sure. With a floor it levels off at the warp's lower end.
    """
    deviation, level = jnp.sqrt(belief.variance), warp.apply(bound)
    log_chance, excess = normal_tail((level - belief.mean) / deviation)
    drop, room = deviation * excess, jnp.maximum(level, 0)
    drop = jnp.where(has_floor, room * drop / jnp.sqrt(room**2 + drop**2 + 1e-12), drop)
    return log_chance + jnp.log(warp.fall(level, drop) + 1e-30)
