"""Seeds and keys of any kind, as pairs of words."""

import functools
import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, UInt32

from jmoead import _checks
from jmoead._kernels import random
from jmoead._kernels.tracing import is_traced

KEY_WIDTHS = (1, 2, 4)
"""The words in a key of each of JAX's generators."""


def key_for_each(words: UInt32[Array, "*lead 2"], shape: tuple[int, ...]) -> UInt32[Array, "... 2"]:
    """A key for each point of an array. Each given key serves the points under its own index."""
    lead = words.shape[:-1]
    if shape[: len(lead)] != lead:
        raise ValueError(f"Keys of shape {lead} do not fit points of shape {shape}.")
    if shape == lead:
        return words

    def split(pair: Array) -> Array:
        return jax.random.key_data(random.split(random.as_key(pair), math.prod(shape[len(lead) :])))

    return jax.vmap(split)(words.reshape(-1, 2)).reshape(*shape, 2)


def key_words(seed: Any) -> UInt32[Array, "... 2"]:
    """The two words behind an integer seed, a JAX key or a legacy `PRNGKey`."""
    if random.is_key(seed):
        return _two_words(jax.random.key_data(seed))
    if getattr(seed, "dtype", None) == np.uint32 and seed.ndim and seed.shape[-1] in KEY_WIDTHS:
        return _two_words(seed)
    if is_traced(seed):
        return jax.random.key_data(jax.random.key(seed, impl="threefry2x32"))
    number = _checks.whole_number("seed", seed, least=0, most=2**64 - 1)
    return np.array(divmod(number, 2**32), np.uint32)  # type: ignore[return-value]


def _two_words(words: UInt32[Array, "... w"]) -> UInt32[Array, "... 2"]:
    if words.shape[-1] == 2:
        return words
    if words.shape[-1] == 1:
        return jnp.concatenate([jnp.zeros_like(words), words], axis=-1)
    return jnp.vectorize(_condensed, signature="(w)->(2)")(words)


def _condensed(words: UInt32[Array, "w"]) -> UInt32[Array, "2"]:
    """A digest of a long key. An rbg key is a threefry key twice over, and gives that key's run."""
    key = functools.reduce(jax.random.fold_in, words[:-2], random.as_key(words[-2:]))
    return jnp.where(jnp.array_equal(words[:-2], words[-2:]), words[-2:], jax.random.key_data(key))
