"""Irregular fronts made for MOEA/D-AWA (Qi et al., 2014) and MOEA/D-AMR (Chen et al., 2021)."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from . import dtlz, zdt
from ._benchmark import Benchmark, box, require_at_least
from ._fronts import convex_sphere, curve, image, sphere
from ._sampling import square_grid
from ._shapes import columns, spherical

__all__ = ["qi_f1", "qi_f2", "mzdt1", "amr_f1", "amr_f2"]  # noqa: RUF022


def qi_f1(n_var: int = 30) -> Benchmark:
    """Convex front with a sharp peak and a low tail."""
    return _superellipse(n_var, 2.8)


def qi_f2(n_var: int = 10) -> Benchmark:
    """Convex DTLZ2: sharp peaks along the axes."""
    return dtlz.scalable(
        lambda p, z: dtlz.make_convex((1 + dtlz.squares(z)) * spherical(p)),
        lambda n_obj: convex_sphere(n_obj) | {"x1_x2_grid": _convex_grid},
        n_var,
        3,
    )


def _convex_grid(n_points: int) -> np.ndarray:
    return spherical(square_grid(n_points)) ** np.array([4, 4, 2])


def mzdt1(n_var: int = 30) -> Benchmark:
    """Strongly concave front."""
    return _superellipse(n_var, 0.5)


def amr_f1(n_var: int = 30) -> Benchmark:
    """S-shaped front.

    f = (g / (1 + exp(10 x_1)), x_1). A reconstruction: the order of the objectives, and the factor
    9 that g takes from ZDT1, are unconfirmed.
    """
    require_at_least(2, n_var=n_var)
    lower, upper = box(n_var)
    lower[0] = -1
    return Benchmark(
        lambda x: jnp.stack([zdt.distance(x) * jax.nn.sigmoid(-10 * x[0]), x[0]]),
        2,
        (lower, upper),
        curve(lambda t: columns(1 / (1 + np.exp(-10 * t)), -t), [(-1.0, 1.0)]),
    )


def amr_f2(n_var: int = 12) -> Benchmark:
    """Inverted DTLZ2 raised to the power 1.8.

    A reconstruction: f_3 uses sin(πx_1/2). The printed sin(πx_2/2) would make the front a curve,
    against the paper's description and hypervolumes.
    """
    return dtlz.scalable(
        lambda p, z: ((1 + dtlz.squares(z)) * jnp.maximum(1 - spherical(p), 0)) ** 1.8,
        lambda m: sphere(m, lambda s: (1 - s) ** 1.8),
        n_var,
        3,
    )


def _superellipse(n_var: int, power: float) -> Benchmark:
    """Build the problem whose front is (1 - f_1)^power + (1 - f_2)^power = 1."""
    require_at_least(2, n_var=n_var)

    def objectives(x: Array) -> Array:
        complement = -jnp.expm1(power * jnp.log1p(-x[0]))  # 1 - (1 - x_1)^power, exact near 0
        return jnp.stack([x[0], zdt.distance(x) * (1 - complement ** (1 / power))])

    front = image(lambda u: 1 - spherical(u) ** (2 / power), 2)
    return Benchmark(objectives, 2, box(n_var), front)
