"""Counter-based random numbers, cheap enough to draw one for every variable of every child.

Threefry costs more than all the rest of a MOEA/D step on a CPU. These functions hash a counter
with the two words of an ordinary JAX key instead, by the MurmurHash3 finaliser, which
fuses into the loop that uses the numbers. The keys stay valid for `jax.random`.
"""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int, PRNGKeyArray, UInt32

from jmoead._kernels.fences import fence
from jmoead._kernels.platforms import on_accelerator, per_platform
from jmoead._kernels.tracing import float_type

Shape = tuple[int, ...]


def _scramble(word: UInt32[Array, "..."]) -> UInt32[Array, "..."]:
    word = (word ^ (word >> 16)) * np.uint32(0x85EBCA6B)
    word = (word ^ (word >> 13)) * np.uint32(0xC2B2AE35)
    return word ^ (word >> 16)


@jax.jit
def _hash(key: PRNGKeyArray, counter: UInt32[Array, "..."]) -> UInt32[Array, "..."]:
    first, second = jax.random.key_data(key)
    return _scramble(_scramble(counter + first) ^ second)


def _count(shape: Shape) -> UInt32[Array, "..."]:
    return jnp.arange(math.prod(shape), dtype=jnp.uint32).reshape(shape)


def is_key(array: Any) -> bool:
    """Whether it holds typed keys, or stands for such an array. NumPy cannot hold those."""
    is_array = isinstance(array, jax.Array | jax.ShapeDtypeStruct)
    return is_array and jnp.issubdtype(array.dtype, jax.dtypes.prng_key)


def as_numbers(array: Any) -> Any:
    """The words of typed keys, and any other array as it is."""
    return jax.random.key_data(array) if is_key(array) else array


def as_key(words: UInt32[Array, "... 2"]) -> PRNGKeyArray:
    """The JAX key made of two words."""
    return jax.random.wrap_key_data(words, impl="threefry2x32")


def bits(key: PRNGKeyArray, shape: Shape = ()) -> UInt32[Array, "..."]:
    """Uniform 32-bit words."""
    return bits_at(key, _count(shape))


def bits_at(key: PRNGKeyArray, places: UInt32[Array, "..."]) -> UInt32[Array, "..."]:
    """`bits(key, (2**32,))[places]`. With a start and a stride from the key, one round will do."""
    start, stride = (_hash(key, np.uint32(word)) for word in range(2))
    return _scramble(start + (stride | 1) * places)


def split(key: PRNGKeyArray, count: int = 2) -> PRNGKeyArray:
    """Independent keys. Draw no numbers from a key that has been split."""
    return as_key(fence(_hash(key, _count((count, 2)))))


def fold_in(key: PRNGKeyArray, number: Int[Array, ""] | int) -> PRNGKeyArray:
    """Key `number` of an endless `split`."""
    return as_key(_hash(key, 2 * jnp.asarray(number, jnp.uint32) + np.arange(2, dtype=np.uint32)))


def uniform(key: PRNGKeyArray, shape: Shape = ()) -> Float[Array, "..."]:
    """Uniform on the open interval (0, 1), so that logarithms are finite."""
    return uniform_at(key, _count(shape))


def uniform_at(key: PRNGKeyArray, places: Int[Array, "..."]) -> Float[Array, "..."]:
    """`uniform(key, (2**32,))[places]`."""
    precision = 23 if float_type() == np.float32 else 31
    steps = (bits_at(key, places.astype(jnp.uint32)) >> (32 - precision)).astype(jnp.int32)
    return (steps.astype(float_type()) + 0.5) * 2.0**-precision


@per_platform
def parts(draw_at: Callable, key: PRNGKeyArray, *shapes: Shape) -> list[Array]:
    """Consecutive parts of the stream of `bits_at` or `uniform_at`. A CPU stores them at once."""
    *starts, total = np.cumsum([0, *map(math.prod, shapes)]).tolist()
    if on_accelerator():
        return [draw_at(key, start + _count(s)) for start, s in zip(starts, shapes, strict=True)]
    flat = jnp.split(fence(draw_at(key, _count((total,)))), starts[1:])
    return [part.reshape(shape) for part, shape in zip(flat, shapes, strict=True)]


def uniforms(key: PRNGKeyArray, *shapes: Shape) -> list[Float[Array, "..."]]:
    """Consecutive parts of one `uniform` stream, each for use in several places."""
    return parts(uniform_at, key, *shapes)


def normal(key: PRNGKeyArray, shape: Shape = ()) -> Float[Array, "..."]:
    """Standard normal."""
    return math.sqrt(2) * jax.lax.erf_inv(2 * uniform(key, shape) - 1)


def scale(draws: Float[Array, "..."], limit: Int[Array, "..."] | int) -> Int[Array, "..."]:
    """Turn uniform draws into uniform integers in [0, limit)."""
    return jnp.minimum((draws * jnp.asarray(limit, draws.dtype)).astype(int), limit - 1)


def below(key: PRNGKeyArray, limit: Int[Array, "..."] | int, shape: Shape) -> Int[Array, "..."]:
    """Uniform integers in [0, limit)."""
    return scale(uniform(key, shape), limit)
