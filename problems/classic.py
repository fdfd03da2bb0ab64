"""Small classics with fixed sizes. The constraints are scaled as in pymoo."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ._benchmark import Benchmark, box
from ._fronts import curve, surface
from ._shapes import AnyArray, columns, entries, linear, quarter_cos, quarter_sin

__all__ = ["sch1", "vnt2", "bnh", "tnk", "osy"]  # noqa: RUF022


def sch1() -> Benchmark:
    """Schaffer's two parabolas in a wide box."""

    def objectives(x: AnyArray) -> AnyArray:
        return (x - np.array([0.0, 2.0])) ** 2

    front = curve(lambda t: objectives(t[:, None]), [(0, 2)])
    return Benchmark(objectives, 2, box(1, rest=(-1000, 1000)), front)


def vnt2() -> Benchmark:
    """Viennet's three quadratics."""
    # Each objective is a constant plus two terms (a·x - b)² / d.
    a = np.array([[[1, 0], [0, 1]], [[1, 1], [-1, 1]], [[1, 2], [-1, 2]]], dtype=float)
    b = np.array([[2, -1], [3, -2], [1, 0]], dtype=float)
    d = np.array([[2, 13], [36, 8], [175, 17]], dtype=float)

    def objectives(x: AnyArray) -> AnyArray:
        residuals = x[..., :1, None] * a[..., 0] + x[..., 1:, None] * a[..., 1] - b
        return (residuals**2 / d).sum(axis=-1) + np.array([3.0, -17.0, -13.0])

    def patch(u: np.ndarray) -> np.ndarray:
        """Minimise weighted sums, which reach the whole front as the objectives are convex."""
        weights = linear(quarter_sin(u) ** 2)
        hessians = np.tensordot(weights, np.einsum("ik,ikp,ikq->ipq", 1 / d, a, a), axes=1)
        pulls = weights @ np.einsum("ik,ikp->ip", b / d, a)
        return objectives(np.linalg.solve(hessians, pulls[..., None])[..., 0])

    return Benchmark(objectives, 3, box(2, rest=(-4, 4)), surface(patch, 2))


def bnh() -> Benchmark:
    """Binh and Korn's convex front."""

    def objectives(x: AnyArray) -> AnyArray:
        return columns(4 * (x**2).sum(axis=-1), ((x - 5) ** 2).sum(axis=-1))

    def constraints(x: Array) -> Array:
        a, b = x
        return columns(((a - 5) ** 2 + b**2) / 25 - 1, 1 - ((a - 8) ** 2 + (b + 3) ** 2) / 7.7)

    front = curve(lambda t: objectives(columns(t, np.minimum(t, 3))), [(0, 5)])
    return Benchmark(objectives, 2, (np.zeros(2), np.array([5.0, 3.0])), front, constraints)


def tnk() -> Benchmark:
    """Tanaka's disconnected front on a wavy constraint."""

    def outside_disc(x: AnyArray) -> AnyArray:
        return 2 * ((x - 0.5) ** 2).sum(axis=-1) - 1

    def constraints(x: Array) -> Array:
        squared_radius = 1 + 0.1 * jnp.cos(16 * jnp.arctan2(x[0], x[1]))
        return columns(squared_radius - jnp.sum(x**2), outside_disc(x))

    def boundary(t: np.ndarray) -> np.ndarray:
        radius = np.sqrt(1 + 0.1 * np.cos(8 * np.pi * t))
        x = columns(radius * quarter_sin(t), radius * quarter_cos(t))
        return np.where(outside_disc(x)[:, None] <= 0, x, np.pi)  # infeasible: to the worst corner

    return Benchmark(lambda x: x, 2, box(2, rest=(0, np.pi)), curve(boundary, None), constraints)


def osy() -> Benchmark:
    """Osyczka and Kundu's front of five curves, each on other constraints."""

    def objectives(x: AnyArray) -> AnyArray:
        spread = np.array([25.0, 1, 1, 1, 1]) * (x[..., :5] - np.array([2.0, 2, 1, 4, 1])) ** 2
        return columns(-spread.sum(axis=-1), (x**2).sum(axis=-1))

    def constraints(x: Array) -> Array:
        x1, x2, x3, x4, x5, x6 = entries(x)
        return columns(
            1 - (x1 + x2) / 2,
            (x1 + x2) / 6 - 1,
            (x2 - x1) / 2 - 1,
            (x1 - 3 * x2) / 2 - 1,
            ((x3 - 3) ** 2 + x4) / 4 - 1,
            1 - ((x5 - 3) ** 2 + x6) / 4,
        )

    # The Pareto set lies on five edges of the feasible region.
    starts, stops = np.array(
        [
            [[1, 1, 1, 0, 1, 0], [0, 2, 1, 0, 1, 0]],
            [[0, 2, 1, 0, 1, 0], [0, 2, 5, 0, 1, 0]],
            [[2, 0, 1, 0, 1, 0], [5, 1, 1, 0, 1, 0]],
            [[5, 1, 1, 0, 1, 0], [5, 1, 5, 0, 1, 0]],
            [[5, 1, 1, 0, 5, 0], [5, 1, 5, 0, 5, 0]],
        ]
    ).swapaxes(0, 1)

    def edges(t: np.ndarray) -> np.ndarray:
        edge = np.minimum(5 * t, 4).astype(int)
        return objectives(starts[edge] + (5 * t - edge)[:, None] * (stops - starts)[edge])

    bounds = np.array([0.0, 0, 1, 0, 1, 0]), np.array([10.0, 10, 5, 6, 5, 10])
    return Benchmark(objectives, 2, bounds, curve(edges, None, rescale=True), constraints)
