"""Kinds of true front. Each offers samplers by the name of their spacing, the default first."""

from collections.abc import Callable

import numpy as np

from ._sampling import (
    Map,
    Pieces,
    along_curve,
    nondominated_pieces,
    simplex_lattice,
    thin,
    unit_cube,
)
from ._shapes import columns, linear

Sampler = Callable[[int], np.ndarray]
Spacings = dict[str, Sampler]

WHOLE: Pieces = ((0.0, 1.0),)


def curve(path: Map, pieces: Pieces | None = WHOLE, *, rescale: bool = False) -> Spacings:
    """Describe a front of two objectives.

    Args:
        path: Maps parameters of shape (k,) to points of shape (k, 2).
        pieces: The parameter intervals on the front, or None to find them within [0, 1].
        rescale: Measure each objective in units of its range, for badly scaled problems.
    """

    def spaced_by(measure: Map) -> Sampler:
        def sample(n_points: int) -> np.ndarray:
            intervals = pieces or nondominated_pieces(path)
            scale = np.ptp(path(np.ravel(intervals).astype(float)), axis=0) if rescale else 1.0
            return along_curve(path, intervals, lambda f: measure(f / scale), n_points)

        return sample

    return {
        "arc_length": spaced_by(lambda f: f),
        "f1_uniform": spaced_by(lambda f: f[:, :1]),
        "f1_minus_f2": spaced_by(lambda f: f[:, :1] - f[:, 1:]),
    }


def graph(f2: Map, pieces: Pieces | None = WHOLE) -> Spacings:
    """Describe a front on which the second objective is a function of the first."""
    return curve(lambda f1: columns(f1, f2(f1)), pieces)


def space_curve(path: Map, pieces: Pieces = WHOLE) -> Spacings:
    """Describe a front that is a curve among more than two objectives."""
    return {"arc_length": lambda n_points: along_curve(path, pieces, lambda f: f, n_points)}


def surface(patch: Map, n_dim: int) -> Spacings:
    """Describe a front as the image of the cube [0, 1]^n_dim, to be sampled densely and thinned."""

    def sample(n_points: int) -> np.ndarray:
        n_candidates = 20_000 + (8 if n_dim == 2 else 2) * n_points
        return thin(patch(unit_cube(n_candidates, n_dim)), n_points)

    return {"area_uniform": sample}


def image(shape: Map, n_obj: int) -> Spacings:
    """Describe a front as the image of all positions in [0, 1]^(n_obj - 1)."""
    return curve(lambda t: shape(t[:, None])) if n_obj == 2 else surface(shape, n_obj - 1)


def rays(project: Map, n_obj: int) -> Spacings:
    """Describe a front as the image of the unit simplex in `n_obj` dimensions."""
    lattice: Spacings = {"lattice_rays": lambda n_points: project(simplex_lattice(n_points, n_obj))}
    if n_obj == 2:
        return curve(lambda t: project(columns(t, 1 - t))) | lattice
    return lattice | surface(lambda u: project(linear(by_area(u))), n_obj - 1)


def sphere(n_obj: int, transform: Map = np.asarray) -> Spacings:
    """Describe a front as the image of the unit sphere's positive part."""
    return rays(lambda w: transform(w / np.linalg.norm(w, axis=1, keepdims=True)), n_obj)


def convex_sphere(n_obj: int) -> Spacings:
    """Describe the front √f_1 + ... + √f_{m-1} + f_m = 1 of the convex DTLZ2."""

    def project(w: np.ndarray) -> np.ndarray:
        roots = np.sqrt(w[:, :-1]).sum(axis=1, keepdims=True)
        return w * (2 / (roots + np.sqrt(roots**2 + 4 * w[:, -1:]))) ** 2

    # Rays graze the thin spikes along the axes, so these are covered by another map.
    powers = np.append(np.full(n_obj - 1, 2), 1)
    return rays(project, n_obj) | image(lambda u: linear(by_area(u)) ** powers, n_obj)


def by_area(u: np.ndarray, order: int = 1) -> np.ndarray:
    """Warp uniform positions to cover a shape whose factor a(u) grows like u^order.

    Unwarped, nearly all points of a shape with many objectives would crowd into one corner.
    """
    later_positions = np.arange(u.shape[1])[::-1]
    return u ** (1 / (1 + order * later_positions))
