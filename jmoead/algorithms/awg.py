"""MOEA/D with adaptive weight generation, and the front that its Gaussian process fits."""

from typing import NamedTuple, Unpack

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from jmoead import _checks, gaussian_process, scalarizing
from jmoead.algorithms.options import Options, compose
from jmoead.engine.adaptation.awg import GaussianProcessWeights
from jmoead.engine.algorithm import Algorithm, check_pop_size
from jmoead.engine.population import extent
from jmoead.model.result import Result


def moead_awg(
    pop_size: int = 100,
    *,
    interval: int = 20,
    start: float = 0.3,
    stop: float = 0.7,
    epsilon: float = 0.01,
    **options: Unpack[Options],
) -> Algorithm:
    """MOEA/D-AWG (Wu, Kwong, Jia, Li and Zhang, GECCO 2017).

    In mid-run, a Gaussian process predicts the last normalised objective from the others. Its
    samples that are dominated, negative or uncertain are dropped, the rest are thinned to N and
    become the weights, and a stable matching hands out the solutions. See `fitted_front`.

    Reconstructed: the normalisation, the mate of SBX, the fitting, the value of `epsilon`, and that
    the weight nearest to each axis is moved onto it.

    Args:
        pop_size: The number of subproblems, N.
        interval: Generations of N children between two regenerations of the weights.
        start: The share of the budget before which there are none.
        stop: The share after which there are none.
        epsilon: The margin by which a sample must be dominated to be dropped.
        **options: See `Options`. The model needs `normalize` to stay on.
    """
    if not options.get("normalize", True):
        raise ValueError("moead_awg samples the normalised front, so normalize must stay True.")
    size = check_pop_size(pop_size)
    adaptation = GaussianProcessWeights(
        size, _checks.whole_number("interval", interval), start, stop, epsilon
    )
    paper = Options(scalarizing=scalarizing.modified_tchebycheff, normalize=True)
    return compose("moead_awg", size, paper | options, adaptation=adaptation)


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
        leading = jnp.asarray(leading)
        if leading.ndim != 2 or leading.shape[1] != len(self.origin) - 1:
            raise ValueError(
                f"predict needs shape (k, {len(self.origin) - 1}), all objectives but the last, "
                f"got {leading.shape}."
            )
        mean, variance = self.process.predict((leading - self.origin[:-1]) / self.scale[:-1])
        return self.origin[-1] + self.scale[-1] * mean, jnp.abs(self.scale[-1]) * jnp.sqrt(variance)


def fitted_front(result: Result) -> FittedFront:
    """Fit the model of `moead_awg` to the final front of one run, of any algorithm.

    Raises:
        ValueError: If the result holds several runs, or no feasible point.
    """
    if result.valid.ndim != 1:
        raise ValueError("fitted_front takes one run; pick it with result[i].")
    signs = result.signature.signs
    f = jnp.asarray(result.front().f * signs)
    if len(f) == 0:
        raise ValueError("This run found no feasible point, so there is no front to fit.")
    low = f.min(axis=0)
    span = extent(low, f.max(axis=0))
    scaled = (f - low) / span
    return FittedFront(
        gaussian_process.fit(scaled[:, :-1], scaled[:, -1]), low * signs, span * signs
    )
