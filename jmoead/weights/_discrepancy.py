"""Good lattice points: the sets i·h modulo N, with the generator h of least discrepancy."""

import itertools
import math

import numpy as np

# Bounds on the arithmetic of a search, each about a second's worth.
_SCREENING_WORK = 5 * 10**7
_RANKING_WORK = 3 * 10**8


def _coprimes(n_points: int) -> list[int]:
    return [h for h in range(1, n_points) if math.gcd(h, n_points) == 1]


def power_generators(n_points: int, n_dims: int) -> np.ndarray:
    """Every (1, a, a², ...) modulo N with a coprime with N."""
    bases = np.array(_coprimes(n_points))
    columns = [np.ones_like(bases)]
    while len(columns) < n_dims:
        columns.append(columns[-1] * bases % n_points)
    return np.stack(columns, axis=1)


def subset_generators(n_points: int, n_dims: int) -> np.ndarray:
    """Sets of numbers coprime with N if there are under 10⁴, else the power generators."""
    coprimes = _coprimes(n_points)
    if not 0 < math.comb(len(coprimes), n_dims) < 10**4:
        return power_generators(n_points, n_dims)
    # Multiplying a generator by a coprime only reorders the points, so each may start with 1.
    return np.array([(1, *rest) for rest in itertools.combinations(coprimes[1:], n_dims - 1)])


def _residues(generator: np.ndarray, n_points: int) -> np.ndarray:
    return np.arange(1, n_points + 1)[:, None] * generator % n_points


def centered_discrepancy(points: np.ndarray) -> float:
    """The squared centred L2 discrepancy of points in the unit cube (Hickernell, 1998)."""
    n_points, n_dims = points.shape
    offset = np.abs(points - 0.5)
    singles = np.prod(1 + offset / 2 - offset**2 / 2, axis=1).mean()
    # On one side of the centre a pair's factor is 1 + the lesser offset; across it, 1.
    pairs = 0.0
    for start in range(0, n_points, 128):
        product = np.ones((len(points[start : start + 128]), n_points))
        for column in points.T - 0.5:
            mine = column[start : start + 128, None]
            product *= 1 + np.clip(column * np.sign(mine), 0, np.abs(mine))
        pairs += product.sum()
    return float((13 / 12) ** n_dims - 2 * singles + pairs / n_points**2)


def _wrap_around_score(generator: np.ndarray, n_points: int) -> float:
    """Rises with the wrap-around discrepancy, which for a lattice is a single sum."""
    x = _residues(generator, n_points) / n_points
    return float(np.prod(1.5 - x * (1 - x), axis=1).mean())


def best_residues(generators: np.ndarray, n_points: int) -> np.ndarray:
    """i·h modulo N for i = 1..N, with the h of least centred discrepancy (the first, if tied).

    Where trying them all would take over a second or so, the cheaper wrap-around discrepancy
    draws up a shortlist.
    """
    size = n_points * generators.shape[1]
    affordable = max(1, _RANKING_WORK // (size * n_points))
    if len(generators) > affordable:
        screened = min(len(generators), max(8, _SCREENING_WORK // size))
        golden = np.arange(len(generators)) * (math.sqrt(5) - 1) / 2 % 1
        generators = generators[np.sort(np.argsort(golden)[-screened:])]
        scores = [_wrap_around_score(h, n_points) for h in generators]
        generators = generators[np.sort(np.argsort(scores, kind="stable")[:affordable])]
    if len(generators) > 1:
        cubes = ((_residues(h, n_points) + 0.5) / n_points for h in generators)
        discrepancy = np.array([centered_discrepancy(cube) for cube in cubes])
        generators = generators[discrepancy <= discrepancy.min() * (1 + 1e-7)]
    return _residues(generators[0], n_points)
