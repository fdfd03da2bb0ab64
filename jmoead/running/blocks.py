"""Spreading seeds over the cores."""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import numpy as np

_BLOCK_NUMBERS = 60_000
"""Variables bred in one step of one block: enough to hide overheads, few enough to stay in cache."""


def n_cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Blocks:
    """Equal blocks of seeds, so that one compiled program serves them all, a thread to a core."""

    def __init__(self, n_seeds: int, numbers_per_seed: int) -> None:
        self.n_seeds = n_seeds
        self.workers = min(n_cores(), n_seeds)
        largest = max(1, min(16, _BLOCK_NUMBERS // numbers_per_seed))
        rounds = math.ceil(n_seeds / (largest * self.workers))
        self.size = math.ceil(n_seeds / (rounds * self.workers))

    def split(self, tree: Any) -> list[Any]:
        """Cut along the seed axis; the last block is filled up by repeating seeds."""
        rows = np.resize(np.arange(self.n_seeds), (math.ceil(self.n_seeds / self.size), self.size))
        return [jax.tree.map(lambda leaf, at=at: np.asarray(leaf)[at], tree) for at in rows]

    def map(self, function: Callable[[Any], Any], blocks: list[Any]) -> list[Any]:
        """Call `function` on every block and wait for it."""
        x64 = jax.config.jax_enable_x64

        def work(block: Any) -> Any:
            with jax.enable_x64(x64):  # The setting is local to a thread.
                return jax.block_until_ready(function(block))

        with ThreadPoolExecutor(self.workers) as pool:
            return list(pool.map(work, blocks))

    def join(self, blocks: list[Any]) -> Any:
        """Undo `split`."""
        return jax.device_put(
            jax.tree.map(lambda *leaves: np.concatenate(leaves)[: self.n_seeds], *blocks)
        )
