"""DAS-CMOP (Fan et al., 2020), whose three kinds of difficulty are each set from 0 to 1.

`eta` cuts the front into pieces, `zeta` narrows the feasible distances g to [½, ½ - ln ζ], and
`gamma` widens the obstacles before the front. The distance is added to every objective.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ._benchmark import Benchmark, box, require_at_least
from ._fronts import FAR, Spacings, curve, surface
from ._shapes import AnyArray, columns, diagonals, linear, quarter_cos, quarter_sin, spherical
from .dtlz import rastrigin

__all__ = [
    "dascmop1", "dascmop2", "dascmop3", "dascmop4", "dascmop5",
    "dascmop6", "dascmop7", "dascmop8", "dascmop9",
]  # fmt: skip

Shape = Callable[[AnyArray], AnyArray]
Distance = Callable[[Array, Array], Array]

_ELLIPSES = [(f1, row + 0.5 - f1) for row in (1, 2, 3) for f1 in range(row + 1)]
_BALLS = [(1.0, 0, 0), (0, 1.0, 0), (0, 0, 1.0), (3**-0.5,) * 3]


def dascmop1(n_var: int = 30, eta: float = 0.0, zeta: float = 0.5, gamma: float = 0.5) -> Benchmark:
    """Concave front among infeasible ellipses, with linked variables."""
    return _Difficulty(eta, zeta, gamma).benchmark(_concave, _linked, n_var)


def dascmop2(n_var: int = 30, eta: float = 0.0, zeta: float = 0.5, gamma: float = 0.5) -> Benchmark:
    """Convex front among infeasible ellipses, with linked variables."""
    return _Difficulty(eta, zeta, gamma).benchmark(_convex, _linked, n_var)


def dascmop3(n_var: int = 30, eta: float = 0.5, zeta: float = 0.5, gamma: float = 0.5) -> Benchmark:
    """Scattered front among infeasible ellipses, with linked variables."""
    return _Difficulty(eta, zeta, gamma).benchmark(_scattered, _linked, n_var)


def dascmop4(n_var: int = 30, eta: float = 0.5, zeta: float = 0.5, gamma: float = 0.5) -> Benchmark:
    """Concave front among infeasible ellipses, behind many local fronts."""
    return _Difficulty(eta, zeta, gamma).benchmark(_concave, _multimodal, n_var)


def dascmop5(n_var: int = 30, eta: float = 0.5, zeta: float = 0.5, gamma: float = 0.5) -> Benchmark:
    """Convex front among infeasible ellipses, behind many local fronts."""
    return _Difficulty(eta, zeta, gamma).benchmark(_convex, _multimodal, n_var)


def dascmop6(n_var: int = 30, eta: float = 0.5, zeta: float = 0.5, gamma: float = 0.5) -> Benchmark:
    """Scattered front among infeasible ellipses, behind many local fronts."""
    return _Difficulty(eta, zeta, gamma).benchmark(_scattered, _multimodal, n_var)


def dascmop7(n_var: int = 30, eta: float = 0.5, zeta: float = 0.5, gamma: float = 0.5) -> Benchmark:
    """Tiles of a simplex, behind many local fronts."""
    return _Difficulty(eta, zeta, gamma).benchmark(_simplex, _multimodal, n_var, n_obj=3)


def dascmop8(n_var: int = 30, eta: float = 0.5, zeta: float = 0.5, gamma: float = 0.5) -> Benchmark:
    """Tiles of a sphere, behind many local fronts."""
    return _Difficulty(eta, zeta, gamma).benchmark(spherical, _multimodal, n_var, n_obj=3)


def dascmop9(n_var: int = 30, eta: float = 0.5, zeta: float = 0.5, gamma: float = 0.5) -> Benchmark:
    """Tiles of a sphere, with linked variables."""
    return _Difficulty(eta, zeta, gamma).benchmark(spherical, _twisted, n_var, n_obj=3)


@dataclass(frozen=True)
class _Difficulty:
    eta: float
    zeta: float
    gamma: float

    def __post_init__(self) -> None:
        if not (0 <= self.eta < 1 and 0 <= self.zeta <= 1 and 0 <= self.gamma <= 1):
            given = ", ".join(f"{name}={value}" for name, value in vars(self).items())
            raise ValueError(f"eta must lie in [0, 1), and zeta and gamma in [0, 1]; got {given}.")

    def benchmark(self, shape: Shape, distance: Distance, n_var: int, n_obj: int = 2) -> Benchmark:
        require_at_least(n_obj + 5, n_var=n_var)  # With fewer, g cannot always pass the obstacles.

        def objectives(x: Array) -> Array:
            return shape(x[: n_obj - 1]) + distance(x[: n_obj - 1], x[n_obj - 1 :])

        def constraints(x: Array) -> Array:
            position, rest = x[: n_obj - 1], x[n_obj - 1 :]
            return self.limits(position, distance(position, rest), objectives(x))

        return Benchmark(objectives, n_obj, box(n_var), self.front(shape, n_obj), constraints)

    def limits(self, position: AnyArray, g: AnyArray, f: AnyArray) -> AnyArray:
        phases = np.arange(position.shape[-1], dtype=float)  # a sine, then a cosine
        gaps = 2 * self.eta - 1 - quarter_sin(40 * position + phases)
        parts = gaps, columns(self.outside_shell(g)), columns(*self.obstacles(f))
        return f.__array_namespace__().concat(parts, axis=-1)

    def outside_shell(self, g: AnyArray) -> AnyArray:
        if self.zeta in (0, 1):
            return abs(g - 0.5) - 1e-4 if self.zeta else -g
        return (g - 0.5) * (g - 0.5 + math.log(self.zeta))

    def obstacles(self, f: AnyArray) -> list[AnyArray]:
        size = self.gamma / 2
        if f.shape[-1] == 3:
            return [size**2 - ((f - np.array(centre)) ** 2).sum(axis=-1) for centre in _BALLS]
        offsets = (diagonals(f - np.array(centre)) for centre in _ELLIPSES)
        return [size - along**2 / 0.3 - across**2 / 1.2 for along, across in offsets]

    def front(self, shape: Shape, n_obj: int) -> Spacings:
        def first_feasible(position: np.ndarray) -> np.ndarray:
            """Move each point back past the obstacles, each of which is a parabola in g."""
            base, g = shape(position), np.full(len(position), 0.5 if self.zeta else 0.0)
            depths = (self.obstacles(base + step) for step in (-1, 0, 1))
            for before, here, after in zip(*depths, strict=True):
                bend = here - (before + after) / 2
                middle = (after - before) / (4 * bend)
                reach = np.sqrt(np.maximum(middle**2 + here / bend, 0))
                g = np.where(abs(g - middle) < reach, middle + reach, g)
            f = base + g[:, None]
            return np.where((self.limits(position, g, f) < 1e-9).all(axis=1)[:, None], f, FAR)

        if n_obj == 2:
            return curve(lambda t: first_feasible(t[:, None]), None)
        return surface(lambda u: (f := first_feasible(u))[f[:, 0] < FAR], 2)


def _concave(p: AnyArray) -> AnyArray:
    return columns(p[..., 0], 1 - p[..., 0] ** 2)


def _convex(p: AnyArray) -> AnyArray:
    return columns(p[..., 0], 1 - p[..., 0] ** 0.5)


def _scattered(p: AnyArray) -> AnyArray:
    return _convex(p) + abs(quarter_sin(10 * p)) * np.array([0, 0.5])


def _simplex(p: AnyArray) -> AnyArray:
    return linear(p[..., ::-1])


def _linked(position: Array, rest: Array) -> Array:
    return jnp.sum((rest - quarter_sin(position[0])) ** 2)


def _multimodal(position: Array, rest: Array) -> Array:
    return rastrigin(rest) / 100


def _twisted(position: Array, rest: Array) -> Array:
    n_var = len(rest) + 2
    best = quarter_cos(position.mean() * (np.arange(3, n_var + 1) / n_var))
    return jnp.sum((rest - best) ** 2)
