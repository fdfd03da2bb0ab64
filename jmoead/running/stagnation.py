"""Noticing, seed by seed, that a run has stopped making progress.

Progress is measured on the best point ever seen in each of some fixed directions. That record can
only improve, so a population that churns on a finished front does not count as moving.
"""

from typing import NamedTuple

import jax
import numpy as np

from jmoead.results.result import Result, Stop

TOLERANCE = 1e-3
_N_DIRECTIONS = 64


class Watch(NamedTuple):
    """What the checks have seen so far, in NumPy, with a leading axis of seeds.

    Attributes:
        step: That of the latest check.
        best: The minimised objectives of the best feasible point in each direction.
        violation: The least violation.
        kept: For a seed that has stagnated, its result at that time.
    """

    step: np.ndarray
    best: np.ndarray
    violation: np.ndarray
    kept: Result

    @classmethod
    def first(cls, result: Result) -> "Watch":
        """The watch of the initial populations."""
        n_seeds, n_obj = len(result), result.signature.n_obj
        nothing = np.full((n_seeds, _N_DIRECTIONS + n_obj, n_obj), np.inf)
        blank = cls(np.array(0), nothing, np.full(n_seeds, np.inf), result)
        return blank.checked(result, 0)._replace(kept=result)

    @property
    def running(self) -> np.ndarray:
        return np.asarray(self.kept.stop) != Stop.STAGNATION

    def frozen(self, result: Result) -> Result:
        """`result`, with each stagnated seed as it was when it stopped."""

        def choose(now: np.ndarray, then: np.ndarray) -> np.ndarray:
            return np.where(self.running.reshape(-1, *[1] * (now.ndim - 1)), now, then)

        return jax.tree.map(choose, result, self.kept)

    def in_new_phase(self, first: Result) -> "Watch":
        """The same watch, for a phase that has begun with this result."""
        kept = jax.tree.unflatten(jax.tree.structure(first), jax.tree.leaves(self.kept))
        return self._replace(step=np.array(0), kept=kept)

    def checked(self, result: Result, step: int) -> "Watch":
        """The watch after another window. Seeds that gained too little in it are stopped."""
        f = np.asarray(result.f, np.float64) * result.signature.signs
        valid, best = np.asarray(result.valid), self.best.copy()
        violation = np.minimum(self.violation, np.asarray(result.violation).min(axis=1))
        moving = violation < (1 - TOLERANCE) * self.violation
        weights = _weights(f.shape[-1])
        for seed in np.flatnonzero(self.running & valid.any(axis=1)):
            best[seed], gain = _improve(best[seed], f[seed][valid[seed]], weights)
            moving[seed] |= gain > TOLERANCE
        stop = np.where(moving, Stop.BUDGET, Stop.STAGNATION).astype(result.stop.dtype)
        return Watch(np.array(step), best, violation, self.frozen(result.replace(stop=stop)))


def _weights(n_obj: int) -> np.ndarray:
    """The axes, then directions spread at random over the simplex, the same in every run."""
    spread = np.random.default_rng(0).dirichlet(np.ones(n_obj), _N_DIRECTIONS)
    weights = np.vstack([np.eye(n_obj) + 1e-6, spread])
    return weights / weights.max(axis=1, keepdims=True)


def _improve(best: np.ndarray, f: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, float]:
    """The new best points, and the mean fall of their normalised Tchebycheff scores."""
    has_record = np.isfinite(best).all()
    points = np.vstack([best, f]) if has_record else f
    low, span = points.min(axis=0), np.ptp(best if has_record else f, axis=0)
    scaled = (points - low) / np.where(span > 0, span, np.maximum(np.abs(low), 1e-30))
    winners = [(scaled * weight).max(axis=1).argmin() for weight in weights]
    if not has_record:
        return points[winners], np.inf
    before, after = (
        (rows * weights).max(axis=1) for rows in (scaled[: len(best)], scaled[winners])
    )
    return points[winners], float(np.mean(before - after))
