"""Problems with many variables, or with gradients that mislead, and their exact fronts."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

import problems
from jmoead import Problem
from jmoead.comparison import scoring

_SHARES = 1 / (1 + np.exp(np.linspace(-12, 12, 2000)))
_BOTH = "missing volume", "igd"


class Case(NamedTuple):
    """A problem with its budget.

    Attributes:
        front: Exact points.
        measures: Lower is better. Adam's rate is chosen by the first.
        from_center: Whether Adam starts at the centre of the box, or else at random as we do. In
            many benchmarks the centre is the optimum.
    """

    problem: Problem
    front: np.ndarray
    evaluations: int
    measures: tuple[str, ...] = ("igd",)
    from_center: bool = False
    pop_size: int = 100

    def igd(self, f: np.ndarray) -> float:
        return scoring.igd(f, self.front)

    def missing_volume(self, f: np.ndarray) -> float:
        """The share of the exact hypervolume, up to 1.1 ranges, that these points lack."""
        low, span = self.front.min(axis=0), np.ptp(self.front, axis=0)
        corner = np.full(len(low), 1.1)
        ours, exact = (scoring.hypervolume((rows - low) / span, corner) for rows in (f, self.front))
        return 1 - ours / exact


def rotated(rng: np.random.Generator, size: int = 300) -> Case:
    """Two quadratics on random axes, with curvatures from 1 to 100."""
    axes = (np.linalg.qr(rng.normal(size=(size, size)))[0] for _ in range(2))
    maps = np.stack([np.logspace(0, 1, size)[:, None] * rows / size**0.5 for rows in axes])
    centers = rng.uniform(-2, 2, (2, size))

    def objectives(x: Array) -> list[Array]:
        return [((maps[j] @ (x - centers[j])) ** 2).sum() for j in range(2)]

    # On their common axes the first has curvatures of 1 and the second these.
    _, scales, turn = np.linalg.svd(maps[1] @ np.linalg.inv(maps[0]))
    front = _quadratic_front(np.stack([1 + 0 * scales, scales**2]), centers @ (turn @ maps[0]).T)
    return Case(Problem(objectives, np.full(size, -5), 5), front, 25_000, _BOTH, True)


def diagonal(rng: np.random.Generator, size: int = 10_000) -> Case:
    """Two quadratics on the axes of the box, with the same curvatures in random orders."""
    curvatures = np.stack([rng.permutation(np.logspace(0, 2, size)) / size for _ in range(2)])
    centers = rng.uniform(-2, 2, (2, size))
    problem = Problem(
        lambda x: (curvatures * (x[None] - centers) ** 2).sum(axis=1), np.full(size, -5), 5
    )
    return Case(problem, _quadratic_front(curvatures, centers), 25_000, _BOTH, True)


def staircase(rng: np.random.Generator, size: int = 30) -> Case:
    """ZDT1 around a random optimum, on 21 steps in each variable but the first. Those are flat."""
    best = rng.integers(2, 19, size - 1)

    def objectives(x: Array) -> tuple[Array, Array]:
        g = 1 + 9 * jnp.abs(jnp.round(20 * x[1:]) - best.astype(float)).mean() / 20
        return x[0], g - jnp.sqrt(x[0] * g)

    return Case(Problem(objectives, np.zeros(size), 1), problems.true_front("zdt1", 5000), 50_000)


def benchmark(name: str, n_var: int, _: np.random.Generator) -> Case:
    """One of `problems`, on a reference set and with a population as in `auto`'s floors."""
    problem = problems.get(name, n_var=n_var)
    n_points, pop_size = (5000, 100) if problem.n_obj == 2 else (9870, 105)
    front = problems.true_front(name, n_points, n_var=n_var)
    return Case(problem, front, 50_000, pop_size=pop_size)


_SIZES = {"zdt1": 1000, "zdt2": 1000, "zdt3": 1000, "dtlz2": 300, "zdt4": 10, "dtlz1": 7}
_HELD_OUT = {"zdt6": 300, "dtlz7": 300, "wfg4": 100, "wfg9": 30, "uf1": 100, "uf7": 100}
"""Problems on which no setting was chosen."""
CASES: dict[str, Callable[[np.random.Generator], Case]] = {
    "rotated": rotated,
    "diagonal": diagonal,
    **{name: functools.partial(benchmark, name, size) for name, size in _SIZES.items()},
    "staircase": staircase,
    **{name: functools.partial(benchmark, name, size) for name, size in _HELD_OUT.items()},
}


def _quadratic_front(curvatures: np.ndarray, centers: np.ndarray) -> np.ndarray:
    """Each weighted sum is least at a weighted mean of the centres."""

    def point(share: float) -> np.ndarray:
        weights = np.array([[share], [1 - share]]) * curvatures
        return (curvatures * (np.average(centers, 0, weights) - centers) ** 2).sum(axis=1)

    front = np.array(list(map(point, _SHARES)))
    # Read again at even steps along it, as IGD needs.
    along = np.cumsum(np.linalg.norm(np.diff(front, axis=0, prepend=front[:1]), axis=1))
    return np.array(list(map(point, np.interp(np.linspace(0, along[-1], 2000), along, _SHARES))))
