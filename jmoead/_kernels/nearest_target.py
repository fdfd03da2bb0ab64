"""The nearest of many points, in linear memory."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

Term = Callable[[Array], Array]
"""What a difference in one coordinate, target - origin, adds to a distance."""


def nearest_target(
    origins: Float[Array, "k m"],
    targets: Float[Array, "n m"],
    usable: Bool[Array, "n"],
    term: Term,
    *,
    skip_own: bool = False,
) -> Int[Array, "k"]:
    """`jnp.where(usable, term(targets[None] - origins[:, None]).sum(-1), jnp.inf).argmin(1)`.

    `skip_own` leaves out the diagonal of that table. An origin with no target at a finite distance
    gets the first usable one. The targets pass one at a time, so the table is never held.
    """
    columns = jnp.unstack(jax.lax.stop_gradient(origins), axis=1)
    targets = jnp.where(usable[:, None], jax.lax.stop_gradient(targets), jnp.inf)

    def visit(index: Array, best: tuple[Array, Array]) -> tuple[Array, Array]:
        least, nearest = best
        distance = sum(term(targets[index, j] - column) for j, column in enumerate(columns))
        if skip_own:
            distance = jnp.where(jnp.arange(len(origins)) == index, jnp.inf, distance)
        return jnp.minimum(distance, least), jnp.where(distance < least, index, nearest)

    first = jnp.full(len(origins), jnp.inf, origins.dtype), jnp.full(len(origins), usable.argmax())
    return jax.lax.fori_loop(0, len(targets), visit, first)[1]
