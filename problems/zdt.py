"""The ZDT suite (Zitzler, Deb and Thiele, 2000): two objectives, optimal at x_2..x_n = 0."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ._benchmark import Benchmark, Function, box, require_at_least
from ._fronts import Spacings, graph

__all__ = ["zdt1", "zdt2", "zdt3", "zdt4", "zdt6"]

CONVEX_FRONT = graph(lambda f1: 1 - np.sqrt(f1))
CONCAVE_FRONT = graph(lambda f1: 1 - f1**2)


def distance(x: Array) -> Array:
    """Return g = 1 + 9 mean(x_2..x_n)."""
    return 1 + 9 * x[1:].mean()


def _zdt(
    objectives: Function, n_var: int, front: Spacings, rest: tuple[float, float] = (0, 1)
) -> Benchmark:
    require_at_least(2, n_var=n_var)
    return Benchmark(objectives, 2, box(n_var, 1, rest), front)


def zdt1(n_var: int = 30) -> Benchmark:
    """Convex front."""

    def objectives(x: Array) -> Array:
        g = distance(x)
        return jnp.stack([x[0], g - jnp.sqrt(x[0] * g)])

    return _zdt(objectives, n_var, CONVEX_FRONT)


def zdt2(n_var: int = 30) -> Benchmark:
    """Concave front."""

    def objectives(x: Array) -> Array:
        g = distance(x)
        return jnp.stack([x[0], g - x[0] ** 2 / g])

    return _zdt(objectives, n_var, CONCAVE_FRONT)


def zdt3(n_var: int = 30) -> Benchmark:
    """Front in five pieces."""

    def objectives(x: Array) -> Array:
        g = distance(x)
        return jnp.stack([x[0], g - jnp.sqrt(x[0] * g) - x[0] * jnp.sin(10 * np.pi * x[0])])

    front = graph(lambda f1: 1 - np.sqrt(f1) - f1 * np.sin(10 * np.pi * f1), pieces=None)
    return _zdt(objectives, n_var, front)


def zdt4(n_var: int = 10) -> Benchmark:
    """Convex front behind many local fronts."""

    def objectives(x: Array) -> Array:
        # 20 sin²(2πx) is 10 - 10 cos(4πx) without the cancellation near the optimum.
        g = 1 + jnp.sum(x[1:] ** 2 + 20 * jnp.sin(2 * np.pi * x[1:]) ** 2)
        return jnp.stack([x[0], g - jnp.sqrt(x[0] * g)])

    return _zdt(objectives, n_var, CONVEX_FRONT, rest=(-5, 5))


def zdt6(n_var: int = 10) -> Benchmark:
    """Concave front, reached unevenly."""

    def objectives(x: Array) -> Array:
        f1 = 1 - jnp.exp(-4 * x[0]) * jnp.sin(6 * np.pi * x[0]) ** 6
        g = 1 + 9 * jnp.sqrt(jnp.sqrt(x[1:].mean()))
        return jnp.stack([f1, g - f1**2 / g])

    peak = np.arctan(9 * np.pi)  # the value of 6πx_1 at which f_1 is least
    least_f1 = 1 - np.exp(-4 * peak / (6 * np.pi)) * np.sin(peak) ** 6
    return _zdt(objectives, n_var, graph(lambda f1: 1 - f1**2, [(least_f1, 1.0)]))
