"""Reading `seed=`."""

from collections.abc import Iterable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, UInt32

from jmoead._arrays import is_traced
from jmoead.engine.state import key_words

MAX_SEEDS = 1_000_000


def read_seeds(seed: Any) -> tuple[UInt32[Array | np.ndarray, "seeds 2"], bool]:
    """The key of each run, and whether the result keeps its axis of seeds."""
    words = _words(seed)
    if words.ndim > 2:
        raise ValueError(
            f"seed must be one seed or a flat sequence of them, got shape {words.shape[:-1]}."
        )
    if words.size == 0:
        raise ValueError("seed is empty: give at least one seed.")
    return (words if is_traced(words) else np.asarray(words)).reshape(-1, 2), words.ndim == 2


def _words(seed: Any) -> Any:
    if isinstance(seed, jax.Array | np.ndarray):
        is_key = jnp.issubdtype(seed.dtype, jax.dtypes.prng_key)
        # Two unsigned words are a legacy key, as they are to JAX.
        if is_key or seed.ndim == 0 or (seed.dtype == np.uint32 and seed.shape[-1] == 2):
            return key_words(seed)
        if is_traced(seed):
            return jax.vmap(_words)(seed)
        seed = np.asarray(seed).tolist()
    if isinstance(seed, str | bytes) or not isinstance(seed, Iterable):
        return key_words(seed)
    rows: list[Any] = []
    for one in seed:
        if len(rows) == MAX_SEEDS:
            raise ValueError(f"The number of seeds is limited to {MAX_SEEDS:,}.")
        rows.append(_words(one))
    return jnp.stack(rows) if is_traced(rows) else np.array(rows, np.uint32)
