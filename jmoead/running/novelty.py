"""Spending the calls of a host function on designs that it has not been given before."""

import functools
import hashlib
import math

import jax
import numpy as np
from jaxtyping import Array, Float, Int, UInt32, UInt64

from jmoead._kernels import random
from jmoead._kernels.compiling import compiled
from jmoead.engine import discrete
from jmoead.engine.algorithm import RENEWAL, run_key
from jmoead.problem.sampling import valid_points
from jmoead.problem.signature import Signature
from jmoead.running.job import Job

_NEAR_TRIES = 3
"""These start from the repeated point. Each later one goes on from the last, and so leads away."""
_WALK_TRIES = 24
"""After these, where all around has been tried, points are drawn from the whole space."""
_TRIES = 32
NOT_EVALUATED = 0
_COUNTLESS = 2**63


class Novelty:
    """Replaces each repeated point by a new one nearby. Every seed has its own memory."""

    def __init__(self, job: Job) -> None:
        self._job, n_seeds = job, len(job.keys)
        self._space = Designs(job.setup.lower, job.setup.upper, job.setup.signature)
        self._cursors = [0] * n_seeds
        known = digests_of(job.initial.known.x).tolist() if job.initial else []
        self._seen = [set(known) for _ in range(n_seeds)]

    def remember(self, digests: UInt64[np.ndarray, "seeds k"]) -> None:
        """Take in the designs of an earlier call."""
        for seen, row in zip(self._seen, digests, strict=True):
            seen.update(row[row != NOT_EVALUATED].tolist())

    def renewed(
        self, x: np.ndarray, running: np.ndarray, step: int
    ) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray]]:
        """The points of all seeds without repeats; their digests; the seeds with no design left.

        A row that holds no point to evaluate has the digest `NOT_EVALUATED`.
        """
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
                digests[seed, row] = self._taken(seed, int(digests_of(x[seed, row])))

        is_stuck = running & pending.any(axis=1) & (digests == NOT_EVALUATED).all(axis=1)
        return x, (digests, self._is_complete() | is_stuck)

    def _claim(self, x: np.ndarray, rows: np.ndarray, digests: np.ndarray) -> np.ndarray:
        """Note the new points among `rows`, and return the others."""
        pairs = zip(np.nonzero(rows)[0].tolist(), digests_of(x[rows]).tolist(), strict=True)
        digests[rows] = np.array([self._taken(seed, digest) for seed, digest in pairs], np.uint64)
        return rows & (digests == NOT_EVALUATED)

    def _taken(self, seed: int, digest: int) -> int:
        if digest in self._seen[seed]:
            return NOT_EVALUATED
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


def digests_of(x: Float[Array | np.ndarray, "... n"]) -> UInt64[np.ndarray, "..."]:
    """A hash of each design, which is never `NOT_EVALUATED`."""
    rows = np.ascontiguousarray(x).reshape(-1, x.shape[-1]) + 0.0  # The sum turns -0.0 into 0.0.
    texts = rows.view(f"V{rows.shape[1] * rows.itemsize}").ravel().tolist()
    hashes = b"".join([hashlib.blake2b(text, digest_size=8).digest() for text in texts])
    return np.maximum(np.frombuffer(hashes, ">u8"), 1).reshape(x.shape[:-1])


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
