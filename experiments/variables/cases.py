"""Random problems over bits, orders and shares, with their exact fronts.

Each function works on one point or many, in NumPy and in JAX.
"""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import moocore
import numpy as np
from scipy import optimize

import jmoead
from jmoead.variables import Binary, Permutation, Real, Simplex


class Case(NamedTuple):
    """Two minimised objectives.

    Attributes:
        front: The exact one; for the long tour, the corners of its convex hull.
        corner: The reference point of the hypervolume.
    """

    objectives: Callable[[Any], tuple[Any, Any]]
    variables: Any
    evaluations: int
    front: np.ndarray
    corner: np.ndarray
    equalities: Callable | None = None

    def problem(self, on_host: bool) -> jmoead.Problem:
        """As a vectorised NumPy function, or in JAX."""
        described = {"variables": self.variables, "equalities": self.equalities}
        if on_host:
            return jmoead.Problem.from_numpy(self.objectives, n_obj=2, vectorized=True, **described)
        return jmoead.Problem(self.objectives, **described)

    def share(self, f: np.ndarray) -> float:
        """Of the hypervolume of `front`."""
        found, exact = (
            moocore.hypervolume(np.asarray(a, float), ref=self.corner) for a in (f, self.front)
        )
        return found / exact


def features(rng: np.random.Generator, size: int = 73, useful: int = 10) -> Case:
    """The error of a model against the number of its features, of which few help."""
    gains = np.full(size, -0.002)
    gains[rng.choice(size, useful, replace=False)] = 0.15 * 0.7 ** np.arange(useful)
    best = np.r_[0, np.sort(gains)[::-1][:useful].cumsum()]
    front = np.column_stack([0.5 - best, np.arange(useful + 1)])

    def objectives(keep: Any) -> tuple[Any, Any]:
        return 0.5 - keep.astype(float) @ gains, keep.sum(axis=-1)

    return Case(objectives, Binary(size), 4000, front, np.array([0.55, 2 * useful]))


def knapsack(rng: np.random.Generator, size: int = 100) -> Case:
    """Value against weight. Dynamic programming gives the most value for each weight."""
    values, weights = rng.integers(10, 100, (2, size))
    most = np.zeros(weights.sum() + 1)
    for value, weight in zip(values, weights, strict=True):
        most[weight:] = np.maximum(most[weight:], most[:-weight] + value)
    front = moocore.filter_dominated(np.column_stack([-most, np.arange(len(most))]))

    def objectives(packed: Any) -> tuple[Any, Any]:
        return -(packed.astype(int) @ values), packed.astype(int) @ weights

    return Case(objectives, Binary(size), 10_000, front, np.array([0, weights.sum()]))


def assignment(rng: np.random.Generator, size: int = 12) -> Case:
    """Two costs of giving each worker a job. The front grows over the sets of jobs given so far."""
    costs = rng.integers(1, 100, (size, size, 2))
    fronts = {0: np.zeros((1, 2))}
    for jobs in range(1, 2**size):
        worker, last = jobs.bit_count() - 1, [job for job in range(size) if jobs >> job & 1]
        ways = np.vstack([fronts[jobs ^ 1 << job] + costs[worker, job] for job in last])
        fronts[jobs] = moocore.filter_dominated(ways)

    def objectives(jobs: Any) -> tuple[Any, Any]:
        return _summed(costs, np.broadcast_to(np.arange(size), jobs.shape), jobs)

    return _with_margin(objectives, Permutation(size), 10_000, fronts[2**size - 1])


def short_tour(rng: np.random.Generator, size: int = 9) -> Case:
    """The lengths of a round trip on two maps, by enumeration."""
    objectives = _tour_lengths(_distances(rng, size))
    tours = np.array([(0, *rest) for rest in itertools.permutations(range(1, size))])
    front = moocore.filter_dominated(np.column_stack(objectives(tours)))
    return _with_margin(objectives, Permutation(size), 10_000, front)


def long_tour(rng: np.random.Generator, size: int = 50) -> Case:
    """The same for many cities, against the shortest tours for 11 weighted sums of the maps."""
    distances = _distances(rng, size)
    objectives, shares = _tour_lengths(distances), np.linspace(0, 1, 11)
    lengths = [_shortest_tour(distances, np.array([share, 1 - share])) for share in shares]
    return _with_margin(objectives, Permutation(size), 50_000, np.array(lengths))


def portfolio(rng: np.random.Generator, size: int = 20) -> Case:
    """Risk against return. SLSQP gives the least risk for 100 returns."""
    means = np.linspace(0.02, 0.15, size)
    deviations = np.linspace(0.05, 0.35, size) * rng.uniform(0.8, 1.2, size)
    covariance = np.outer(deviations, deviations) * (0.2 + 0.8 * np.eye(size))

    def objectives(shares: Any) -> tuple[Any, Any]:
        return ((shares @ covariance) * shares).sum(axis=-1) ** 0.5, -(shares @ means)

    def safest(least_return: float) -> np.ndarray:
        rows = [
            optimize.LinearConstraint(np.ones(size), 1, 1),
            optimize.LinearConstraint(means, least_return),
        ]
        options = {"bounds": [(0, 1)] * size, "constraints": rows, "method": "SLSQP", "tol": 1e-12}
        return optimize.minimize(
            lambda w: 100 * w @ covariance @ w, np.ones(size) / size, **options
        ).x

    best = np.array([safest(target) for target in np.linspace(means[0], means[-1], 100)])
    return _with_margin(objectives, Simplex(size), 25_000, np.column_stack(objectives(best)))


def portfolio_by_equality(rng: np.random.Generator, size: int = 20) -> Case:
    """`portfolio`, as a box with a sum."""
    return portfolio(rng, size)._replace(
        variables=Real(0, 1, shape=size), equalities=lambda shares: shares.sum(axis=-1) - 1
    )


CASES = {
    make.__name__: make
    for make in (
        features,
        knapsack,
        assignment,
        short_tour,
        long_tour,
        portfolio,
        portfolio_by_equality,
    )
}


def _with_margin(objectives: Callable, variables: Any, evaluations: int, front: np.ndarray) -> Case:
    corner = front.max(axis=0) + 0.1 * np.ptp(front, axis=0)
    return Case(objectives, variables, evaluations, front, corner)


def _summed(costs: np.ndarray, rows: Any, columns: Any) -> tuple[Any, Any]:
    totals = columns.__array_namespace__().asarray(costs)[rows, columns].sum(axis=-2)
    return totals[..., 0], totals[..., 1]


def _distances(rng: np.random.Generator, size: int) -> np.ndarray:
    places = rng.random((size, 2, 2))
    return np.linalg.norm(places[:, None] - places[None], axis=-1)


def _tour_lengths(distances: np.ndarray) -> Callable:
    previous = np.arange(len(distances)) - 1
    return lambda tour: _summed(distances, tour[..., previous], tour)


def _shortest_tour(distances: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Its two lengths, by an integer program that bans loops as it meets them (Dantzig et al.)."""
    from scipy.sparse import coo_array, csgraph

    size, ends = len(distances), np.array(np.triu_indices(len(distances), 1))
    costs, degrees = distances[*ends], (ends[None] == np.arange(size)[:, None, None]).any(axis=1)
    rules = [optimize.LinearConstraint(degrees.astype(float), 2, 2)]
    while True:
        used = (
            optimize.milp(costs @ weights, integrality=1, bounds=(0, 1), constraints=rules).x > 0.5
        )
        graph = coo_array((np.ones(size), tuple(ends[:, used])), shape=(size, size))
        count, loop = csgraph.connected_components(graph, directed=False)
        if count == 1:
            return costs[used].sum(axis=0)
        inside = (loop[ends][None] == np.arange(count)[:, None, None]).all(axis=1)
        rules.append(optimize.LinearConstraint(inside.astype(float), 0, np.bincount(loop) - 1))
