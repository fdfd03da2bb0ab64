"""Making a batch of children with the operators of `jmoead.variation`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypedDict

import jax.numpy as jnp
from jaxtyping import Array, Float, Int, PRNGKeyArray, PyTree

from jmoead import _checks, variation
from jmoead._kernels import random
from jmoead._kernels.rows import take
from jmoead._kernels.tables import clip_table, repeat_row
from jmoead.engine.context import Context
from jmoead.engine.contracts import checked

Points = Float[Array, "B n"]


class SharedOptions(TypedDict, total=False):
    """Those of `jmoead.Options` that the rivals of MOEA/D take too."""

    batch_size: int | None
    crossover: Callable
    mutation: Callable
    repair: Callable
    constraint_rule: Callable


@dataclass(frozen=True)
class Operators:
    """Crossover, then mutation, then repair."""

    crossover: Callable = variation.sbx
    mutation: Callable = variation.polynomial
    repair: Callable = variation.clip

    def __post_init__(self) -> None:
        for role in ("crossover", "mutation", "repair"):
            _checks.function(role, getattr(self, role))

    def __call__(
        self,
        key: PRNGKeyArray,
        x: Float[Array, "N n"],
        parents: Int[Array, "B"],
        mates: Int[Array, "2 B"],
        context: Context,
        memory: PyTree = None,
    ) -> Points:
        """One child for each parent, inside the box whatever the repair does."""
        parent = take(x, parents)
        lower, upper = repeat_row((context.lower, context.upper), parent.shape)
        child = self.vary(random.split(key, 3), parent, take(x, mates), lower, upper, memory)
        return clip_table(checked(self, "breeding", child, parent), lower, upper)

    def vary(
        self,
        keys: PRNGKeyArray,
        parent: Points,
        mates: Float[Array, "2 B n"],
        lower: Points,
        upper: Points,
        memory: PyTree,
    ) -> Points:
        """The children. There are three keys, one for each operator."""

        def apply(role: str, key: PRNGKeyArray, *points: Array) -> Points:
            operator = getattr(self, role)
            child = jnp.asarray(operator(key, *points, lower, upper), parent.dtype)
            return checked(operator, role, child, parent)

        child = apply("mutation", keys[1], apply("crossover", keys[0], parent, mates))
        return apply("repair", keys[2], child, parent)
