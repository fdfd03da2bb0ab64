"""Where a scalarising function puts the optimum of a weight, found by trying the function out.

Points are measured from the ideal point, and `nadir` is the one that the function is given.
"""

import abc
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jmoead.weights import ws_transform

Rows = Float[Array, "k m"]
Row = Float[Array, "1 m"]
Vector = Float[Array, "m"]
Score = Callable[[Vector, Vector, Vector], Float[Array, ""]]
"""A scalarising function of a point, a weight and the nadir point."""

_TRIAL_POINTS = 41
_LARGEST_MISS = 0.2
"""The mean share of the trial front by which a geometry may miss and still be of use."""


class Geometry(abc.ABC):
    """The line on which each weight's optimum lies."""

    @abc.abstractmethod
    def aim(self, points: Rows, nadir: Row) -> Rows:
        """Weights whose lines pass through these points."""

    @abc.abstractmethod
    def directions(self, weights: Rows, nadir: Row) -> Rows:
        """Where the lines cross the plane on which the objectives sum to 1."""


@dataclass(frozen=True)
class FromIdeal(Geometry):
    """Rays along w, or along 1 / w if the function multiplies by its weights."""

    reciprocal: bool = False

    def aim(self, points: Rows, nadir: Row) -> Rows:
        points = jnp.maximum(points, 0) + 1e-6
        weights = 1 / points if self.reciprocal else points
        return weights / weights.sum(axis=1, keepdims=True)

    def directions(self, weights: Rows, nadir: Row) -> Rows:
        if self.reciprocal:
            return ws_transform(weights)
        total = weights.sum(axis=1, keepdims=True)
        return weights / jnp.where(total > 0, total, 1)


@dataclass(frozen=True)
class FromNadir(Geometry):
    """The same rays, seen from the nadir point."""

    rays: FromIdeal

    def aim(self, points: Rows, nadir: Row) -> Rows:
        return self.rays.aim(nadir - points, nadir)

    def directions(self, weights: Rows, nadir: Row) -> Rows:
        return nadir - (nadir.sum() - 1) * self.rays.directions(weights, nadir)


@dataclass(frozen=True)
class Parallel(Geometry):
    """Lines through w along one heading, whose mean is 1."""

    heading: tuple[float, ...] | float = 1.0

    def aim(self, points: Rows, nadir: Row) -> Rows:
        return points - points.mean(axis=1, keepdims=True) * jnp.array(self.heading, ndmin=2)

    def directions(self, weights: Rows, nadir: Row) -> Rows:
        rest = (1 - weights.sum(axis=1, keepdims=True)) / weights.shape[1]
        return weights + rest * jnp.array(self.heading, ndmin=2)


@dataclass(frozen=True)
class AcrossChord(Geometry):
    """Lines through `w * nadir` along `nadir`, as in normal boundary intersection."""

    def aim(self, points: Rows, nadir: Row) -> Rows:
        return Parallel().directions(points / nadir, nadir)

    def directions(self, weights: Rows, nadir: Row) -> Rows:
        points = weights * nadir
        return points + nadir * (1 - points.sum(axis=1, keepdims=True)) / nadir.sum()


def fitted_geometry(score: Score, n_obj: int, has_nadir: bool) -> Geometry | None:
    """The geometry whose weights best lead `score` to the points that they aim at; None if none do.

    The trial fronts are two convex curves at different distances, which tell rays from parallels.
    """
    nadir = np.linspace(1.1, 2.2, n_obj)
    share = np.linspace(0.15, 0.85, _TRIAL_POINTS)
    middle = np.full((_TRIAL_POINTS, n_obj - 2), 0.5)
    curve = np.column_stack([share, middle, 1 - share]) ** 2 * nadir
    fronts = np.stack([curve, 0.4 * curve])
    table = jax.vmap(jax.vmap(score, (0, None, None)), (None, 0, None))

    def miss(geometry: Geometry) -> float:
        def best_rows(front: Rows, nadir: Vector) -> Array:
            scores = table(front, geometry.aim(front, nadir[None]), nadir)
            return jnp.where(jnp.isnan(scores), jnp.inf, scores).argmin(axis=1)

        rows = np.asarray(jax.jit(jax.vmap(best_rows, (0, None)))(fronts, nadir))
        return float(np.abs(rows - np.arange(_TRIAL_POINTS)).mean()) / _TRIAL_POINTS

    def candidates() -> Iterator[Geometry]:
        rays = FromIdeal(), FromIdeal(reciprocal=True)
        yield from rays
        # A Pascoletti-Serafini function rises along each axis by 1 over its heading.
        steps = np.vstack([np.zeros(n_obj), np.eye(n_obj)])
        values = np.asarray(jax.jit(table)(steps, steps[:1], nadir))[0]
        if (values[1:] > values[0]).all():
            heading = 1 / (values[1:] - values[0])
            yield Parallel(tuple((heading / heading.mean()).tolist()))
        if has_nadir:
            yield from (*map(FromNadir, rays), AcrossChord())

    best, least = None, _LARGEST_MISS
    with jax.ensure_compile_time_eval():
        for geometry in candidates():
            if (found := miss(geometry)) < least:
                # Where nothing fits exactly, a later one must be clearly better than a plain ray.
                best, least = geometry, found / 2
            if least == 0:
                break
    return best
