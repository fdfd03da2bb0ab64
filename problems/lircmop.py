"""LIR-CMOP (Fan et al., 2019): large infeasible regions lie around or before the front.

With two objectives, x_1 sets the position, and the odd and even variables each add to one of them.
"""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ._benchmark import Benchmark, Function, box, require_at_least
from ._fronts import Spacings, curve, cut, sphere
from ._sampling import Map
from ._shapes import AnyArray, columns, diagonals, quarter_cos, quarter_sin, spherical
from .dtlz import squares

__all__ = [
    "lircmop1", "lircmop2", "lircmop3", "lircmop4", "lircmop5", "lircmop6", "lircmop7",
    "lircmop8", "lircmop9", "lircmop10", "lircmop11", "lircmop12", "lircmop13", "lircmop14",
]  # fmt: skip

Ellipse = tuple[float, float, float, float]
"""Its centre, and √10 times its half-axes along and across the diagonal."""

_CONVEX, _CONCAVE = 0.5, 2
_SHIFT, _SCALE = 0.7057, 1.7057
_THREE_ELLIPSES = (1.2, 1.2, 2, 6), (2.25, 2.25, 2.5, 12), (3.5, 3.5, 2.5, 10)


def lircmop1(n_var: int = 30) -> Benchmark:
    """Concave front in a thin feasible shell."""
    return _in_a_shell(n_var, _CONCAVE, lambda x1: (quarter_sin(x1), quarter_cos(x1)))


def lircmop2(n_var: int = 30) -> Benchmark:
    """Convex front in a thin feasible shell."""
    return _in_a_shell(n_var, _CONVEX, lambda x1: (x1, x1))


def lircmop3(n_var: int = 30) -> Benchmark:
    """Concave front in ten pieces of a thin feasible shell."""
    return _in_a_shell(n_var, _CONCAVE, lambda x1: (x1, x1), in_pieces=True)


def lircmop4(n_var: int = 30) -> Benchmark:
    """Convex front in ten pieces of a thin feasible shell."""
    return _in_a_shell(n_var, _CONVEX, lambda x1: (x1, x1), in_pieces=True)


def lircmop5(n_var: int = 30) -> Benchmark:
    """Convex front behind two infeasible bands."""
    return _behind_bands(n_var, _CONVEX, (1.6, 1.6, 2, 4), (2.5, 2.5, 2, 8))


def lircmop6(n_var: int = 30) -> Benchmark:
    """Concave front behind two infeasible bands."""
    return _behind_bands(n_var, _CONCAVE, (1.8, 1.8, 2, 8), (2.8, 2.8, 2, 8))


def lircmop7(n_var: int = 30) -> Benchmark:
    """Front on the last of three infeasible bands, which covers a convex one."""
    return _behind_bands(n_var, _CONVEX, *_THREE_ELLIPSES)


def lircmop8(n_var: int = 30) -> Benchmark:
    """Front on the last of three infeasible bands, which covers a concave one."""
    return _behind_bands(n_var, _CONCAVE, *_THREE_ELLIPSES)


def lircmop9(n_var: int = 30) -> Benchmark:
    """Pieces of a concave front, behind an infeasible band."""
    return _in_troughs(n_var, _CONCAVE, (1.4, 1.4, 1.5, 6), level=2)


def lircmop10(n_var: int = 30) -> Benchmark:
    """Pieces of a convex front, behind an infeasible band."""
    return _in_troughs(n_var, _CONVEX, (1.1, 1.2, 2, 4), level=1)


def lircmop11(n_var: int = 30) -> Benchmark:
    """Seven specks, most in the troughs of a wave, behind an infeasible band."""
    return _in_troughs(n_var, _CONVEX, (1.2, 1.2, 1.5, 5), level=2.1)


def lircmop12(n_var: int = 30) -> Benchmark:
    """Eight specks, most in the troughs of a wave, behind an infeasible band."""
    return _in_troughs(n_var, _CONCAVE, (1.6, 1.6, 1.5, 6), level=2.5)


def lircmop13(n_var: int = 30) -> Benchmark:
    """Spherical front behind two infeasible shells."""
    return _behind_shells(n_var, _SCALE, (2, 3), (1.8, 1.9))


def lircmop14(n_var: int = 30) -> Benchmark:
    """Spherical front on the last of three infeasible shells."""
    return _behind_shells(n_var, 1.75, (2, 3), (1.8, 1.9), (1.6, 1.75))


def _in_a_shell(
    n_var: int, power: float, best: Callable[[Array], tuple[Array, Array]], in_pieces: bool = False
) -> Benchmark:
    def distances(x: Array) -> Array:
        return _distances(x, *best(x[0]))

    def constraints(x: Array) -> Array:
        shell = (0.5 - distances(x)) * (0.51 - distances(x))
        return jnp.append(shell, 0.5 - jnp.sin(20 * np.pi * x[0])) if in_pieces else shell

    pieces = [((k + 1 / 12) / 10, (k + 5 / 12) / 10) for k in range(10)] if in_pieces else [(0, 1)]
    front = curve(lambda t: _shape(t, power) + 0.5, pieces)
    return _lircmop(lambda x: _shape(x[0], power) + distances(x), constraints, front, n_var)


def _behind_bands(n_var: int, power: float, *ellipses: Ellipse) -> Benchmark:
    def objectives(x: Array) -> Array:
        return _shape(x[0], power) + 10 * _twisted_distances(x) + _SHIFT

    def limits(f: AnyArray) -> AnyArray:
        return columns(*(_inside(ellipse, f) for ellipse in ellipses))

    def or_out_of_reach(f: np.ndarray) -> np.ndarray:
        return np.hstack([limits(f), _beyond(f - _SHIFT, power)])

    front = cut(or_out_of_reach, lambda t: _shape(t, power) + _SHIFT, _far_edge(ellipses[0]))
    return _lircmop(objectives, lambda x: limits(objectives(x)), front, n_var)


def _in_troughs(n_var: int, power: float, ellipse: Ellipse, level: float) -> Benchmark:
    def objectives(x: Array) -> Array:
        return _SCALE * _shape(x[0], power) * (1 + 10 * _twisted_distances(x))

    def limits(f: AnyArray) -> AnyArray:
        along, across = diagonals(f)
        return columns(_inside(ellipse, f), level + quarter_sin(8 * across) - along)

    def or_out_of_reach(f: np.ndarray) -> np.ndarray:
        return np.hstack([limits(f), _beyond(f / _SCALE, power)])

    def wave(t: np.ndarray) -> np.ndarray:
        across = 4 * t - 2
        return columns(*diagonals(columns(level + quarter_sin(8 * across), across)))

    axes = (lambda t: columns(_SCALE + t, 0 * t)), (lambda t: columns(0 * t, _SCALE + t))
    front = cut(
        or_out_of_reach, lambda t: _SCALE * _shape(t, power), wave, _far_edge(ellipse), *axes
    )
    return _lircmop(objectives, lambda x: limits(objectives(x)), front, n_var)


def _behind_shells(n_var: int, front_radius: float, *shells: tuple[float, float]) -> Benchmark:
    def radius(x: Array) -> Array:
        return _SCALE + 10 * squares(x[2:])

    def constraints(x: Array) -> Array:
        inner, outer = np.square(np.array(shells, float)).T
        return (radius(x) ** 2 - inner) * (outer - radius(x) ** 2)

    front = sphere(3, lambda f: front_radius * f)
    return _lircmop(lambda x: radius(x) * spherical(x[:2]), constraints, front, n_var, n_obj=3)


def _lircmop(
    objectives: Function, constraints: Function, front: Spacings, n_var: int, n_obj: int = 2
) -> Benchmark:
    require_at_least(7, n_var=n_var)  # With fewer, parts of some fronts are out of reach.
    return Benchmark(objectives, n_obj, box(n_var), front, constraints)


def _shape(t: AnyArray, power: float) -> AnyArray:
    return columns(t, 1 - t**power)


def _distances(x: Array, best_odd: Array, best_even: Array) -> Array:
    return columns(((x[2::2] - best_odd) ** 2).sum(), ((x[1::2] - best_even) ** 2).sum())


def _twisted_distances(x: Array) -> Array:
    turns = x[0] * (np.arange(1, len(x) + 1) / len(x))
    return _distances(x, quarter_sin(turns[2::2]), quarter_cos(turns[1::2]))


def _beyond(f: np.ndarray, power: float) -> np.ndarray:
    """Return two values, of which one is positive where f is better than `_shape` allows."""
    return _shape(np.clip(f[:, 0], 0, 1), power) - f


def _inside(ellipse: Ellipse, f: AnyArray) -> AnyArray:
    along, across = diagonals(f - np.array(ellipse[:2]))
    return 0.1 - (along / ellipse[2]) ** 2 - (across / ellipse[3]) ** 2


def _far_edge(ellipse: Ellipse) -> Map:
    def edge(t: np.ndarray) -> np.ndarray:
        turned = 0.1**0.5 * columns(np.sin(np.pi * t), np.cos(np.pi * t)) * ellipse[2:]
        return columns(*diagonals(turned)) + ellipse[:2]

    return edge
