"""DTLZ (Deb et al., 2005) and its inverted, constrained (Jain and Deb, 2014) and degenerate forms.

The first n_obj - 1 variables set the position on the front. The other k set the distance g to it.
"""

from collections.abc import Callable
from dataclasses import replace

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ._benchmark import Benchmark, box, require_at_least
from ._fronts import Spacings, curve, cut_sphere, rays, separable, space_curve, sphere
from ._shapes import AnyArray, columns, linear, quarter_cos, quarter_sin, spherical

__all__ = [  # noqa: RUF022
    "dtlz1", "dtlz2", "dtlz3", "dtlz4", "dtlz5", "dtlz6", "dtlz7",
    "idtlz1", "idtlz2", "c2dtlz2", "c3dtlz4", "dtlz4_im", "dtlz5_im",
]  # fmt: skip


def squares(z: Array) -> Array:
    """Return the unimodal distance Σ (z - ½)²."""
    return jnp.sum((z - 0.5) ** 2)


def rastrigin(z: Array) -> Array:
    """Return the multimodal distance 100 Σ ((z - ½)² + 1 - cos(20π(z - ½)))."""
    # The sine form does not cancel near the optimum, where float32 would lose 1e-5.
    return 100 * jnp.sum((z - 0.5) ** 2 + 2 * jnp.sin(10 * np.pi * (z - 0.5)) ** 2)


def make_convex(f: Array) -> Array:
    """Raise the last objective to the power 2 and the others to 4 (Deb and Jain, 2014)."""
    return jnp.where(np.arange(len(f)) < len(f) - 1, f**4, f**2)


def scalable(
    formula: Callable[[Array, Array], Array],
    front: Callable[[int], Spacings],
    n_var: int | None,
    n_obj: int,
    k: int = 10,
) -> Benchmark:
    """Build a problem from `formula(position, rest)`; by default `rest` has k variables."""
    require_at_least(2, n_obj=n_obj)
    n_var = n_obj - 1 + k if n_var is None else n_var
    require_at_least(n_obj, n_var=n_var)
    return Benchmark(
        lambda x: formula(x[: n_obj - 1], x[n_obj - 1 :]), n_obj, box(n_var), front(n_obj)
    )


def dtlz1(n_var: int | None = None, n_obj: int = 3) -> Benchmark:
    """Linear front behind many local fronts."""
    return scalable(
        lambda p, z: (1 + rastrigin(z)) / 2 * linear(p),
        lambda m: rays(lambda w: w / 2, m),
        n_var,
        n_obj,
        k=5,
    )


def dtlz2(n_var: int | None = None, n_obj: int = 3) -> Benchmark:
    """Spherical front."""
    return scalable(lambda p, z: (1 + squares(z)) * spherical(p), sphere, n_var, n_obj)


def dtlz3(n_var: int | None = None, n_obj: int = 3) -> Benchmark:
    """Spherical front behind many local fronts."""
    return scalable(lambda p, z: (1 + rastrigin(z)) * spherical(p), sphere, n_var, n_obj)


def dtlz4(n_var: int | None = None, n_obj: int = 3) -> Benchmark:
    """Spherical front, reached unevenly."""
    return scalable(lambda p, z: (1 + squares(z)) * spherical(p**100), sphere, n_var, n_obj)


def dtlz5(n_var: int | None = None, n_obj: int = 3) -> Benchmark:
    """Front that degenerates to a curve."""
    return scalable(lambda p, z: _squeezed(p, squares(z)), _degenerate_front, n_var, n_obj)


def dtlz6(n_var: int | None = None, n_obj: int = 3) -> Benchmark:
    """Front that degenerates to a curve and is hard to approach."""
    return scalable(lambda p, z: _squeezed(p, jnp.sum(z**0.1)), _degenerate_front, n_var, n_obj)


def dtlz7(n_var: int | None = None, n_obj: int = 3) -> Benchmark:
    """Front in 2^(n_obj - 1) pieces."""

    def formula(p: Array, z: Array) -> Array:
        return jnp.append(p, n_obj * (2 + 9 * z.mean()) - _ripple(p).sum())

    front = separable(lambda p: 2 * n_obj - _ripple(p).sum(axis=1), n_obj)
    return scalable(formula, lambda _: front, n_var, n_obj, k=20)


def idtlz1(n_var: int | None = None, n_obj: int = 3) -> Benchmark:
    """Inverted linear front behind many local fronts."""
    return scalable(
        lambda p, z: (1 + rastrigin(z)) / 2 * (1 - linear(p)),
        lambda m: rays(lambda w: (1 - w) / 2, m),
        n_var,
        n_obj,
        k=5,
    )


def idtlz2(n_var: int | None = None, n_obj: int = 3) -> Benchmark:
    """Inverted spherical front."""
    return scalable(
        lambda p, z: (1 + squares(z)) * (1 - spherical(p)),
        lambda m: sphere(m, lambda s: 1 - s),
        n_var,
        n_obj,
    )


def c2dtlz2(n_var: int | None = None, n_obj: int = 3) -> Benchmark:
    """Caps of a sphere, around its corners and its centre."""
    plain, radius = dtlz2(n_var, n_obj), {2: 0.2, 3: 0.4}.get(n_obj, 0.5)

    def limits(f: AnyArray) -> AnyArray:
        nearest = f.__array_namespace__().maximum(f.max(axis=-1), f.sum(axis=-1) / n_obj**0.5)
        return columns((f**2).sum(axis=-1) - 2 * nearest + 1 - radius**2)

    front = cut_sphere(limits, n_obj)
    return replace(plain, front=front, constraints=lambda x: limits(plain.objectives(x)))


def c3dtlz4(n_var: int | None = None, n_obj: int = 3) -> Benchmark:
    """Front on n_obj ellipsoids that cover the sphere, reached unevenly."""
    plain = dtlz4(n_obj + 4 if n_var is None else n_var, n_obj)

    def levels(f: AnyArray) -> AnyArray:
        return (f**2).sum(axis=-1, keepdims=True) - 0.75 * f**2

    front = rays(lambda w: w / np.sqrt(levels(w).min(axis=1, keepdims=True)), n_obj)
    return replace(plain, front=front, constraints=lambda x: 1 - levels(plain.objectives(x)))


def dtlz4_im(n_var: int | None = None, n_obj: int = 6, I: int = 3, c: float = 1.0) -> Benchmark:  # noqa: E741
    """DTLZ4(I, m): only I objectives conflict, and the front is reached unevenly.

    This is `dtlz5_im` with every position variable raised to the power 100 (Qi et al., 2014).
    """
    return _redundant(n_var, n_obj, I, c, power=100)


def dtlz5_im(n_var: int | None = None, n_obj: int = 6, I: int = 3, c: float = 1.0) -> Benchmark:  # noqa: E741
    """DTLZ5(I, m): only I objectives conflict.

    The radius is 1 + c g. Qi et al. (2014) print c = 1; Deb and Saxena's problem has c = 100.
    """
    return _redundant(n_var, n_obj, I, c, power=1)


def _redundant(n_var: int | None, n_obj: int, n_essential: int, c: float, power: int) -> Benchmark:
    require_at_least(2, n_obj=n_obj)
    if not 2 <= n_essential <= n_obj:
        raise ValueError(f"I must lie between 2 and n_obj={n_obj}, got {n_essential}.")
    if c <= 0:
        raise ValueError(f"c must be positive, got {c}.")
    return scalable(
        lambda p, z: _squeezed(p**power, squares(z), n_essential, c),
        lambda m: _degenerate_front(m, n_essential),
        n_var,
        n_obj,
        k=21,
    )


def _squeezed(p: Array, g: Array, n_essential: int = 2, c: float = 1.0) -> Array:
    """Place a point on a sphere whose later angles close in on 45° as g falls to 0."""
    is_free = np.arange(len(p)) < n_essential - 1
    return (1 + c * g) * spherical(jnp.where(is_free, p, (0.5 + g * p) / (1 + g)))


def _degenerate_front(n_obj: int, n_essential: int = 2) -> Spacings:
    """Embed a sphere of `n_essential` dimensions, sharing its first axis among the others."""
    shares = spherical(np.full(n_obj - n_essential, 0.5)) if n_obj > n_essential else np.ones(1)

    def embed(s: np.ndarray) -> np.ndarray:
        return np.hstack([s[:, :1] * shares, s[:, 1:]])

    if n_essential > 2:
        return sphere(n_essential, embed)
    kind = curve if n_obj == 2 else space_curve
    return kind(lambda t: embed(columns(quarter_sin(t), quarter_cos(t))))


def _ripple(p: AnyArray) -> AnyArray:
    return p * (1 + p.__array_namespace__().sin(3 * np.pi * p))
