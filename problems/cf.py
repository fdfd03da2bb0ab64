"""The constrained problems of CEC 2009 (Zhang et al., 2008), negated so that <= 0 is feasible.

The fronts lie largely on constraint boundaries, where round-off can show a tiny violation.
"""

from dataclasses import replace

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ._benchmark import Benchmark, Function, box, require_at_least
from ._cec2009 import TWENTY_ONE_POINTS, Layout, rastrigin
from ._fronts import Spacings, graph, space_curve, surface
from ._sampling import onto_pieces
from ._shapes import columns, quarter_cos, quarter_sin
from .uf import uf8, uf10

__all__ = ["cf1", "cf2", "cf3", "cf4", "cf5", "cf6", "cf7", "cf8", "cf9", "cf10"]

_THREE_LINES = graph(lambda f1: np.interp(f1, [0, 0.5, 0.75, 1], [1, 0.5, 0.375, 0.125]))
_THREE_CURVES = graph(lambda f1: np.max([(1 - f1) ** 2, (1 - f1) / 2, np.sqrt(1 - f1) / 4], axis=0))


def cf1(n_var: int = 10) -> Benchmark:
    """Front of 21 points."""
    layout = Layout(n_var, 2)

    def objectives(x: Array) -> Array:
        return columns(x[0], 1 - x[0]) + layout.average((x[1:] - layout.powers(x)) ** 2)

    def constraints(x: Array) -> Array:
        f1, f2 = objectives(x)
        return columns(1 - f1 - f2 + jnp.abs(jnp.sin(10 * np.pi * (f1 - f2))))

    return layout.benchmark(objectives, (0, 1), TWENTY_ONE_POINTS, constraints)


def cf2(n_var: int = 10) -> Benchmark:
    """Convex front in two pieces and a point."""
    layout = Layout(n_var, 2)

    def objectives(x: Array) -> Array:
        y = x[1:] - layout.spiral(x, cosine_parity=0)
        return columns(x[0], 1 - jnp.sqrt(x[0])) + layout.average(y**2)

    def constraints(x: Array) -> Array:
        f1, f2 = objectives(x)
        return columns(_fade(_wavy_boundary(jnp.sqrt(f1), f2)))

    front = graph(lambda f1: 1 - np.sqrt(f1), [(0, 0), (1 / 16, 1 / 4), (9 / 16, 1)])
    return layout.benchmark(objectives, (-1, 1), front, constraints)


def cf3(n_var: int = 10) -> Benchmark:
    """Concave front in two pieces and a point, behind many local fronts."""
    layout = Layout(n_var, 2)

    def objectives(x: Array) -> Array:
        return columns(x[0], 1 - x[0] ** 2) + layout.ripple(x[1:] - layout.sine(x))

    def constraints(x: Array) -> Array:
        f1, f2 = objectives(x)
        return columns(_wavy_boundary(f1**2, f2))

    front = graph(lambda f1: 1 - f1**2, [(0, 0), (0.5, 0.5**0.5), (0.75**0.5, 1)])
    return layout.benchmark(objectives, (-2, 2), front, constraints)


def cf4(n_var: int = 10) -> Benchmark:
    """Front of three lines."""
    layout = Layout(n_var, 2)

    def objectives(x: Array) -> Array:
        y = x[1:] - layout.sine(x)
        return columns(x[0], 1 - x[0]) + layout.total(jnp.where(layout.j == 2, _kinked(y), y**2))

    def constraints(x: Array) -> Array:
        return columns(_fade(x[0] / 2 - 0.25 - (x[1] - layout.sine(x)[0])))

    return layout.benchmark(objectives, (-2, 2), _THREE_LINES, constraints)


def cf5(n_var: int = 10) -> Benchmark:
    """Front of three lines behind many local fronts."""
    layout = Layout(n_var, 2)

    def offsets(x: Array) -> Array:
        return x[1:] - 0.8 * x[0] * layout.spiral(x)

    def objectives(x: Array) -> Array:
        y = offsets(x)
        terms = jnp.where(layout.j == 2, _kinked(y), rastrigin(y, 2))
        return columns(x[0], 1 - x[0]) + layout.total(terms)

    return layout.benchmark(
        objectives, (-2, 2), _THREE_LINES, lambda x: x[0] / 2 - 0.25 - offsets(x)[:1]
    )


def cf6(n_var: int = 10) -> Benchmark:
    """Front of three curves."""
    require_at_least(4, n_var=n_var)
    layout = Layout(n_var, 2)
    return _three_curves(layout, lambda x: 0.8 * x[0] * layout.spiral(x), jnp.square)


def cf7(n_var: int = 10) -> Benchmark:
    """Front of three curves behind many local fronts."""
    require_at_least(4, n_var=n_var)
    layout = Layout(n_var, 2)
    is_constrained = np.isin(layout.j, (2, 4))
    return _three_curves(
        layout, layout.spiral, lambda y: jnp.where(is_constrained, y**2, rastrigin(y, 2))
    )


def cf8(n_var: int = 10) -> Benchmark:
    """Five arcs of a sphere."""

    def arcs(t: np.ndarray) -> np.ndarray:
        return _meridian(t // 2 / 4, t % 2)

    # The arcs meet at the pole, which only the first one reaches, so that it is listed once.
    front = space_curve(arcs, [(2 * i, 2 * i + (0.999 if i else 1)) for i in range(5)])
    unconstrained = replace(uf8(n_var), bounds=box(n_var, 2, (-4, 4)))
    return _cut_sphere(unconstrained, lambda wave: 4 * jnp.abs(wave), front)


def cf9(n_var: int = 10) -> Benchmark:
    """Two sectors and an arc of a sphere."""
    return _cut_sphere(uf8(n_var), lambda wave: 3 * wave, surface(_sectors, 2))


def cf10(n_var: int = 10) -> Benchmark:
    """Two sectors and an arc of a sphere, behind many local fronts."""
    return _cut_sphere(uf10(n_var), lambda wave: wave, surface(_sectors, 2))


def _fade(value: Array) -> Array:
    """Keep a constraint's sign, but let its size vanish far from the boundary."""
    decay = jnp.exp(-4 * jnp.abs(value))
    return value * decay / (1 + decay)


def _wavy_boundary(a: Array, b: Array) -> Array:
    return 1 - a - b + jnp.sin(2 * np.pi * (a - b))


def _kinked(y: Array) -> Array:
    return jnp.where(y < 1.5 * (1 - 0.5**0.5), jnp.abs(y), 0.125 + (y - 1) ** 2)


def _three_curves(layout: Layout, target: Function, term: Function) -> Benchmark:
    def objectives(x: Array) -> Array:
        return columns(x[0], (1 - x[0]) ** 2) + layout.total(term(x[1:] - target(x)))

    def constraints(x: Array) -> Array:
        y, rest = x[1:] - target(x), 1 - x[0]
        rise = columns(rest / 2 - rest**2, jnp.sqrt(rest) / 4 - rest / 2)
        return jnp.sign(rise) * jnp.sqrt(jnp.abs(rise)) - columns(y[0], y[2])

    return layout.benchmark(objectives, (-2, 2), _THREE_CURVES, constraints)


def _cut_sphere(unconstrained: Benchmark, penalty: Function, front: Spacings) -> Benchmark:
    """Forbid sectors of a spherical front. At f_3 = 1 the formula is undefined: a violation."""

    def constraints(x: Array) -> Array:
        f1, f2, f3 = unconstrained.objectives(x) ** 2
        room = jnp.where(f3 == 1, 1, 1 - f3)
        value = 1 - (f1 + f2) / room + penalty(jnp.sin(2 * np.pi * (f1 - f2) / room))
        return columns(jnp.where(f3 == 1, 1, value))

    return replace(unconstrained, front=front, constraints=constraints)


def _meridian(share: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """Return the point of the sphere at which f_1² is a given share of f_1² + f_2²."""
    radius = quarter_cos(latitude)
    return columns(np.sqrt(share) * radius, np.sqrt(1 - share) * radius, quarter_sin(latitude))


def _sectors(u: np.ndarray) -> np.ndarray:
    # In quarter turns from the f_2 axis; the first 5% of the samples go to the lone arc.
    longitude = onto_pieces(u[:, 0], [(-1 / 40, 0), (1 / 3, 1 / 2), (2 / 3, 1)])
    return _meridian(quarter_sin(np.maximum(longitude, 0)) ** 2, u[:, 1])
