"""What the Gaussian processes of all outputs predict."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from jmoead._kernels.linear_algebra import dot
from jmoead.algorithms.ego.cube import Cube, Points
from jmoead.algorithms.ego.matern import anchored_kernel, variogram
from jmoead.algorithms.ego.warping import Warp

LEAST_NOISE = 1e-5
"""In units of the kernel. With less, single precision cannot factorise a few hundred rows."""
_LEAST_DOUBT = 1e-7


class Model(NamedTuple):
    """Processes that are conditioned on their data. They describe the warped values.

    Attributes:
        rates: 5 / ℓ² for each variable; 0 if the output has not varied.
        unit: That of the kernel: the greatest variogram between the first place and any data.
        anchored: The variogram between the first place and each other, in that unit.
        whiten: L⁻¹, where LLᵀ is the kernel of the data; 0 for rows that do not count.
        whitened: L⁻¹ (targets - mean).
        variance: The factor that turns the kernel into a covariance.
    """

    warp: Warp
    rates: Float[Array, "*outputs n"]
    unit: Float[Array, "*outputs"]
    anchored: Float[Array, "*outputs C"]
    whiten: Float[Array, "*outputs C C"]
    whitened: Float[Array, "*outputs C"]
    mean: Float[Array, "*outputs"]
    variance: Float[Array, "*outputs"]


class Belief(NamedTuple):
    """The posterior of the warped values at some points, without the noise."""

    mean: Float[Array, "outputs k"]
    variance: Float[Array, "outputs k"]


class Surrogate(NamedTuple):
    """The models of all outputs, and the places of their data."""

    cube: Cube
    places: Points
    models: Model

    @property
    def warp(self) -> Warp:
        """With a row for each output."""
        return jax.tree.map(lambda leaf: leaf[:, None], self.models.warp)

    def predict(self, places: Points) -> Belief:
        """Rasmussen and Williams (2006), equations 2.25 and 2.26."""
        models, (_, loadings, unexplained) = self.models, self._explained(places)
        mean = models.mean[:, None] + (loadings * models.whitened[:, None]).sum(axis=2)
        # The noise that only steadies the factorisation must not make a known point look promising.
        doubt = jnp.maximum(unexplained - LEAST_NOISE, _LEAST_DOUBT)
        return Belief(mean, models.variance[:, None] * doubt)

    def with_spare_rows(self, count: int) -> "Surrogate":
        """With room for `believing`."""
        none, more, old = (0, 0), (0, count), self.models
        models = old._replace(
            anchored=jnp.pad(old.anchored, (none, more)),
            whiten=jnp.pad(old.whiten, (none, more, more)),
            whitened=jnp.pad(old.whitened, (none, more)),
        )
        return Surrogate(self.cube, jnp.pad(self.places, (more, none)), models)

    def believing(self, place: Float[Array, "n"], row: Int[Array, ""]) -> "Surrogate":
        """As if the place had turned out as predicted (Ginsbourger, Le Riche and Carraro, 2010)."""
        old, (anchored, loadings, unexplained) = self.models, self._explained(place[None])
        whiten = (-dot(loadings, old.whiten)[:, 0]).at[:, row].set(1)
        whiten /= jnp.sqrt(jnp.maximum(unexplained, 0) + LEAST_NOISE)
        models = old._replace(
            anchored=old.anchored.at[:, row].set(anchored[:, 0]),
            whiten=old.whiten.at[:, row].set(jnp.where(old.rates.any(axis=1)[:, None], whiten, 0)),
        )
        return Surrogate(self.cube, self.places.at[row].set(place), models)

    def _explained(self, places: Points) -> tuple[Array, Float[Array, "outputs k C"], Array]:
        """The variogram to the anchor, L⁻¹ k, and the part of the kernel that this leaves."""
        models, gaps = self.models, self.cube.squared_gaps(places, self.places)
        squares = jnp.einsum("on,kln->okl", models.rates, gaps, precision="highest")
        between = variogram(squares) / models.unit[:, None, None]
        anchored = between[..., 0]
        kernel = anchored_kernel(between, anchored, models.anchored)
        loadings = dot(kernel, models.whiten.swapaxes(1, 2))
        return anchored, loadings, 1 + 2 * anchored - (loadings**2).sum(axis=2)
