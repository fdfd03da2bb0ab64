"""Rules for comparing points under constraints.

The violation of a point is the sum of its positive constraint values. A rule gives the violation
that is tolerated for now: points within it compare by their objectives, and all others by their
violation. Any JAX function `(first_violations, progress) -> tolerance` is a rule; it is given the
sorted violations of the initial population and the share of the budget spent.
"""

import jax.numpy as jnp
from jaxtyping import Array, Float

from jmoead._kernels.promotion import promote

__all__ = ["epsilon_level", "feasibility_first"]


def feasibility_first(
    first_violations: Float[Array, "N"], progress: Float[Array, ""]
) -> Float[Array, ""]:
    """A tolerance of 0, so that a feasible point beats every infeasible one (Deb, 2000).

    Args:
        first_violations: Not used.
        progress: The share of the budget spent, from 0 to 1.

    Example:
        >>> float(jmoead.constraints.feasibility_first(jnp.array([0.0, 8.0]), jnp.array(0.3)))
        0.0
    """
    return jnp.zeros_like(progress)


def epsilon_level(
    first_violations: Float[Array, "N"],
    progress: Float[Array, ""],
    *,
    quantile: float = 0.2,
    until: float = 0.6,
    power: float = 5.0,
) -> Float[Array, ""]:
    """Tolerate `eps0 * (1 - progress / until) ** power`, then nothing (Takahama and Sakai, 2006).

    `eps0` is the given quantile of the initial population's violations. The search can thus cross
    infeasible regions early on.

    Args:
        first_violations: The violations of the initial population, in ascending order.
        progress: The share of the budget spent, from 0 to 1.
        quantile: Which of the first violations is `eps0`: 0 for the least, 1 for the greatest.
        until: The progress from which nothing is tolerated.
        power: The larger it is, the sooner the tolerance falls.

    Example:
        >>> violations = jnp.array([0.0, 32.0, 40.0, 50.0, 60.0, 70.0])
        >>> rule = jmoead.constraints.epsilon_level
        >>> [round(float(rule(violations, progress)), 3) for progress in (0.0, 0.3, 0.6)]
        [32.0, 1.0, 0.0]
    """
    first = first_violations[round(quantile * (len(first_violations) - 1))]
    first, progress = promote(first, progress)
    return first * jnp.maximum(1 - progress / until, 0) ** power
