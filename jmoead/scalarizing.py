"""Scalarising functions: each scores one point on one subproblem, and lower is better.

A scalarising function is any JAX function `(f, weight, ideal) -> scalar`. If it also has a
parameter named `nadir`, it is given the worst values among the population's non-dominated members,
plus a tenth of their range. Those here also broadcast over leading axes. Set an option
with `functools.partial`.

In the formulas w is the weight, and entries below 1e-6 are read as that; an algorithm first scales
its weights to sum to 1. The eleven forms are those of Table 1 in Chen, Chen, Wu, Yang and Li,
"A novel multiobjective evolutionary algorithm based on decomposition and multi-reference points
strategy" (2021).
"""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jmoead._kernels.promotion import promote
from jmoead._kernels.reductions import row_max, row_min, row_sum, unit

__all__ = [
    "augmented_tchebycheff",
    "lp",
    "modified_tchebycheff",
    "multiplicative",
    "nbi_tchebycheff",
    "p_tchebycheff",
    "pascoletti_serafini",
    "pbi",
    "reverse_tchebycheff",
    "smooth_tchebycheff",
    "tchebycheff",
    "weighted_sum",
]

Vector = Float[Array, "... m"]
Score = Float[Array, "..."]


def _positive(weight: Vector) -> Vector:
    return jnp.maximum(weight, 1e-6)


def _norm(terms: Vector, p: Score | float) -> Score:
    """The p-norm of non-negative terms, with the largest factored out so that none overflows."""
    largest = row_max(terms)
    present = terms > 0
    ratios = jnp.where(present, terms, 1) / jnp.where(largest > 0, largest, 1)[..., None]
    finite_p, ratios = promote(jnp.where(jnp.isinf(p), 1, p)[..., None], ratios)
    total = row_sum(jnp.where(present, jnp.exp(finite_p * jnp.log(ratios)), 0))
    largest, total, p = promote(largest, total, p)
    return largest * jnp.exp(jnp.log(jnp.maximum(total, 1)) / p)


def weighted_sum(f: Vector, weight: Vector, ideal: Vector) -> Score:
    """The weighted sum, `sum(w * f)` (Zhang and Li, 2007).

    It reaches only the convex parts of a front.

    Args:
        f: The objectives of a point, all minimised.
        weight: The subproblem's weights w, none negative.
        ideal: Not used.

    Example:
        >>> f, w, ideal = jnp.array([[4, 6], [0.25, 0.75], [1, 2]])
        >>> float(jmoead.scalarizing.weighted_sum(f, w, ideal))  # 1 + 4.5
        5.5
    """
    f, weight = promote(f, weight)
    return row_sum(weight * f)


def tchebycheff(f: Vector, weight: Vector, ideal: Vector) -> Score:
    """The largest weighted gap, `max(w * (f - ideal))` (Zhang and Li, 2007).

    It reaches fronts of any shape. Its optimum lies along `1 / w` from the ideal point.

    Args:
        f: The objectives of a point, all minimised.
        weight: The subproblem's weights w, none negative.
        ideal: The least value seen of each objective.

    Example:
        >>> f, w, ideal = jnp.array([[4, 6], [0.25, 0.75], [1, 2]])
        >>> float(jmoead.scalarizing.tchebycheff(f, w, ideal))  # max(0.25 * 3, 0.75 * 4)
        3.0
    """
    f, weight, ideal = promote(f, weight, ideal)
    return row_max(_positive(weight) * (f - ideal))


def modified_tchebycheff(f: Vector, weight: Vector, ideal: Vector) -> Score:
    """Tchebycheff with the weights as divisors, `max((f - ideal) / w)` (Li et al., 2014).

    Its optimum lies along `w` from the ideal point, so even weights give even directions.

    Args:
        f: The objectives of a point, all minimised.
        weight: The subproblem's weights w, none negative.
        ideal: The least value seen of each objective.

    Example:
        >>> f, w, ideal = jnp.array([[4, 6], [0.25, 0.75], [1, 2]])
        >>> float(jmoead.scalarizing.modified_tchebycheff(f, w, ideal))  # max(3 / 0.25, 4 / 0.75)
        12.0
    """
    f, weight, ideal = promote(f, weight, ideal)
    return row_max((f - ideal) / _positive(weight))


def augmented_tchebycheff(f: Vector, weight: Vector, ideal: Vector, *, rho: float = 0.01) -> Score:
    """`max(w * |u|) + rho * sum(|u|)` with `u = f - ideal` (Steuer and Choo, 1983).

    Of two points that tie under `tchebycheff`, the sum prefers one that dominates the other.

    Args:
        f: The objectives of a point, all minimised.
        weight: The subproblem's weights w, none negative.
        ideal: The least value seen of each objective.
        rho: The weight of the sum. Its default is a reconstruction.

    Example:
        >>> f, w, ideal = jnp.array([[4, 6], [0.25, 0.75], [1, 2]])
        >>> round(float(jmoead.scalarizing.augmented_tchebycheff(f, w, ideal)), 3)  # 3 + 0.01 * 7
        3.07
    """
    f, weight, ideal = promote(f, weight, ideal)
    gap = jnp.abs(f - ideal)
    return row_max(_positive(weight) * gap) + rho * row_sum(gap)


def reverse_tchebycheff(f: Vector, weight: Vector, ideal: Vector, nadir: Vector) -> Score:
    """`-min(w * (nadir - f))`: Tchebycheff seen from the nadir point (Chen et al., 2021, Table 1).

    It suits fronts in the shape of an inverted simplex.

    Args:
        f: The objectives of a point, all minimised.
        weight: The subproblem's weights w, none negative.
        ideal: Not used.
        nadir: The worst value of each objective on the front.

    Example:
        >>> f, w, ideal, nadir = jnp.array([[4, 6], [0.25, 0.75], [1, 2], [5, 10]])
        >>> # -min(0.25 * 1, 0.75 * 4)
        >>> float(jmoead.scalarizing.reverse_tchebycheff(f, w, ideal, nadir))
        -0.25
    """
    f, weight, nadir = promote(f, weight, nadir)
    return -row_min(_positive(weight) * (nadir - f))


def p_tchebycheff(f: Vector, weight: Vector, ideal: Vector, *, p: float = 2.0) -> Score:
    """`max((f - ideal) / v)` with `v = w / ||w||_p` (Ma et al., 2018).

    On the ray along `w` it equals `||f - ideal||_p`, so the scores of subproblems are comparable.

    Args:
        f: The objectives of a point, all minimised.
        weight: The subproblem's weights w, none negative.
        ideal: The least value seen of each objective.
        p: The order of the norm, at least 1.

    Example:
        >>> f, w, ideal = jnp.array([[4, 6], [0.3, 0.4], [1, 2]])
        >>> round(float(jmoead.scalarizing.p_tchebycheff(f, w, ideal)), 3)  # max(3 / 0.6, 4 / 0.8)
        5.0
    """
    f, weight, ideal = promote(f, weight, ideal)
    return modified_tchebycheff(f, weight, ideal) * _norm(_positive(weight), p)


def pbi(f: Vector, weight: Vector, ideal: Vector, *, theta: float = 5.0) -> Score:
    """Penalty-based boundary intersection, `d1 + theta * d2` (Zhang and Li, 2007).

    With `u = f - ideal` and `e = w / ||w||`, `d1 = |u . e|` is the distance along the ray and
    `d2 = ||u - d1 * e||` the distance from it.

    Args:
        f: The objectives of a point, all minimised.
        weight: The subproblem's weights w, none negative.
        ideal: The least value seen of each objective.
        theta: The penalty for leaving the ray.

    Example:
        >>> f, w, ideal = jnp.array([[4, 6], [1, 0], [1, 2]])
        >>> float(jmoead.scalarizing.pbi(f, w, ideal))  # 3 + 5 * 4
        23.0
    """
    f, weight, ideal = promote(f, weight, ideal)
    ray, gap = unit(weight), f - ideal
    along = jnp.abs(row_sum(gap * ray))
    across = row_sum((gap - along[..., None] * ray) ** 2)
    # The root has no derivative on the ray itself.
    return along + theta * jnp.where(across > 0, jnp.sqrt(jnp.where(across > 0, across, 1)), 0)


def lp(f: Vector, weight: Vector, ideal: Vector, *, p: Score | float = 2.0) -> Score:
    """The weighted p-norm, `sum(((f - ideal) / w) ** p) ** (1 / p)` (Wang, Zhang and Zhang, 2016).

    An infinite p gives `modified_tchebycheff`, and p = 1 a sum weighted by `1 / w`.

    Args:
        f: The objectives of a point, all minimised.
        weight: The subproblem's weights w, none negative.
        ideal: The least value seen of each objective.
        p: The order of the norm, at least 1: one number, or one for each score.

    Example:
        >>> f, w, ideal = jnp.array([[4, 6], [0.5, 0.5], [1, 2]])
        >>> round(float(jmoead.scalarizing.lp(f, w, ideal)), 3)  # sqrt(6**2 + 8**2)
        10.0
    """
    f, weight, ideal = promote(f, weight, ideal)
    return _norm(jnp.maximum(f - ideal, 0) / _positive(weight), p)


def multiplicative(f: Vector, weight: Vector, ideal: Vector, *, beta: float = 1.0) -> Score:
    """MSF, `max(u / w) ** (1 + beta) / min(u / w) ** beta` (Jiang, Yang, Wang and Liu, 2018).

    With `u = f - ideal`, this is `modified_tchebycheff` times a penalty for leaving the ray.

    Args:
        f: The objectives of a point, all minimised.
        weight: The subproblem's weights w, none negative.
        ideal: The least value seen of each objective.
        beta: The strength of the penalty; 0 for none. Its default is a reconstruction.

    Example:
        >>> f, w, ideal = jnp.array([[4, 6], [0.25, 0.75], [1, 2]])
        >>> round(float(jmoead.scalarizing.multiplicative(f, w, ideal)), 3)  # 12**2 / (16 / 3)
        27.0
    """
    f, weight, ideal = promote(f, weight, ideal)
    terms = jnp.maximum((f - ideal) / _positive(weight), 1e-12)
    largest = row_max(terms)
    return largest * (largest / row_min(terms)) ** beta


def nbi_tchebycheff(f: Vector, weight: Vector, ideal: Vector, nadir: Vector) -> Score:
    """NBI-style Tchebycheff, `max(gamma * (f - b))`, for two objectives (Zhang et al., 2010).

    `b = ideal + w * (nadir - ideal)` lies on the chord between the two extreme points, and
    `gamma = (nadir - ideal)` reversed is normal to that chord.

    Args:
        f: The objectives of a point, all minimised.
        weight: The subproblem's weights w, none negative.
        ideal: The least value seen of each objective.
        nadir: The worst value of each objective on the front.

    Raises:
        ValueError: If there are not two objectives.

    Example:
        >>> f, w, ideal, nadir = jnp.array([[4, 6], [0.25, 0.75], [1, 2], [5, 10]])
        >>> # max(8 * (4 - 2), 4 * (6 - 8))
        >>> float(jmoead.scalarizing.nbi_tchebycheff(f, w, ideal, nadir))
        16.0
    """
    if f.shape[-1] != 2:
        raise ValueError(
            f"nbi_tchebycheff is defined for two objectives, got {f.shape[-1]}; "
            "use pascoletti_serafini."
        )
    f, weight, ideal, nadir = promote(f, weight, ideal, nadir)
    extent = jnp.where(nadir > ideal, nadir - ideal, 1)
    return row_max(extent[..., ::-1] * (f - ideal - weight * extent))


def pascoletti_serafini(
    f: Vector, weight: Vector, ideal: Vector, *, direction: Vector | tuple[float, ...] | float = 1.0
) -> Score:
    """`max((f - a) / r)` with `a = ideal + weight` (Pascoletti and Serafini, 1984).

    The optimum lies on the line from `a` along r. With `a = ideal`, `r = 1 / w` gives `tchebycheff`
    and `r = w` gives `modified_tchebycheff`.

    Args:
        f: The objectives of a point, all minimised.
        weight: The reference point, relative to the ideal point. It may be negative.
        ideal: The least value seen of each objective.
        direction: r: one positive number, or one for each objective.

    Example:
        >>> f, w, ideal = jnp.array([[4, 6], [0.25, 0.75], [1, 2]])
        >>> float(jmoead.scalarizing.pascoletti_serafini(f, w, ideal))  # max(4 - 1.25, 6 - 2.75)
        3.25
    """
    f, weight, ideal, direction = promote(f, weight, ideal, jnp.asarray(direction))
    return row_max((f - ideal - weight) / direction)


def smooth_tchebycheff(
    f: Vector, weight: Vector, ideal: Vector, *, smoothing: float = 0.01
) -> Score:
    """`mu * log(sum(exp(w * (f - ideal) / mu)))` (Lin et al., 2024), for use as a loss.

    It exceeds `tchebycheff` by at most `mu * log(m)` and has a gradient everywhere.

    Args:
        f: The objectives of a point, all minimised.
        weight: The subproblem's weights w, none negative.
        ideal: The least value seen of each objective.
        smoothing: mu, in the units of the weighted objectives.

    Example:
        >>> f, w, ideal = jnp.array([[4, 5], [0.5, 0.5], [1, 2]])
        >>> # 1.5 + 0.01 * log(2)
        >>> round(float(jmoead.scalarizing.smooth_tchebycheff(f, w, ideal)), 3)
        1.507
    """
    f, weight, ideal = promote(f, weight, ideal)
    return smoothing * jax.nn.logsumexp(_positive(weight) * (f - ideal) / smoothing, axis=-1)
