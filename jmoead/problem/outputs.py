"""How the values that a problem's functions return are read."""

from collections.abc import Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jmoead._checks import warn_user

BOOLEAN_EQUALITY = (
    "The equalities returned a bool. Return the difference of the two sides instead, such as "
    "`x.sum() - 1` for `x.sum() == 1`."
)


def in_order(role: str, output: Mapping[str, Any], names: Sequence[str]) -> list[Any]:
    """The entries of a returned dict."""
    if set(output) != set(names):
        raise ValueError(f"The {role} must have the keys {list(names)}, got {list(output)}.")
    return [output[name] for name in names]


def as_vector(role: str, output: object, dtype: np.dtype) -> tuple[Float[Array, "k"], bool]:
    """What a JAX function returned for one point as a vector, and whether any of it is a bool.

    Raises:
        ValueError: Unless it is a number, a vector, or a tuple or list of those.
    """
    pieces = output if isinstance(output, tuple | list) else [output]
    parts = [_as_array(piece, dtype) for piece in pieces]
    shapes = [part.shape for part in parts]
    if any(len(shape) > 1 for shape in shapes):
        found = f"shapes {shapes}" if pieces is output else f"shape {shapes[0]}"
        raise ValueError(
            f"The {role} must map one x to a vector, or to a tuple of numbers and vectors, but "
            f"returned {found}."
        )
    if role == "objectives" and len(set(shapes)) == 1 < len(shapes) and parts[0].size > 1:
        raise ValueError(
            f"The objectives returned {len(parts)} vectors of shape {shapes[0]}, as if a sum or "
            "an index were missing. If every entry is an objective, use jnp.concatenate."
        )
    has_bool = any(part.dtype == bool for part in parts)
    if not any(shapes):
        return jnp.atleast_1d(jnp.asarray(output, dtype)), has_bool
    vectors = [jnp.atleast_1d(jnp.asarray(part, dtype)) for part in parts]
    return jnp.concatenate(vectors), has_bool


def _as_array(part: object, dtype: np.dtype) -> Array | np.ndarray | np.generic:
    if part is None or isinstance(part, dict | str):
        raise ValueError(f"A problem's functions must return numbers, got {type(part).__name__}.")
    if isinstance(part, int | float):
        return np.asarray(part)  # JAX would refuse an integer beyond 32 bits.
    if isinstance(part, tuple | list):  # Strict promotion would refuse entries of several types.
        kinds = {np.dtype(getattr(leaf, "dtype", type(leaf))) for leaf in jax.tree.leaves(part)}
        return jnp.asarray(part, dtype if len(kinds) > 1 else None)
    return part if isinstance(part, Array | np.ndarray | np.generic) else jnp.asarray(part)


def warn_of_boolean_constraints() -> None:
    """Say that True is read as violated, which is the opposite of what `x[0] <= 1` suggests."""
    warn_user(
        "A constraint returned a bool. Constraints are met where they are <= 0, so True (1) is "
        "read as violated and False (0) as met. Return the amount of violation instead, such as "
        "`stress - limit` for `stress <= limit`; that also guides the search. If True does mean "
        "violated, convert it to a float to silence this warning."
    )
