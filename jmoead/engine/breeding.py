"""Making a batch of children with the operators of `jmoead.variation`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
from jaxtyping import Array, Float, Int, PRNGKeyArray

from jmoead import _checks, variation
from jmoead._kernels import random
from jmoead._kernels.compiling import fence
from jmoead._kernels.rows import take
from jmoead.engine.context import Context
from jmoead.engine.replacement import Contest
from jmoead.engine.search import Search


@dataclass(frozen=True)
class Breeding:
    """Crossover, then mutation, then repair."""

    crossover: Callable = variation.sbx
    mutation: Callable = variation.polynomial
    repair: Callable = variation.clip

    def __post_init__(self) -> None:
        for role in ("crossover", "mutation", "repair"):
            _checks.function(role, getattr(self, role))

    def init(self, search: Search, context: Context) -> Any:
        """This part's memory."""
        return None

    def learn(self, key: PRNGKeyArray, contest: Contest, winners: Int[Array, "N"]) -> Any:
        """The memory after a contest in which subproblem i took child `winners[i]`."""
        return contest.search.breeding

    def __call__(
        self,
        key: PRNGKeyArray,
        x: Float[Array, "N n"],
        parents: Int[Array, "B"],
        mates: Int[Array, "2 B"],
        context: Context,
        memory: Any = None,
    ) -> Float[Array, "B n"]:
        """One child for each parent, inside the box whatever the repair does."""
        keys, shape = fence(random.split(key, 3)), (len(parents), x.shape[1])
        parent, pair = take(x, parents), take(x, mates)
        # XLA moves a gather out of the loop, but would repeat a broadcast at every step.
        box = take((context.lower, context.upper), jnp.arange(parent.size) % shape[1])
        parent, pair, box = fence((parent, pair, box))
        lower, upper = (bound.reshape(shape) for bound in box)

        child = self.vary(keys, parent, pair, lower, upper, memory)
        # Ending on a flat array makes all of the above one long loop, which vectorises for any n.
        return fence(jnp.clip(child.ravel(), *box)).reshape(shape)

    def vary(
        self,
        keys: PRNGKeyArray,
        parent: Array,
        mates: Array,
        lower: Array,
        upper: Array,
        memory: Any,
    ) -> Float[Array, "B n"]:
        """Apply the three operators, with a key for each."""
        child = _like(parent, "crossover", self.crossover(keys[0], parent, mates, lower, upper))
        child = _like(parent, "mutation", self.mutation(keys[1], child, lower, upper))
        return _like(parent, "repair", self.repair(keys[2], child, parent, lower, upper))


def _like(parent: Float[Array, "B n"], role: str, child: Array) -> Float[Array, "B n"]:
    child = jnp.asarray(child, parent.dtype)
    if child.shape != parent.shape:
        raise ValueError(f"The {role} must return shape {parent.shape}, got {child.shape}.")
    return child
