"""Spending the calls of a host function on designs that it has not been given before."""

import functools
import hashlib
import math
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Float, Int, UInt32

from jmoead._kernels import random
from jmoead._kernels.compiling import compiled
from jmoead.engine import discrete
from jmoead.engine.algorithm import RENEWAL, run_key
from jmoead.model.sampling import valid_points
from jmoead.model.signature import Signature
from jmoead.running.job import Job

_NEAR_TRIES = 3
"""These start from the repeated point. Each later one goes on from the last, and so leads away."""
_WALK_TRIES = 24
"""After these, where all around has been tried, points are drawn from the whole space."""
_TRIES = 32
_NOT_EVALUATED = 0
_COUNTLESS = 2**63


class Entry(NamedTuple):
    """The situation of each seed after a step.

    Attributes:
        digests: Of the points evaluated in that step, or in all up to it.
        skipped: The rows so far that were not evaluated.
        exhausted: Whether no new design is left.
    """

    step: np.ndarray
    digests: np.ndarray
    skipped: np.ndarray
    exhausted: np.ndarray


class Novelty:
    """Replaces each repeated point by a new one nearby. Every seed has its own memory."""

    def __init__(self, job: Job) -> None:
        self._job, n_seeds = job, len(job.keys)
        self._space = Designs(job.setup.lower, job.setup.upper, job.setup.signature)
        self._cursors = [0] * n_seeds
        known = job.setup.initial.known.x if job.setup.initial else np.zeros(0)
        digests = np.tile(np.array(_digests(np.asarray(known)), np.uint64), (n_seeds, 1))
        none = np.zeros(n_seeds, np.int32)
        self.restore(Entry(np.array(-1), digests, none, none.astype(bool)))

    @property
    def latest(self) -> Entry:
        return self._entries[-1]

    def restore(self, entry: Entry) -> None:
        """Go on from what `saved` gave."""
        self._entries = [entry]
        self._seen = [set(row) - {_NOT_EVALUATED} for row in entry.digests.tolist()]

    def saved(self) -> Entry:
        """All entries as one."""
        return self.latest._replace(digests=np.hstack([entry.digests for entry in self._entries]))

    def forget_after(self, step: int) -> None:
        """Drop a step that was not completed."""
        self._entries = [entry for entry in self._entries if entry.step <= step]

    def renewed(
        self, x: np.ndarray, running: np.ndarray, step: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The points of all seeds without repeats, and which rows hold one to evaluate."""
        digests, origin, x = np.zeros(x.shape[:2], np.uint64), x, x.copy()
        pending = self._claim(x, np.broadcast_to(running[:, None], digests.shape), digests)
        for attempt in range(_TRIES):
            if not (pending.any(axis=1) & ~self._is_complete()).any():
                break
            start = origin if attempt < _NEAR_TRIES else x
            count = (step * _TRIES + attempt) % 2**30
            x[pending] = self._moved(start, count, attempt >= _WALK_TRIES)[pending]
            pending = self._claim(x, pending, digests)
        for seed, row in np.argwhere(pending) if self._space.count < _COUNTLESS else ():
            while not digests[seed, row] and len(self._seen[seed]) < self._space.count:
                x[seed, row] = self._space.design(self._cursors[seed])
                self._cursors[seed] += 1
                digests[seed, row] = self._taken(seed, *_digests(x[seed, row, None]))

        is_new = digests != _NOT_EVALUATED
        is_stuck = running & pending.any(axis=1) & ~is_new.any(axis=1)
        exhausted = self.latest.exhausted | self._is_complete() | is_stuck
        skipped = self.latest.skipped + (~is_new).sum(axis=1, dtype=np.int32)
        self._entries.append(Entry(np.array(step), digests, skipped, exhausted))
        return x, is_new

    def _claim(self, x: np.ndarray, rows: np.ndarray, digests: np.ndarray) -> np.ndarray:
        """Note the new points among `rows`, and return the others."""
        pairs = zip(np.nonzero(rows)[0].tolist(), _digests(x[rows]), strict=True)
        digests[rows] = np.array([self._taken(seed, digest) for seed, digest in pairs], np.uint64)
        return rows & (digests == _NOT_EVALUATED)

    def _taken(self, seed: int, digest: int) -> int:
        if digest in self._seen[seed]:
            return _NOT_EVALUATED
        self._seen[seed].add(digest)
        return digest

    def _is_complete(self) -> np.ndarray:
        return np.array([len(seen) >= self._space.count for seen in self._seen])

    def _moved(self, x: np.ndarray, count: int, anywhere: bool) -> np.ndarray:
        job = self._job
        arrays: tuple = job.keys, np.int32(count), x, job.setup.lower, job.setup.upper
        moved = _tries(self._space.signature, anywhere, *arrays)
        return np.asarray(self._job.problem.project(moved))


class Designs:
    """The designs of a problem without free real variables, in a fixed order.

    Attributes:
        count: Their number; `_COUNTLESS` if there are reals, or at least so many.
    """

    def __init__(
        self, lower: Array | np.ndarray, upper: Array | np.ndarray, signature: Signature
    ) -> None:
        self.signature, self._lower = signature.unnamed(), np.asarray(lower)
        is_free = self._lower < np.asarray(upper)
        bases = (
            (np.asarray(upper, float) - self._lower + 1).clip(max=_COUNTLESS / 2).astype(np.int64)
        )
        for block in signature.blocks_of("permutation"):  # Each place picks among the items left.
            bases[block.columns] = np.arange(block.stop - block.start, 0, -1)
        self._bases = bases.tolist()
        has_reals = (is_free & ~np.array(signature.integer)).any()
        is_huge = has_reals or np.log2(bases).sum() >= 62
        self.count = _COUNTLESS if is_huge else math.prod(self._bases)

    def design(self, number: int) -> np.ndarray:
        """The design whose digits spell this number."""
        digits = []
        for base in self._bases:
            number, digit = divmod(number, base)
            digits.append(digit)
        for block in self.signature.blocks_of("permutation"):
            left = list(range(block.stop - block.start))
            digits[block.columns] = map(left.pop, digits[block.columns])
        return self._lower + digits


def _digests(x: np.ndarray) -> list[int]:
    rows = np.ascontiguousarray(x) + 0.0  # The sum turns -0.0 into 0.0.
    return [int.from_bytes(hashlib.blake2b(row, digest_size=8).digest()) or 1 for row in rows]


@functools.partial(compiled, static_argnums=(0, 1))
def _tries(
    signature: Signature,
    anywhere: bool,
    keys: UInt32[Array, "seeds 2"],
    count: Int[Array, ""],
    x: Float[Array, "seeds B n"],
    lower: Float[Array, "n"],
    upper: Float[Array, "n"],
) -> Float[Array, "seeds B n"]:
    """A neighbour of each point, or else any random points."""
    space = discrete.Space(lower, upper, signature, np.ones(signature.n_var, bool))

    def of_seed(words: Array, points: Array) -> Array:
        style_key, move_key = random.split(run_key(words, count, RENEWAL))
        if anywhere:
            draws, densities = random.uniforms(move_key, points.shape, (len(points), 1))
            return valid_points(draws, densities, lower, upper, signature)
        style = random.below(style_key, len(discrete.STYLES), (len(points),))
        return discrete.one_move(move_key, points, points, style, space)

    return jax.vmap(of_seed)(keys, x)
