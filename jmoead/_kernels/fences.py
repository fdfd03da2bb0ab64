"""Keeping XLA from fusing two stages.

Its CPU backend fuses eagerly. A fused loop that holds a gather, or whose rows are short, is left
scalar, and a cheap array is computed again for each reader. Either can cost five times the time.
"""

from typing import TypeVar

import jax

Tree = TypeVar("Tree")


def fence(tree: Tree) -> Tree:
    """`tree`, computed once and in full before anything reads it."""
    return jax.lax.optimization_barrier(tree)
