"""The MaF suite for many objectives (Cheng et al., 2017), in PlatEMO's reading."""

from collections.abc import Callable
from dataclasses import replace
from itertools import accumulate

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from . import dtlz, wfg
from ._benchmark import Benchmark, Function, box, require_at_least
from ._cec2009 import Layout
from ._fronts import convex_sphere, image, rays, sphere, surface
from ._polygon import Polygon
from ._shapes import AnyArray, linear, spherical
from .dtlz import rastrigin, scalable, squares

__all__ = [
    "maf1", "maf2", "maf3", "maf4", "maf5", "maf6", "maf7", "maf8",
    "maf9", "maf10", "maf11", "maf12", "maf13", "maf14", "maf15",
]  # fmt: skip


def maf1(n_var: int | None = None, n_obj: int = 3) -> Benchmark:
    """Inverted linear front."""
    return scalable(
        lambda p, z: (1 + squares(z)) * (1 - linear(p)),
        lambda m: rays(lambda w: 1 - w, m),
        n_var,
        n_obj,
    )


def maf2(n_var: int | None = None, n_obj: int = 3) -> Benchmark:
    """Patch of a sphere; each objective has its own distance variables."""

    def patch(p: AnyArray) -> AnyArray:
        return spherical(p / 2 + 0.25)

    def formula(p: Array, z: Array) -> Array:
        starts = np.arange(n_obj) * (len(z) // n_obj)
        group = np.searchsorted(starts, np.arange(len(z)), side="right") - 1
        g = jnp.where(group == np.arange(n_obj)[:, None], (z / 2 - 0.25) ** 2, 0).sum(axis=1)
        return (1 + g) * patch(p)

    return scalable(formula, lambda m: image(patch, m), n_var, n_obj)


def maf3(n_var: int | None = None, n_obj: int = 3) -> Benchmark:
    """Convex front behind many local fronts."""
    return scalable(
        lambda p, z: dtlz.make_convex((1 + rastrigin(z)) * spherical(p)),
        convex_sphere,
        n_var,
        n_obj,
    )


def maf4(n_var: int | None = None, n_obj: int = 3) -> Benchmark:
    """Inverted, badly scaled sphere behind many local fronts."""
    scale = 2.0 ** np.arange(1, n_obj + 1)
    return scalable(
        lambda p, z: scale * (1 + rastrigin(z)) * (1 - spherical(p)),
        lambda m: sphere(m, lambda s: scale * (1 - s)),
        n_var,
        n_obj,
    )


def maf5(n_var: int | None = None, n_obj: int = 3) -> Benchmark:
    """Badly scaled sphere, reached unevenly."""
    scale = 2.0 ** np.arange(n_obj, 0, -1)
    return scalable(
        lambda p, z: scale * (1 + squares(z)) * spherical(p**100),
        lambda m: sphere(m, lambda s: scale * s),
        n_var,
        n_obj,
    )


def maf6(n_var: int | None = None, n_obj: int = 3) -> Benchmark:
    """Front that degenerates to a curve: DTLZ5(2, m) with c = 100."""
    return dtlz.dtlz5_im(n_obj + 9 if n_var is None else n_var, n_obj, I=2, c=100.0)


def maf7(n_var: int | None = None, n_obj: int = 3) -> Benchmark:
    """Front in 2^(n_obj - 1) pieces: DTLZ7."""
    return dtlz.dtlz7(n_var, n_obj)


def maf8(n_obj: int = 3) -> Benchmark:
    """Distances to the corners of a polygon."""
    require_at_least(3, n_obj=n_obj)
    polygon = Polygon(n_obj)
    return _in_the_plane(polygon, polygon.to_corners)


def maf9(n_obj: int = 3) -> Benchmark:
    """Distances to the sides of a polygon; constrained from five objectives on."""
    require_at_least(3, n_obj=n_obj)
    polygon = Polygon(n_obj)
    unconstrained = _in_the_plane(polygon, lambda x: abs(polygon.beyond_sides(x)))
    return replace(unconstrained, constraints=polygon.forbidden_depth() if n_obj >= 5 else None)


def maf10(n_var: int | None = None, n_obj: int = 3) -> Benchmark:
    """Mixed convex front with a strong bias: WFG1 with k = n_obj - 1."""
    return wfg.wfg1(n_obj + 9 if n_var is None else n_var, n_obj, n_obj - 1)


def maf11(n_var: int | None = None, n_obj: int = 3) -> Benchmark:
    """Convex front in six pieces: WFG2 with k = n_obj - 1."""
    return wfg.wfg2(n_obj + 9 if n_var is None else n_var, n_obj, n_obj - 1)


def maf12(n_var: int | None = None, n_obj: int = 3) -> Benchmark:
    """Concave front, deceptive and non-separable: WFG9 with k = n_obj - 1."""
    return wfg.wfg9(n_obj + 9 if n_var is None else n_var, n_obj, n_obj - 1)


def maf13(n_var: int = 5, n_obj: int = 3) -> Benchmark:
    """Sphere in three objectives, which the others follow; the Pareto set is curved."""
    require_at_least(3, n_obj=n_obj)
    layout = Layout(n_var, 3)

    def extend(f: AnyArray, distance: AnyArray = 0) -> AnyArray:
        follower = f[..., :1] ** 2 + f[..., 1:2] ** 10 + f[..., 2:] ** 10 + distance
        return f.__array_namespace__().concat([f, *[follower] * (n_obj - 3)], axis=-1)

    def objectives(x: Array) -> Array:
        terms = (x[2:] - layout.fan(x)) ** 2
        return extend(spherical(x[:2])[::-1] + layout.average(terms), 2 * terms[1:].mean())

    return Benchmark(objectives, n_obj, box(n_var, 2, (-2, 2)), sphere(3, extend))


def maf14(n_var: int | None = None, n_obj: int = 3) -> Benchmark:
    """Linear front with many linked variables."""
    n_var, distances = _large_scale(n_var, n_obj, lambda t: 1 + t, (_rastrigin, _rosenbrock))
    return Benchmark(
        lambda x: (1 + distances(x)) * linear(x[: n_obj - 1]),
        n_obj,
        box(n_var, n_obj - 1, (0, 10)),
        rays(np.asarray, n_obj),
    )


def maf15(n_var: int | None = None, n_obj: int = 3) -> Benchmark:
    """Inverted spherical front with many linked variables."""
    n_var, distances = _large_scale(
        n_var, n_obj, lambda t: 1 + np.cos(np.pi / 2 * t), (_griewank, lambda z: jnp.sum(z**2))
    )

    def objectives(x: Array) -> Array:
        g = distances(x)
        return (1 + g + jnp.pad(g[1:], (0, 1))) * (1 - spherical(x[: n_obj - 1]))

    front = sphere(n_obj, lambda s: 1 - s)
    return Benchmark(objectives, n_obj, box(n_var, n_obj - 1, (0, 10)), front)


def _in_the_plane(polygon: Polygon, distances: Callable[[AnyArray], AnyArray]) -> Benchmark:
    front = surface(lambda u: distances(polygon.fill(u)), 2)
    return Benchmark(distances, polygon.n_sides, box(2, rest=(-1e4, 1e4)), front)


def _large_scale(
    n_var: int | None,
    n_obj: int,
    linkage: Callable[[np.ndarray], np.ndarray],
    landscapes: tuple[Function, Function],
) -> tuple[int, Function]:
    """Return n_var and the distance of each objective, a landscape over its two blocks.

    The blocks' lengths follow the logistic map. Variables left over at the end have no effect.
    """
    require_at_least(2, n_obj=n_obj)
    n_var = 20 * n_obj if n_var is None else n_var
    chaos = np.array([*accumulate(range(n_obj), lambda c, _: 3.8 * c * (1 - c), initial=0.1)][1:])
    shares = chaos / chaos.sum()
    require_at_least(int(np.ceil(2 / shares.min())) + n_obj - 1, n_var=n_var)
    lengths = np.floor(shares * (n_var - n_obj + 1) / 2).astype(int)
    stops = np.cumsum(2 * lengths)
    slopes = linkage(np.arange(n_obj, n_var + 1) / n_var)

    def distances(x: Array) -> Array:
        groups = jnp.split(slopes * x[n_obj - 1 :] - 10 * x[0], stops)[:n_obj]
        return jnp.stack(
            [landscapes[i % 2](z.reshape(2, -1)) / len(z) for i, z in enumerate(groups)]
        )

    return n_var, distances


def _rastrigin(blocks: Array) -> Array:
    return jnp.sum(blocks**2 + 20 * jnp.sin(np.pi * blocks) ** 2)


def _rosenbrock(blocks: Array) -> Array:
    return jnp.sum(100 * (blocks[:, :-1] ** 2 - blocks[:, 1:]) ** 2 + (blocks[:, :-1] - 1) ** 2)


def _griewank(blocks: Array) -> Array:
    waves = jnp.cos(blocks / np.sqrt(np.arange(1, blocks.shape[1] + 1))[None])
    return jnp.sum(blocks**2) / 4000 + jnp.sum(1 - waves.prod(axis=1))
