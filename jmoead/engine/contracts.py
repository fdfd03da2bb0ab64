"""The shapes that a user's own part or function must return."""

from typing import TypeVar

import jax
import jax.numpy as jnp
from jaxtyping import PyTree

Value = TypeVar("Value")


def checked(part: object, role: str, value: Value, like: PyTree) -> Value:
    """`value`, if its arrays have the shapes of those in `like`; see also `shaped`.

    Raises:
        ValueError: If not. The message names the part, its role and the array.
    """
    if getattr(part, "__module__", "").startswith("jmoead."):
        return value  # The library's own parts need not wait for chex to load.
    import chex

    name = getattr(getattr(part, "func", part), "__name__", type(part).__name__)
    fault = f"The {role} {name} returned"
    chex.assert_trees_all_equal_structs(
        value, like, custom_message=f"{fault} another structure", exception_type=ValueError
    )
    for (path, got), wanted in zip(
        jax.tree.leaves_with_path(value), jax.tree.leaves(like), strict=True
    ):
        what, shape = jax.tree_util.keystr(path).lstrip(".") or "an array", jnp.shape(wanted)
        message = f"{fault} {what} of shape {jnp.shape(got)}, but must return shape {shape}"
        options = {"include_default_message": False, "exception_type": ValueError}
        chex.assert_shape(jnp.asarray(got), shape, custom_message=message, **options)
    return value


def shaped(*shape: int) -> jax.ShapeDtypeStruct:
    """Stands for an array of this shape."""
    return jax.ShapeDtypeStruct(shape, jnp.float32)
