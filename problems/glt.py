"""The GLT suite (Gu, Liu and Tan, 2012) in jMetal's reading: f = (1 + g) h.

g = Σ (x_j - sin(2πx_1 + (j - 1)π/n))² over the variables after the position.
"""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ._benchmark import Benchmark, box, require_at_least
from ._fronts import Spacings, graph, image, surface
from ._sampling import onto_pieces
from ._shapes import AnyArray, columns, convex, shifted_sin

__all__ = ["glt1", "glt2", "glt3", "glt4", "glt5", "glt6"]

_OPEN = 1e-6  # keeps front samples off the jumps, where round-off decides the sign


def _glt(
    shape: Callable[[Array, Array], Array], n_var: int, n_obj: int, front: Spacings
) -> Benchmark:
    """Build a problem from `shape(position, g)`."""
    require_at_least(n_obj, n_var=n_var)
    phases = np.arange(n_obj - 1, n_var) * np.pi / n_var

    def objectives(x: Array) -> Array:
        g = jnp.sum((x[n_obj - 1 :] - shifted_sin(2 * np.pi * x[0], phases)) ** 2)
        return (1 + g) * shape(x[: n_obj - 1], g)

    return Benchmark(objectives, n_obj, box(n_var, n_obj - 1, (-1, 1)), front)


def glt1(n_var: int = 10) -> Benchmark:
    """Linear front in two pieces."""

    def shape(p: Array, _: Array) -> Array:
        return columns(p[0], 2 - p[0] - jnp.sign(jnp.cos(2 * np.pi * p[0])))

    return _glt(shape, n_var, 2, graph(lambda f1: 1 - f1, [(0, 0.25 - _OPEN), (0.75 + _OPEN, 1)]))


def glt2(n_var: int = 10) -> Benchmark:
    """Convex front whose objectives differ tenfold in scale."""
    scale = np.array([1.0, 10.0])
    return _glt(lambda p, _: convex(p) * scale, n_var, 2, image(lambda u: convex(u) * scale, 2))


def glt3(n_var: int = 10) -> Benchmark:
    """Two lines that meet in a sharp knee."""

    def shape(p: Array, g: Array) -> Array:
        return columns(p[0], jnp.where((1 + g) * p[0] < 0.05, 1 - 19 * p[0], (1 - p[0]) / 19))

    return _glt(shape, n_var, 2, graph(lambda f1: np.maximum(1 - 19 * f1, (1 - f1) / 19)))


def glt4(n_var: int = 10) -> Benchmark:
    """Front in three pieces."""

    def height(t: AnyArray) -> AnyArray:
        xp = t.__array_namespace__()
        return 2 - 2 * xp.sqrt(t) * xp.cos(2 * np.pi * xp.sqrt(t)) ** 2

    return _glt(lambda p, _: columns(p[0], height(p[0])), n_var, 2, graph(height, pieces=None))


def glt5(n_var: int = 10) -> Benchmark:
    """Convex surface."""
    return _glt(lambda p, _: convex(p), n_var, 3, image(convex, 3))


def glt6(n_var: int = 10) -> Benchmark:
    """Convex surface in three bands."""
    bands = [(0, 1 / 8 - _OPEN), (3 / 8 + _OPEN, 5 / 8 - _OPEN), (7 / 8 + _OPEN, 1)]

    def shape(p: Array, _: Array) -> Array:
        return convex(p) + np.array([0.0, 0.0, 1.0]) * (1 - jnp.sign(jnp.cos(4 * np.pi * p[0])))

    front = surface(lambda u: convex(columns(onto_pieces(u[:, 0], bands), u[:, 1])), 2)
    return _glt(shape, n_var, 3, front)
