"""Reading `seed=`."""

from collections.abc import Iterable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, UInt32

from jmoead._kernels.random import is_key
from jmoead._kernels.tracing import is_traced
from jmoead.problem.keys import KEY_WIDTHS, key_words

MAX_SEEDS = 1_000_000


def read_seeds(seed: object) -> tuple[UInt32[Array | np.ndarray, "seeds 2"], bool]:
    """The key of each run, and whether the result keeps its axis of seeds."""
    words = _words(seed)
    if words.ndim > 2:
        raise ValueError(
            f"seed must be one seed or a flat sequence of them, got shape {words.shape[:-1]}."
        )
    if words.size == 0:
        raise ValueError("seed is empty: give at least one seed.")
    return (words if is_traced(words) else np.asarray(words)).reshape(-1, 2), words.ndim == 2


def _words(seed: object) -> Any:
    if isinstance(seed, jax.Array | np.ndarray):
        if is_key(seed) or seed.ndim == 0 or _is_legacy_key(seed):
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


def _is_legacy_key(array: Array | np.ndarray) -> bool:
    """Whether the last axis holds the words of one key, and not several integer seeds."""
    width = array.shape[-1]
    if array.dtype != np.uint32 or width not in KEY_WIDTHS:
        return False
    if width == 2 or array.ndim > 1:
        return True
    if array.shape == jax.eval_shape(lambda: jax.random.PRNGKey(0)).shape:
        return True
    # An rbg key repeats its first half, which a list of seeds has no reason to do.
    return width == 4 and not is_traced(array) and array.tolist()[:2] == array.tolist()[2:]
