"""The front that the Gaussian process of MOEA/D-AWG fits, for users to look at."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from jmoead import gaussian_process
from jmoead.engine.population import extent
from jmoead.results.result import Result


class FittedFront(NamedTuple):
    """A model of the last objective as a function of the others.

    Attributes:
        process: The Gaussian process, on the objectives `(f - origin) / scale`.
        origin: The best value of each objective on the front.
        scale: The way from there to the worst; negative for a maximised objective.
    """

    process: gaussian_process.GaussianProcess
    origin: Float[Array, "m"]
    scale: Float[Array, "m"]

    def predict(self, leading: Float[ArrayLike, "k m-1"]) -> tuple[Float[Array, "k"], ...]:
        """The mean and deviation of the last objective, in the user's units and signs."""
        leading = jnp.asarray(leading, self.origin.dtype)
        if leading.ndim != 2 or leading.shape[1] != len(self.origin) - 1:
            raise ValueError(
                f"predict needs shape (k, {len(self.origin) - 1}), all objectives but the last, "
                f"got {leading.shape}."
            )
        scaled = (leading - self.origin[None, :-1]) / self.scale[None, :-1]
        mean, variance = self.process.predict(scaled)
        return self.origin[-1] + self.scale[-1] * mean, jnp.abs(self.scale[-1]) * jnp.sqrt(variance)


def fitted_front(result: Result) -> FittedFront:
    """Fit the model of `moead_awg` to the final front of one run, of any algorithm.

    Args:
        result: The run.

    Returns:
        A model whose `predict(leading)` takes rows of all objectives but the last, and gives the
        mean and the deviation of the last.

    Raises:
        ValueError: If the result holds several runs, or no feasible point.

    Example:
        >>> import problems
        >>> result = jmoead.minimize(problems.get("zdt1"), jmoead.moead_de(20), evaluations=2000)
        >>> mean, deviation = fitted_front(result).predict([[0.1], [0.6]])
        >>> bool(mean[0] > mean[1])  # The front falls.
        True
    """
    if result.valid.ndim != 1:
        raise ValueError("fitted_front takes one run; pick it with result[i].")
    f = jnp.asarray(result.front().f * result.signature.signs)
    signs = result.signature.signs.astype(f.dtype)
    if len(f) == 0:
        raise ValueError("This run found no feasible point, so there is no front to fit.")
    low = f.min(axis=0)
    span = extent(low, f.max(axis=0))
    scaled = (f - low[None]) / span[None]
    process = gaussian_process.fit(scaled[:, :-1], scaled[:, -1])
    return FittedFront(process, low * signs, span * signs)
