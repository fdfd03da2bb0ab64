"""Random points that are valid for each kind of variable."""

from typing import Any

import numpy as np
from jaxtyping import Array, ArrayLike, Float

from jmoead.problem.signature import Signature


def valid_points(
    draws: Float[Array | np.ndarray, "k n"],
    densities: Float[Array | np.ndarray, "k 1"],
    lower: Float[Array | np.ndarray, "n"],
    upper: Float[Array | np.ndarray, "n"],
    signature: Signature,
) -> Any:
    """Points from uniform draws on (0, 1), in NumPy or JAX. Each variable is evenly distributed.

    Each row sets its bits with a chance of its own. Fair coins would all set about half of them,
    and so crowd into the middle of a trade-off against their number.
    """
    low, high = lower[None], upper[None]
    xp, integer = draws.__array_namespace__(), np.array([signature.integer])
    x = low + draws * (high - low + integer.astype(draws.dtype))
    x = xp.where(integer, xp.floor(x), x)
    if integer.any():
        is_bit = integer & ~signature.columns("choice", "permutation")[None] & (high - low == 1)
        x = xp.where(is_bit, xp.where(draws < densities, high, low), x)
    if (is_log := signature.columns("log")[None]).any():
        start, end = (xp.log(xp.where(is_log, bound, 1)) for bound in (low, high))
        x = xp.where(is_log, xp.exp(start + draws * (end - start)), x)
    for block in signature.blocks_of("permutation"):
        x = block.written(x, xp.argsort(draws[:, block.columns], axis=1).astype(x.dtype))
    for block in signature.blocks_of("simplex"):
        gaps = -xp.log(draws[:, block.columns])
        x = block.written(x, gaps / gaps.sum(axis=1, keepdims=True))
    return xp.clip(x, low, high)


def probe_points(count: int, lower: ArrayLike, upper: ArrayLike, signature: Signature) -> Any:
    """The same valid points at every call, in NumPy's float64."""
    draws = np.random.default_rng(0).uniform(1e-9, 1, (count, signature.n_var + 1))
    box = np.asarray(lower, float), np.asarray(upper, float)
    return valid_points(draws[:, 1:], draws[:, :1], *box, signature)
