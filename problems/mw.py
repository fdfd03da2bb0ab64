"""The constrained problems of Ma and Wang (2019), whose feasible regions are tiny or in pieces.

The first n_obj - 1 variables set the position, and the others a distance g ≥ 1. The constraints
are functions of the objectives alone.
"""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ._benchmark import Benchmark, Function, box, require_at_least
from ._fronts import Spacings, curve, cut, cut_sphere, graph, rays, separable
from ._sampling import Map
from ._shapes import AnyArray, columns, entries, linear, quarter_cos, quarter_sin, spherical

__all__ = [
    "mw1", "mw2", "mw3", "mw4", "mw5", "mw6", "mw7",
    "mw8", "mw9", "mw10", "mw11", "mw12", "mw13", "mw14",
]  # fmt: skip

Distance = Callable[[Array, int], Array]


def mw1(n_var: int = 15) -> Benchmark:
    """Line cut into pieces."""

    def limits(f: AnyArray) -> AnyArray:
        return columns(f.sum(axis=-1) - 1 - 0.5 * _wave(2, _across(f)) ** 8)

    front = cut(limits, lambda t: columns(t, 1 - 0.85 * t))
    return _mw(lambda x: columns(x[0], _biased(x, 2) - 0.85 * x[0]), limits, front, n_var)


def mw2(n_var: int = 15) -> Benchmark:
    """Line at the foot of separate feasible regions."""

    def limits(f: Array) -> Array:
        return columns(f.sum() - 1 - 0.5 * _wave(3, _across(f)) ** 8)

    front = graph(lambda f1: 1 - f1)
    return _mw(lambda x: columns(x[0], _multimodal(x, 2) - x[0]), limits, front, n_var)


def mw3(n_var: int = 15) -> Benchmark:
    """Line that a narrow band pushes back in two places."""

    def least_sum(across: AnyArray) -> AnyArray:
        return 0.85 + 0.3 * _wave(0.75, across) ** 2

    def limits(f: Array) -> Array:
        most_sum = 1.05 + 0.45 * _wave(0.75, _across(f)) ** 6
        return columns(f.sum() - most_sum, least_sum(_across(f)) - f.sum())

    def path(t: np.ndarray) -> np.ndarray:
        line = columns(t, 1 - t)
        return line + np.maximum(least_sum(_across(line)) - 1, 0)[:, None] / 2

    return _mw(lambda x: columns(x[0], _linked(x, 2) - x[0]), limits, curve(path), n_var)


def mw4(n_var: int | None = None, n_obj: int = 3) -> Benchmark:
    """Simplex at the foot of thin feasible regions."""

    def limits(f: Array) -> Array:
        return columns(f.sum() - 1 - 0.4 * _wave(2.5, f[-1] - f[:-1].sum()) ** 8)

    def objectives(x: Array) -> Array:
        return _biased(x, n_obj) * linear(1 - x[: n_obj - 1])

    return _mw(objectives, limits, rays(np.asarray, n_obj), n_var, n_obj)


def mw5(n_var: int = 15) -> Benchmark:
    """Sixteen points of a circle, each at the tip of a feasible spike."""

    def limits(f: Array) -> Array:
        angle, square = _polar(f)
        spikes = jnp.sin(6 * (np.pi / 2 - 2 * jnp.abs(angle - np.pi / 4)) ** 3)
        outer = 1.7 - 0.2 * jnp.sin(2 * angle)
        inner = columns(1 + 0.5 * spikes, 1 - 0.45 * spikes)
        return jnp.append(square - outer**2, inner**2 - square)

    tips = np.cbrt(np.arange(8) * np.pi / 6) / np.pi
    front = curve(_arc, [(t, t) for t in (*tips, *(1 - tips[::-1]))])
    return _mw(_on_circle(_biased, 1), limits, front, n_var)


def mw6(n_var: int = 15) -> Benchmark:
    """Circle cut into many pieces."""

    def limits(f: AnyArray) -> AnyArray:
        bulge = f.__array_namespace__().cos(6 * _polar(f)[0] ** 4) ** 10
        return columns(((f / columns(1 + 0.15 * bulge, 1 + 0.75 * bulge)) ** 2).sum(axis=-1) - 1)

    front = cut(limits, lambda t: 1.1 * _arc(t))
    return _mw(_on_circle(_multimodal, 1.1), limits, front, n_var, upper=1.1)


def mw7(n_var: int = 15) -> Benchmark:
    """Pieces of a circle and of a narrow band's edge."""

    def inner(angle: AnyArray) -> AnyArray:
        return 1.15 - 0.2 * _wave(4 / np.pi, angle) ** 8

    def limits(f: Array) -> Array:
        angle, square = _polar(f)
        outer = 1.2 + 0.4 * jnp.sin(4 * angle) ** 16
        return columns(square - outer**2, inner(angle) ** 2 - square)

    front = curve(lambda t: np.maximum(inner(np.pi / 2 * t), 1)[:, None] * _arc(t), None)
    return _mw(_on_circle(_linked, 1), limits, front, n_var)


def mw8(n_var: int | None = None, n_obj: int = 3) -> Benchmark:
    """Four belts of a sphere."""

    def limits(f: AnyArray) -> AnyArray:
        xp = f.__array_namespace__()
        latitude = xp.arctan2(f[..., -1], xp.linalg.norm(f[..., :-1], axis=-1))
        return columns((f**2).sum(axis=-1) - (1.25 - 0.5 * xp.sin(6 * latitude) ** 2) ** 2)

    def objectives(x: Array) -> Array:
        return _multimodal(x, n_obj) * spherical(x[: n_obj - 1])

    return _mw(objectives, limits, cut_sphere(limits, n_obj), n_var, n_obj)


def mw9(n_var: int = 15) -> Benchmark:
    """Concave edges of two crossing slivers."""

    def limits(f: Array) -> Array:
        first = _between(f, (1, 0.64), (1, 0.36))
        second = (1.7 - 0.7 * f[0] - f[0] ** 2 - f[1]) * (1.3 - 0.3 * f[0] - f[0] ** 2 - f[1])
        return columns(jnp.minimum(first, second))

    front = graph(lambda f1: np.minimum(1 - 0.64 * f1**2, 1.3 - 0.3 * f1 - f1**2))
    return _mw(lambda x: _biased(x, 2) * columns(x[0], 1 - x[0] ** 0.6), limits, front, n_var)


def mw10(n_var: int = 15) -> Benchmark:
    """Two islands, reached unevenly."""

    def limits(f: AnyArray) -> AnyArray:
        bands = _between(f, (2, 2), (2, 16)), _between(f, (1, 1), (1.2, 1.2))
        return columns(-_between(f, (2, 4), (2, 8)), *bands)

    def objectives(x: Array) -> Array:
        return _multimodal(x, 2) * columns(x[0] ** n_var, 1 - x[0] ** (2 * n_var))

    front = cut(limits, _parabola(2, 16), _parabola(2, 4), _parabola(1, 1))
    return _mw(objectives, limits, front, n_var)


def mw11(n_var: int = 15) -> Benchmark:
    """Edges of two islands, and a lone point between them."""

    def limits(f: AnyArray) -> AnyArray:
        return columns(
            -_between(f, (3, 1), (3, 2)),
            _between(f, (3, 0.625), (3, 7)),
            -_between(f, (1.62, 0.18), (1.125, 0.125)),
            _between(f, (2.07, 0.23), (0.63, 0.07)),
        )

    def or_out_of_reach(f: np.ndarray) -> np.ndarray:
        return np.column_stack([limits(f), 2 - _polar(f)[1]])

    edges = _parabola(3, 7), _parabola(1.62, 0.18), _parabola(3, 1), _parabola(0.63, 0.07)
    front = cut(or_out_of_reach, *edges, lambda t: 1 + columns(t, t))
    return _mw(_on_circle(_linked, 2**0.5), limits, front, n_var, upper=2**0.5)


def mw12(n_var: int = 15) -> Benchmark:
    """Wavy edge of the nearer of two feasible bands."""

    def shape(t: AnyArray) -> AnyArray:
        return columns(t, 0.85 - 0.8 * t - 0.08 * abs(_wave(3.2, t)))

    def limits(f: Array) -> Array:
        def below(height: float, slope: float, width: float) -> Array:
            return height - slope * f[0] - f[1] + 0.08 * _wave(2, f[1] / height - f[0] / width)

        inner, outer = below(1, 0.8, 1.5), below(1.8, 1.125, 1.6)
        return columns(-below(1, 0.625, 1.6) * below(1.4, 0.875, 1.6), inner * outer)

    def edge(t: np.ndarray) -> np.ndarray:
        phase = 1 - 2 * t
        f1 = (1 - phase + 0.08 * _wave(2, phase)) / (0.8 + 1 / 1.5)
        return columns(f1, phase + f1 / 1.5)

    front = cut(lambda f: shape(np.ones(1))[:, 1] * f[:, :1] - f[:, 1:], edge)
    return _mw(lambda x: _biased(x, 2) * shape(x[0]), limits, front, n_var)


def mw13(n_var: int = 15) -> Benchmark:
    """Three pieces of a wavy edge, behind an infeasible band."""

    def objectives(x: Array) -> Array:
        return _multimodal(x, 2) * columns(x[0], 5 - jnp.exp(x[0]) - 0.5 * abs(_wave(3, x[0])))

    def limits(f: Array) -> Array:
        room = 5 - 0.5 * _wave(3, f[0]) - f[1]
        band = (room - 1 - f[0] - f[0] ** 2 / 2) * (room - 1 - 0.7 * f[0])
        return columns(-band, (room - jnp.exp(f[0])) * (room - 1 - 0.4 * f[0]))

    front = curve(lambda t: columns(1.5 * t, 5 - np.exp(1.5 * t) - 0.5 * _wave(4.5, t)), None)
    return _mw(objectives, limits, front, n_var, upper=1.5)


def mw14(n_var: int | None = None, n_obj: int = 3) -> Benchmark:
    """Front in 2^(n_obj - 1) pieces, under a low ceiling."""

    def last(p: AnyArray) -> AnyArray:
        return (6 - p.__array_namespace__().exp(p) - 1.5 * _wave(1.1, p**2)).mean(axis=-1)

    def objectives(x: Array) -> Array:
        return jnp.append(x[: n_obj - 1], _linked(x, n_obj) * last(x[: n_obj - 1]))

    def limits(f: Array) -> Array:
        p = f[:-1]
        return columns(f[-1] - (5.1 - p - p**2 / 2 - 1.5 * _wave(1.1, p**2)).mean())

    return _mw(objectives, limits, separable(last, n_obj, 1.5), n_var, n_obj, upper=1.5)


def _mw(
    objectives: Function,
    limits: Function,
    front: Spacings,
    n_var: int | None,
    n_obj: int = 2,
    upper: float = 1.0,
) -> Benchmark:
    require_at_least(2, n_obj=n_obj)
    n_var = n_obj + 12 if n_var is None else n_var
    require_at_least(n_obj + 1, n_var=n_var)
    bounds = box(n_var, rest=(0, upper))
    return Benchmark(objectives, n_obj, bounds, front, lambda x: limits(objectives(x)))


def _biased(x: Array, n_obj: int) -> Array:
    best = 0.5 + np.arange(n_obj - 1, len(x)) / (2 * len(x))
    return 1 + _well(x[n_obj - 1 :] ** (len(x) - n_obj) - best).sum()


def _multimodal(x: Array, n_obj: int) -> Array:
    z = _well(x[n_obj - 1 :] - np.arange(n_obj - 1, len(x)) / len(x))
    return 1 + (0.1 / len(x) * z**2 + 3 * _wave(1, z) ** 2).sum()


def _linked(x: Array, n_obj: int) -> Array:
    return 1 + 2 * ((x[n_obj - 1 :] + (x[n_obj - 2 : -1] - 0.5) ** 2 - 1) ** 2).sum()


def _well(offset: Array) -> Array:
    return -jnp.expm1(-10 * offset**2)


def _on_circle(distance: Distance, radius: float) -> Function:
    def objectives(x: Array) -> Array:
        return distance(x, 2) * columns(x[0], jnp.sqrt((radius - x[0]) * (radius + x[0])))

    return objectives


def _wave(frequency: float, value: AnyArray) -> AnyArray:
    return quarter_sin(2 * frequency * value)


def _across(f: AnyArray) -> AnyArray:
    return 2**0.5 * (f[..., 1] - f[..., 0])


def _polar(f: AnyArray) -> tuple[AnyArray, AnyArray]:
    """Return the angle and the squared radius."""
    return f.__array_namespace__().arctan2(f[..., 1], f[..., 0]), (f**2).sum(axis=-1)


def _arc(t: np.ndarray) -> np.ndarray:
    return columns(quarter_cos(t), quarter_sin(t))


def _parabola(height: float, bend: float) -> Map:
    """Return f_2 = height - bend f_1², from one axis to the other."""
    return lambda t: columns(t * (height / bend) ** 0.5, height * (1 - t**2))


def _between(f: AnyArray, *parabolas: tuple[float, float]) -> AnyArray:
    """Return a value that is negative between two parabolas, given as for `_parabola`."""
    f1, f2 = entries(f)
    first, second = (height - bend * f1**2 - f2 for height, bend in parabolas)
    return first * second
