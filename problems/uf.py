"""The unconstrained problems of CEC 2009 (Zhang et al., 2008), whose Pareto sets are curved."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ._benchmark import Benchmark
from ._cec2009 import TWENTY_ONE_POINTS, Layout, rastrigin
from ._fronts import by_area, graph, sphere, surface
from ._sampling import onto_pieces
from ._shapes import columns, linear, shifted_sin, spherical
from .zdt import CONCAVE_FRONT, CONVEX_FRONT

__all__ = ["uf1", "uf2", "uf3", "uf4", "uf5", "uf6", "uf7", "uf8", "uf9", "uf10"]


def uf1(n_var: int = 30) -> Benchmark:
    """Convex front; the Pareto set is a sine wave."""
    layout = Layout(n_var, 2)

    def objectives(x: Array) -> Array:
        return columns(x[0], 1 - jnp.sqrt(x[0])) + layout.average((x[1:] - layout.sine(x)) ** 2)

    return layout.benchmark(objectives, (-1, 1), CONVEX_FRONT)


def uf2(n_var: int = 30) -> Benchmark:
    """Convex front; the Pareto set is a wavy spiral."""
    layout = Layout(n_var, 2)

    def objectives(x: Array) -> Array:
        wave = shifted_sin(24 * np.pi * x[0], 4 * layout.phases + np.pi / 2)
        y = x[1:] - (0.3 * x[0] ** 2 * wave + 0.6 * x[0]) * layout.spiral(x)
        return columns(x[0], 1 - jnp.sqrt(x[0])) + layout.average(y**2)

    return layout.benchmark(objectives, (-1, 1), CONVEX_FRONT)


def uf3(n_var: int = 30) -> Benchmark:
    """Convex front behind many local fronts."""
    layout = Layout(n_var, 2)

    def objectives(x: Array) -> Array:
        return columns(x[0], 1 - jnp.sqrt(x[0])) + layout.ripple(x[1:] - layout.powers(x))

    return layout.benchmark(objectives, (0, 1), CONVEX_FRONT)


def uf4(n_var: int = 30) -> Benchmark:
    """Concave front with a deceptive distance."""
    layout = Layout(n_var, 2)

    def objectives(x: Array) -> Array:
        y = jnp.abs(x[1:] - layout.sine(x))
        return columns(x[0], 1 - x[0] ** 2) + layout.average(y / (1 + jnp.exp(2 * y)))

    return layout.benchmark(objectives, (-2, 2), CONCAVE_FRONT)


def uf5(n_var: int = 30) -> Benchmark:
    """Front of 21 points."""
    layout = Layout(n_var, 2)

    def objectives(x: Array) -> Array:
        bump = 0.15 * jnp.abs(jnp.sin(20 * np.pi * x[0]))
        return columns(x[0], 1 - x[0]) + bump + layout.average(rastrigin(x[1:] - layout.sine(x), 2))

    return layout.benchmark(objectives, (-1, 1), TWENTY_ONE_POINTS)


def uf6(n_var: int = 30) -> Benchmark:
    """Linear front in two pieces and a point."""
    layout = Layout(n_var, 2)

    def objectives(x: Array) -> Array:
        bump = jnp.maximum(0, 0.7 * jnp.sin(4 * np.pi * x[0]))
        return columns(x[0], 1 - x[0]) + bump + layout.ripple(x[1:] - layout.sine(x))

    front = graph(lambda f1: 1 - f1, [(0, 0), (0.25, 0.5), (0.75, 1)])
    return layout.benchmark(objectives, (-1, 1), front)


def uf7(n_var: int = 30) -> Benchmark:
    """Linear front, reached unevenly."""
    layout = Layout(n_var, 2)

    def objectives(x: Array) -> Array:
        return linear(x[:1] ** 0.2) + layout.average((x[1:] - layout.sine(x)) ** 2)

    return layout.benchmark(objectives, (-1, 1), graph(lambda f1: 1 - f1))


def uf8(n_var: int = 30) -> Benchmark:
    """Spherical front."""
    layout = Layout(n_var, 3)

    def objectives(x: Array) -> Array:
        return spherical(x[:2]) + layout.average((x[2:] - layout.fan(x)) ** 2)

    return layout.benchmark(objectives, (-2, 2), sphere(3))


def uf9(n_var: int = 30) -> Benchmark:
    """Planar front in two pieces."""
    layout = Layout(n_var, 3)

    def objectives(x: Array) -> Array:
        bump = jnp.maximum(0, 0.55 * (1 - 4 * (2 * x[0] - 1) ** 2))
        base = columns((bump + x[0]) * x[1], (bump + 1 - x[0]) * x[1], 1 - x[1])
        return base + layout.average((x[2:] - layout.fan(x)) ** 2)

    def patch(u: np.ndarray) -> np.ndarray:
        return linear(by_area(columns(u[:, 0], onto_pieces(u[:, 1], [(0, 0.25), (0.75, 1)]))))

    return layout.benchmark(objectives, (-2, 2), surface(patch, 2))


def uf10(n_var: int = 30) -> Benchmark:
    """Spherical front behind many local fronts."""
    layout = Layout(n_var, 3)

    def objectives(x: Array) -> Array:
        return spherical(x[:2]) + layout.average(rastrigin(x[2:] - layout.fan(x), 4))

    return layout.benchmark(objectives, (-2, 2), sphere(3))
