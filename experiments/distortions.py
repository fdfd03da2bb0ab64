"""How much of a known front each adaptive method covers when its objectives are distorted.

An increasing function of each objective leaves the Pareto set as it is, so a result can be scored
on the front from before the distortion.
"""

import argparse
import functools
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

import jmoead
from jmoead.algorithms.registry import factory_named
from jmoead.comparison import scoring
from jmoead.results.text_table import Table

N_VAR, EVALUATIONS = 10, 20_000
SHAPES = ("linear", "power", "exponential", "reciprocal")
KINDS = (*SHAPES, "penalty")
_PENALISED = 0.2
_METHODS = {
    **{name: {} for name in ("auto", "moead_amr", "moead_awg", "moead_pas", "rvea_star")},
    **{
        name: {"normalize": True}
        for name in ("moead_awa", "adaptive_moead", "pa_lambda", "imoead_da")
    },
}


class Distortion(NamedTuple):
    """For each objective u in [0, 1], `scale * (shape(u) + offset)`, or else a penalty.

    Attributes:
        shape: An index into SHAPES.
        strength: From -1 to 1: how concave or convex the shape is. At either end a power is 6 or
            1 / 6, an exponential spans e^20, and a reciprocal spans 1e6.
        penalty: If positive, the value wherever the first variable is below 0.2.
    """

    shape: np.ndarray
    strength: np.ndarray
    offset: np.ndarray
    scale: np.ndarray
    penalty: np.ndarray

    @classmethod
    def drawn(cls, seed: int, n_obj: int, kinds: Sequence[str] = KINDS) -> "Distortion":
        """A random one. Each objective takes one of `kinds`."""
        rng = np.random.default_rng(seed)
        kind = rng.choice([KINDS.index(name) for name in kinds], n_obj)
        scale = 10 ** rng.uniform(-6, 6, n_obj)
        return cls(
            kind % len(SHAPES),
            rng.choice([-1, 1], n_obj) * rng.uniform(0.1, 1, n_obj),
            rng.choice([0, 1], n_obj) * rng.uniform(-10, 10, n_obj),
            scale,
            np.where(kind == len(SHAPES), scale * 10 ** rng.uniform(4, 30, n_obj), 0),
        )


def undistorted(x: Array, n_obj: int) -> Array:
    """Objectives whose front is the unit sphere, where the variables from x[m - 1] on are 0.4."""
    angles = x[: n_obj - 1] * jnp.pi / 2
    rising = jnp.append(jnp.sin(angles), 1)
    falling = jnp.append(1, jnp.cumprod(jnp.sin(jnp.pi / 2 - angles)))
    return rising * falling * (1 + jnp.sum((x[n_obj - 1 :] - 0.4) ** 2))


def _objectives(x: Array, distortion: Distortion) -> Array:
    shape, strength, offset, scale, penalty = distortion
    u, pole = undistorted(x, len(shape)), 1e-6 ** jnp.abs(strength)
    convex = 1 / (jnp.maximum(1 - u, 0) + pole) + jnp.maximum(u - 1, 0) / pole
    forms = [
        u,
        u ** (6**strength),
        jnp.sign(strength) * jnp.exp(20 * strength * jnp.minimum(u, 2)),
        jnp.where(strength > 0, convex, -1 / (u + pole)),
    ]
    f = scale * (jnp.choose(shape, forms, mode="clip") + offset)
    return jnp.where((penalty > 0) & (x[0] < _PENALISED), penalty, f).at[-1].multiply(-1)


def problem(distortion: Distortion) -> jmoead.Problem:
    """The distorted problem. Its last objective is negated and maximised."""
    n_obj = len(distortion.shape)
    maximize = np.arange(n_obj) == n_obj - 1
    return jmoead.Problem(_objectives, [0] * N_VAR, 1, maximize=maximize, params=distortion)


def plain_igd(result: jmoead.Result, distortion: Distortion) -> float:
    """The mean over the runs of the IGD to the undistorted front, less any penalised part."""
    n_obj = len(distortion.shape)
    sphere = np.abs(np.random.default_rng(0).normal(size=(2000, n_obj)))
    sphere /= np.linalg.norm(sphere, axis=1, keepdims=True)
    if distortion.penalty.any():
        sphere = sphere[sphere[:, 0] >= np.sin(_PENALISED * np.pi / 2)]
    runs = zip(np.asarray(_undistort(result.x, n_obj)), np.asarray(result.valid), strict=True)
    return float(np.mean([scoring.igd(points[valid], sphere) for points, valid in runs]))


@functools.partial(jax.jit, static_argnums=1)
def _undistort(x: Array, n_obj: int) -> Array:
    return jax.vmap(jax.vmap(lambda point: undistorted(point, n_obj)))(x)


def _scores(algorithm: jmoead.Algorithm, n_obj: int, draws: int) -> np.ndarray:
    def score(distortion: Distortion, seed: int) -> float:
        result = jmoead.minimize(
            problem(distortion), algorithm, evaluations=EVALUATIONS, seed=[2 * seed, 2 * seed + 1]
        )
        return plain_igd(result, distortion)

    # A penalty in every objective is simply dominated, so there each has an even chance of none.
    columns = [*([shape] for shape in SHAPES), ["penalty", "linear"]]
    return np.array(
        [
            [score(Distortion.drawn(seed, n_obj, kinds), seed) for seed in range(draws)]
            for kinds in columns
        ]
    )


def main(argv: Sequence[str]) -> int:
    """Print each method's IGD over that of nsga2: the median and the worst of the draws."""
    parser = argparse.ArgumentParser("python -m experiments distortions", description=main.__doc__)
    parser.add_argument("--draws", type=int, default=15, help="distortions of each kind")
    parser.add_argument("--only", choices=list(_METHODS), action="append", help="may be repeated")
    chosen = parser.parse_args(argv)
    draws, names = chosen.draws, chosen.only or list(_METHODS)
    baseline = np.hstack([_scores(jmoead.nsga2(100), n_obj, draws) for n_obj in (2, 3)])
    rows = []
    for name in names:
        algorithm = factory_named(name)(100, **_METHODS[name])
        ratios = np.hstack([_scores(algorithm, n_obj, draws) for n_obj in (2, 3)]) / baseline
        rows.append([name, *(f"{np.median(row):.2f}, {row.max():.3g}" for row in ratios)])
    print(Table(["Method", *map(str.capitalize, KINDS)], rows).markdown())
    return 0
