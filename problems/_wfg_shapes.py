"""The shapes h of WFG's fronts, which the problems scale to f_i = 2i h_i."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ._fronts import Spacings, by_area, curve, rays, space_curve, sphere, surface
from ._sampling import nondominated_pieces, onto_pieces
from ._shapes import (
    AnyArray,
    columns,
    concave,
    convex,
    linear,
    nested_products,
    quarter_cos,
    quarter_sin,
)

Formula = Callable[[AnyArray], AnyArray]


@dataclass(frozen=True)
class Shape:
    """A map from positions to h, and the scaled front that it gives for n_obj objectives."""

    h: Formula
    front: Callable[[int], Spacings]


def scales(size: int) -> np.ndarray:
    """Return 2, 4, 6, ...: the upper bounds of the variables and the ranges of the objectives."""
    return 2.0 * np.arange(1, size + 1)


def _irregular(h: Formula, warp: Formula = np.asarray, *, has_gaps: bool = False) -> Shape:
    """Sample a shape's front through its positions; `warp` sends more to its steep parts."""

    def front(n_obj: int) -> Spacings:
        if n_obj == 2:
            return curve(lambda t: scales(2) * h(t[:, None]), None if has_gaps else [(0, 1)])

        def patch(u: np.ndarray) -> np.ndarray:
            # Half of the samples go by area, and the rest stay to cover thin spikes.
            u = warp(np.vstack([by_area(u[::2], order=2), u[1::2]]))
            if has_gaps:
                u[:, 0] = onto_pieces(u[:, 0], nondominated_pieces(lambda t: h(t[:, None])))
            return scales(n_obj) * h(u)

        return surface(patch, n_obj - 1)

    return Shape(h, front)


def _with_last(shape: Formula, last: Formula) -> Formula:
    def h(u: AnyArray) -> AnyArray:
        return u.__array_namespace__().concat([shape(u)[..., :-1], last(u[..., :1])], axis=-1)

    return h


def _mixed(u: AnyArray, n_segments: int) -> AnyArray:
    xp, frequency = u.__array_namespace__(), 2 * n_segments * np.pi
    return xp.maximum(1 - u + xp.sin(frequency * u) / frequency, 0)


def _disconnected(u: AnyArray, n_regions: int) -> AnyArray:
    return 1 - u * u.__array_namespace__().cos(n_regions * np.pi * u) ** 2


def _three_pieces(u: AnyArray) -> AnyArray:
    return _disconnected(u.__array_namespace__().sqrt(u), 2)


def _fourth_root(value: AnyArray) -> AnyArray:
    xp = value.__array_namespace__()
    return xp.sqrt(xp.sqrt(value))


def _line(n_obj: int) -> Spacings:
    def path(t: np.ndarray) -> np.ndarray:
        return scales(n_obj) * linear(columns(t, *[np.full_like(t, 0.5)] * (n_obj - 2)))

    return curve(path) if n_obj == 2 else space_curve(path)


CONCAVE = Shape(concave, lambda m: sphere(m, lambda s: scales(m) * s))
LINEAR = Shape(linear, lambda m: rays(lambda w: scales(m) * w, m))
DEGENERATE = Shape(linear, _line)
CONVEX = _irregular(convex)
CONVEX_MIXED = _irregular(_with_last(convex, lambda u: _mixed(u, 5)))
CONCAVE_MIXED = _irregular(_with_last(concave, lambda u: _mixed(u, 2)))
CONVEX_DISCONNECTED = _irregular(_with_last(convex, lambda u: _disconnected(u, 5)), has_gaps=True)
CONCAVE_THREE_PIECES = _irregular(_with_last(concave, _three_pieces), has_gaps=True)
CONVEX_THREE_PIECES = _irregular(_with_last(convex, _three_pieces), has_gaps=True)
SHARPLY_CONCAVE = _irregular(
    lambda u: nested_products(quarter_sin(u), _fourth_root(quarter_cos(u))),
    warp=lambda u: 1 - quarter_cos(u) ** 4,
)
SHARPLY_CONVEX = _irregular(
    # 2 sin²(πu/4) is 1 - cos(πu/2), but keeps its digits along the thin spike at u = 0.
    lambda u: nested_products(2 * quarter_sin(u / 2) ** 2, 1 - _fourth_root(quarter_sin(u))),
    warp=lambda u: u**4,
)
