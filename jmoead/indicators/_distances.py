"""Indicators built on the distance from each point to its nearest neighbour in a set."""

import functools
from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float

from jmoead._checks import objective_signs, point_sets, real_array
from jmoead._kernels.blocks import map_rows
from jmoead._kernels.pairs import argmin_over_pairs
from jmoead._kernels.promotion import promote
from jmoead._kernels.reductions import row_all, row_sum
from jmoead._kernels.tracing import float_type, is_traced
from jmoead.indicators._precision import in_float64

Term = Callable[[Array], Array]
"""What a difference in one objective, target - origin, adds to a distance."""
Points = Float[ArrayLike, "... n m"]
Reference = Float[ArrayLike, "k m"]
Mask = Bool[ArrayLike, "... n"] | None


def igd(f: Points, reference: Reference, mask: Mask = None) -> Float[Array, "..."]:
    """Inverted generational distance: the mean over reference points r of min_f ‖f - r‖.

    It is low only if the points are near all parts of the front (Coello Coello and Reyes Sierra,
    2004). An empty set scores infinity. Differentiable in `f` and `reference`.

    Args:
        f: One point a row. Leading axes hold separate sets.
        reference: Points of the true front, one a row.
        mask: The rows of `f` that count.

    Example:
        >>> f, reference = [[3, 4]], [[0, 0], [3, 5]]
        >>> float(jmoead.indicators.igd(f, reference))  # (5 + 1) / 2
        3.0
    """
    return _checked_distance(f, reference, mask, jnp.square, inverted=True)


def igd_plus(
    f: Points, reference: Reference, mask: Mask = None, *, maximize: Sequence[bool] | bool = False
) -> Float[Array, "..."]:
    """IGD⁺: the mean over reference points r of min_f ‖max(f - r, 0)‖ (Ishibuchi et al., 2015).

    Unlike IGD it never prefers a dominated set. Lower is better, and an empty set scores infinity.
    Differentiable in `f` and `reference`.

    Args:
        f: One point a row. Leading axes hold separate sets.
        reference: Points of the true front, one a row.
        mask: The rows of `f` that count.
        maximize: One bool, or one for each objective.

    Example:
        >>> f, reference = [[3, 4]], [[0, 0], [3, 5]]
        >>> float(jmoead.indicators.igd_plus(f, reference))  # (5 + 0) / 2
        2.5
    """
    return _checked_distance(f, reference, mask, _squared_excess, inverted=True, maximize=maximize)


def gd(f: Points, reference: Reference, mask: Mask = None) -> Float[Array, "..."]:
    """Generational distance: the mean over points f of min_r ‖f - r‖.

    It is low if the points are near the front, however little of it they cover (after Van
    Veldhuizen and Lamont, 1998). An empty set scores infinity. Differentiable in `f` and
    `reference`.

    Args:
        f: One point a row. Leading axes hold separate sets.
        reference: Points of the true front, one a row.
        mask: The rows of `f` that count.

    Example:
        >>> f, reference = [[3, 4]], [[0, 0], [3, 5]]
        >>> float(jmoead.indicators.gd(f, reference))  # min(5, 1)
        1.0
    """
    return _checked_distance(f, reference, mask, jnp.square, inverted=False)


@in_float64
def spacing(f: Points, mask: Mask = None) -> Float[Array, "..."]:
    """The sample standard deviation of d_i = min_(k≠i) ‖f_i - f_k‖₁ (Schott, 1995).

    0 is perfectly even. A set of fewer than two points has no spacing and scores NaN.

    Args:
        f: One point a row. Leading axes hold separate sets.
        mask: The rows of `f` that count.

    Example:
        >>> f = [[0, 3], [1, 2], [3, 0]]  # d = (2, 2, 4)
        >>> round(float(jmoead.indicators.spacing(f)), 3)  # √(4 / 3)
        1.155
    """
    points, used = point_sets(f, mask)
    return _spacing(points.astype(float_type()), used)


@in_float64
def _checked_distance(
    f: Points,
    reference: Reference,
    mask: Mask,
    term: Term,
    *,
    inverted: bool,
    maximize: Sequence[bool] | bool = False,
) -> Array:
    points, used = point_sets(f, mask)
    targets = real_array("reference", reference)
    if targets.ndim != 2 or targets.shape[1] != points.shape[-1]:
        raise ValueError(
            f"reference must have shape (k, {points.shape[-1]}) to match the objectives of f, "
            f"got {targets.shape}."
        )
    if not len(targets) or not (is_traced(targets) or np.isfinite(targets).all(axis=1).any()):
        raise ValueError("reference must hold at least one finite point.")
    signs = objective_signs(maximize, points.shape[-1])
    return _mean_distance(points.astype(float_type()), targets, used, signs, term, inverted)


def _squared_excess(difference: Array) -> Array:
    return jnp.square(jnp.maximum(difference, 0))


def _root(squared: Array) -> Array:
    """The square root, with a gradient of 0 at 0."""
    return jnp.where(squared == 0, 0, jnp.sqrt(jnp.where(squared == 0, 1, squared)))


def _usable(points: Array, mask: Array | bool = True) -> tuple[Array, Array]:
    """Zero the ignored rows, or their NaN would still reach the gradient."""
    usable = mask & row_all(jnp.isfinite(points))
    return jnp.where(usable[..., None], points, 0), usable


def _unit(points: Array) -> Array:
    """A power of two near their size. Dividing by it keeps squares in range, and every digit."""
    size, limits = jnp.abs(jax.lax.stop_gradient(points)).max(), jnp.finfo(points.dtype)
    size = jnp.where(size > 0, jnp.clip(size, limits.tiny, limits.max / 8), 1)
    return jax.lax.reduce_precision(size, limits.nexp, mantissa_bits=0)


def _closest(
    origins: Array, targets: Array, mask: Array, term: Term, others: bool = False
) -> Array:
    """For each origin, the target in `mask` of least `term(target - origin).sum()`."""

    def distance(origin: tuple, target: tuple) -> Array:
        total = jnp.asarray(sum(map(term, target[1] - origin[1])))
        return jnp.where(origin[0] == target[0], jnp.inf, total) if others else total

    sides = jax.lax.stop_gradient((origins, jnp.where(mask[:, None], targets, jnp.inf)))
    rows = argmin_over_pairs(distance, *((jnp.arange(len(side)), side) for side in sides))
    return targets[jnp.where(mask[rows], rows, mask.argmax())]  # Every distance may overflow.


def _over_sets(
    measure: Callable[[Array, Array], Array], f: Array, mask: Array, size: int, if_empty: float
) -> Array:
    if mask.size == 0:
        return jnp.full(f.shape[:-2], if_empty, f.dtype)
    sets = f.reshape(-1, *f.shape[-2:]), mask.reshape(-1, mask.shape[-1])
    values = map_rows(lambda one: measure(*_usable(*one)), sets, size * f.shape[-1])
    return values.reshape(f.shape[:-2])


@functools.partial(jax.jit, static_argnames=("term", "inverted"))
def _mean_distance(
    f: Array, reference: Array, mask: Array, signs: Array, term: Term, inverted: bool
) -> Array:
    def measure(points: Array, usable: Array) -> Array:
        points, front, sign = promote(points, reference, signs)
        front, is_finite = _usable(front)
        unit = _unit(front)
        sides = (points * sign / unit, usable), (front * sign / unit, is_finite)
        (origins, counted), (targets, allowed) = sides[::-1] if inverted else sides
        nearest = _closest(origins, targets, allowed, term)
        distances = _root(row_sum(term(nearest - origins)))
        count = jnp.maximum(counted.sum(), 1).astype(points.dtype)
        mean = jnp.where(counted, distances, 0).sum() / count * unit
        return jnp.where(counted.any() & allowed.any(), mean, jnp.inf)

    return _over_sets(measure, f, mask, max(f.shape[-2], len(reference)), if_empty=jnp.inf)


@jax.jit
def _spacing(f: Array, mask: Array) -> Array:
    def measure(points: Array, usable: Array) -> Array:
        points /= (unit := _unit(points))
        nearest = _closest(points, points, usable, jnp.abs, others=True)
        distances = jnp.where(usable, row_sum(jnp.abs(nearest - points)), 0)
        count = jnp.maximum(usable.sum(), 2).astype(points.dtype)
        deviations = jnp.where(usable, distances - distances.sum() / count, 0)
        spread = unit * _root((deviations**2).sum() / (count - 1))
        return jnp.where(usable.sum() > 1, spread, jnp.nan)

    return _over_sets(measure, f, mask, f.shape[-2], if_empty=jnp.nan)
