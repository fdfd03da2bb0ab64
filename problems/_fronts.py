"""Kinds of true front. Each offers samplers by the name of their spacing, the default first."""

from collections.abc import Callable

import numpy as np

from ._sampling import (
    Map,
    Pieces,
    along_curve,
    nondominated_pieces,
    onto_pieces,
    simplex_lattice,
    square_grid,
    thin,
    unit_cube,
)
from ._shapes import columns, linear, spherical

Sampler = Callable[[int], np.ndarray]
Spacings = dict[str, Sampler]

WHOLE: Pieces = ((0.0, 1.0),)
FAR = 1e3
"""Where a path goes while it is infeasible, so that the front dominates it."""


def curve(
    path: Map, pieces: Pieces | None = WHOLE, *, rescale: bool = False, n_paths: int = 1
) -> Spacings:
    """Describe a front of two objectives.

    Args:
        path: Maps parameters of shape (k,) to points of shape (k, 2).
        pieces: The parameter intervals on the front, or None to find them within [0, 1].
        rescale: Measure each objective in units of its range, for badly scaled problems.
        n_paths: How many `path` joins. Each gets as fine a search for its pieces as one alone.
    """

    def spaced_by(measure: Map) -> Sampler:
        def sample(n_points: int) -> np.ndarray:
            intervals = pieces or nondominated_pieces(path, n_paths)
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


def cut(constraints: Map, *paths: Map) -> Spacings:
    """Describe a front of two objectives as the best feasible parts of some paths over [0, 1]."""

    def joined(t: np.ndarray) -> np.ndarray:
        # Each path is followed by a gap, so that no piece runs on into the next.
        slot, along = np.divmod(t * (1.25 * len(paths)), 1.25)
        f = np.full((len(t), 2), FAR)
        for number, path in enumerate(paths):
            is_on = (slot == number) & (along < 1 + 1e-9)
            f[is_on] = path(np.minimum(along[is_on], 1))
        return np.where((constraints(f) < 1e-9).all(axis=1, keepdims=True), f, FAR)

    return curve(joined, None, n_paths=len(paths))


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


def cut_sphere(constraints: Map, n_obj: int) -> Spacings:
    """Describe a front as the feasible part of the unit sphere."""
    if n_obj == 2:
        return cut(constraints, lambda t: spherical(t[:, None]))

    def patch(u: np.ndarray) -> np.ndarray:
        w = linear(by_area(u))
        f = w / np.linalg.norm(w, axis=1, keepdims=True)
        return f[(constraints(f) <= 0).all(axis=1)]

    return surface(patch, n_obj - 1)


def separable(last: Map, n_obj: int, upper: float = 1.0) -> Spacings:
    """Describe a front whose last objective adds up one wavy function of each of the others."""

    def lift(u: np.ndarray) -> np.ndarray:
        return np.column_stack([upper * u, last(upper * u)])

    if n_obj == 2:
        return curve(lambda t: lift(t[:, None]), None)

    def patch(u: np.ndarray) -> np.ndarray:
        return lift(onto_pieces(u, nondominated_pieces(lambda t: lift(t[:, None]))))

    grid: Spacings = {"f1_f2_grid": lambda n_points: patch(square_grid(n_points))}
    return surface(patch, n_obj - 1) | (grid if n_obj == 3 else {})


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
