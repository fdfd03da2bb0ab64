"""Keeping XLA from fusing or folding what is better left apart."""

from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import DTypeLike

from jmoead._kernels.platforms import on_accelerator, per_platform

Tree = TypeVar("Tree")


def stored(tree: Tree) -> Tree:
    """`tree`, computed once and in full before anything reads it.

    XLA may otherwise compute it again for each reader, and round it differently each time.
    """
    return jax.lax.optimization_barrier(tree)


def constant(array: np.ndarray, dtype: DTypeLike) -> jax.Array:
    """`asarray(array, dtype)`. XLA would take minutes to fold what is done with a large one."""
    return stored(jnp.asarray(array, dtype)) if array.size > 2**15 else jnp.asarray(array, dtype)


@per_platform
def fence(tree: Tree) -> Tree:
    """`tree`, which a CPU stores for the sake of speed. On an accelerator that would be a launch.

    The CPU backend fuses eagerly. A fused loop that holds a gather, or whose rows are short, is
    left scalar, and a cheap array is computed again for each reader. Either can cost five times the
    time.
    """
    return tree if on_accelerator() else stored(tree)
