"""Operators that make children. Their arrays have shape (batch, n), with one row for each child.

Any JAX function of the same form can take their place:

- crossover: `(key, parent, mates, lower, upper) -> child`, where `mates` stacks two such arrays
- mutation: `(key, child, lower, upper) -> child`
- repair: `(key, child, parent, lower, upper) -> child`

Set an option with `functools.partial`. In the formulas U is uniform on (0, 1), G standard normal.
"""

import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jmoead._kernels import random
from jmoead._kernels.powers import root
from jmoead._kernels.promotion import promote

__all__ = [
    "between",
    "clip",
    "differential",
    "guided",
    "no_mutation",
    "polynomial",
    "reset",
    "sbx",
    "sbx_of_mates",
]

Point = Float[Array, "... n"]
Mates = Float[Array, "2 ... n"]


def _rate(rate: float | None, points: Point) -> float:
    # At 1 / n, a lone variable would never keep what crossover found.
    return min(1 / points.shape[-1], 0.5) if rate is None else rate


def sbx(
    key: PRNGKeyArray, parent: Point, mates: Mates, lower: Point, upper: Point, *, eta: float = 20.0
) -> Point:
    """Simulated binary crossover of the parent a with its first mate b (Deb and Agrawal, 1995).

    Each variable stays a's with probability 1/2. Otherwise it is
    `(a + b) / 2 +- beta * (a - b) / 2`,
    with `beta = (2U) ** (1 / (eta + 1))` if U <= 1/2, else `(2 - 2U) ** (-1 / (eta + 1))`.
    """
    # One number serves all three draws: its eighth gives the choices, the remainder gives U.
    draw, parent, mate = promote(8 * random.uniform(key, parent.shape), parent, mates[0])
    eighth = jnp.floor(draw)
    contracts = (eighth == 0) | (eighth == 2)
    spread = root(draw - eighth, jnp.where(contracts, eta + 1, -eta - 1))
    middle, half_gap = (parent + mate) / 2, (parent - mate) / 2
    return jnp.where(eighth < 4, middle + jnp.where(eighth < 2, spread, -spread) * half_gap, parent)


def sbx_of_mates(
    key: PRNGKeyArray, parent: Point, mates: Mates, lower: Point, upper: Point, *, eta: float = 20.0
) -> Point:
    """`sbx` of the two mates, leaving the parent out, as in MOEA/D (Zhang and Li, 2007)."""
    return sbx(key, mates[0], mates[::-1], lower, upper, eta=eta)


def differential(
    key: PRNGKeyArray,
    parent: Point,
    mates: Mates,
    lower: Point,
    upper: Point,
    *,
    scale: float = 0.5,
    rate: float = 1.0,
) -> Point:
    """`parent + scale * (a - b)` on each variable with probability `rate` (Li and Zhang, 2009)."""
    base, a, b = promote(parent, mates[0], mates[1])
    child = base + scale * (a - b)
    if rate >= 1:
        return child
    return jnp.where(random.uniform(key, parent.shape) < rate, child, base)


def guided(
    key: PRNGKeyArray,
    parent: Point,
    mates: Mates,
    lower: Point,
    upper: Point,
    *,
    least_step: float = 0.005,
    rate: float | None = None,
) -> Point:
    """Guided mutation towards the first mate t (Chen, Chen and Zhang, 2009).

    `x + G0 * (t - x) / 2 + R * H`, with `R = max(least_step, ||t - x|| / 10)` and each `H_k` a G
    with probability `rate` (1/n, at most 1/2), else 0. That G0 and R are single numbers for
    the whole child is a reconstruction.
    """
    along_key, choice_key, across_key = random.split(key, 3)
    chosen = random.uniform(choice_key, parent.shape) < _rate(rate, parent)
    across = jnp.where(chosen, random.normal(across_key, parent.shape), 0)
    across, parent, mate = promote(across, parent, mates[0])
    towards = mate - parent
    step = jnp.maximum(least_step, 0.1 * jnp.linalg.norm(towards, axis=-1, keepdims=True))
    return parent + 0.5 * towards * random.normal(along_key, step.shape) + step * across


def polynomial(
    key: PRNGKeyArray,
    child: Point,
    lower: Point,
    upper: Point,
    *,
    eta: float = 20.0,
    rate: float | None = None,
) -> Point:
    """Polynomial mutation (Deb and Goyal, 1996) of each variable with probability `rate`.

    The default rate is 1/n, but at most 1/2.
    It adds `sigma * (upper - lower)`, with `sigma = (2U) ** (1 / (eta + 1)) - 1` if U < 1/2, else
    `1 - (2 - 2U) ** (1 / (eta + 1))`.
    """
    rate = _rate(rate, child)
    # The sign of one draw picks the side. Given that its size is under the rate, it is uniform.
    draw = 2 * random.uniform(key, child.shape) - 1
    draw, child, lower, upper = promote(draw, child, lower, upper)
    size = jnp.abs(draw)
    step = (1 - root(size / rate, eta + 1)) * (upper - lower)
    return jnp.where(size < rate, child + jnp.where(draw < 0, -step, step), child)


def no_mutation(key: PRNGKeyArray, child: Point, lower: Point, upper: Point) -> Point:
    """Leave the child as it is."""
    return child


def clip(key: PRNGKeyArray, child: Point, parent: Point, lower: Point, upper: Point) -> Point:
    """Move a variable that left the box to the bound it crossed."""
    return jnp.clip(*promote(child, lower, upper))


def reset(key: PRNGKeyArray, child: Point, parent: Point, lower: Point, upper: Point) -> Point:
    """Redraw a variable that left the box uniformly between its bounds."""
    draw, child, lower, upper = promote(random.uniform(key, child.shape), child, lower, upper)
    redrawn = lower + draw * (upper - lower)
    return jnp.where((child < lower) | (child > upper), redrawn, child)


def between(key: PRNGKeyArray, child: Point, parent: Point, lower: Point, upper: Point) -> Point:
    """Redraw a variable that left the box uniformly between the crossed bound and the parent."""
    draw = random.uniform(key, child.shape)
    draw, child, parent, lower, upper = promote(draw, child, parent, lower, upper)
    bound = jnp.clip(child, lower, upper)
    return jnp.where(bound != child, bound + draw * (parent - bound), child)
