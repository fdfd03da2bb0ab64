"""Branches and loops. On an accelerator, each one that depends on a value waits for the host."""

from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Int, PyTree

from jmoead._kernels.fences import fence
from jmoead._kernels.platforms import on_accelerator, per_platform

State = TypeVar("State")
Input = TypeVar("Input")

_LENGTHS = 5, 25
LONGEST_STRETCH = _LENGTHS[-1]


@per_platform
def update_if(due: Bool[Array, ""], update: Callable[[State], State], state: State) -> State:
    """`update(state) if due else state`, for work so light that an accelerator always does it."""
    if on_accelerator():
        return jax.tree.map(lambda new, old: jnp.where(due, new, old), update(state), state)
    return jax.lax.cond(due, update, lambda same: same, state)


@per_platform
def until_settled(
    step: Callable[[State], tuple[State, Bool[Array, ""]]], state: State, rounds: int | None
) -> State:
    """Repeat `step`, which also tells whether more is to come, until nothing is.

    Unless `rounds` is None, an accelerator takes just so many steps.
    """
    if on_accelerator() and rounds is not None:
        return jax.lax.fori_loop(0, rounds, lambda _, now: step(now)[0], state)
    start = state, jnp.array(True)
    return jax.lax.while_loop(lambda now: now[1], lambda now: step(now[0]), start)[0]


def repeat_at_most(count: Int[Array, ""], step: Callable[[State], State], state: State) -> State:
    """Take 25 steps or 5, in a loop of known length, or else all `count` of them.

    Even a single step stays in a loop, so that it compiles, and rounds, as those of the others do.
    """

    def loop_of(length: Array | int) -> Callable[[State], State]:
        return lambda state: jax.lax.fori_loop(0, length, lambda _, now: step(now), state)

    longest = jnp.sum(count >= jnp.array(_LENGTHS))
    return jax.lax.switch(longest, [loop_of(count), *map(loop_of, _LENGTHS)], state)


def isolated(function: Callable[[Input], State], x: Input) -> tuple[Input, State]:
    """`x, function(x)`. On a CPU no kernel of the function fuses with the code around it."""
    x = fence(x)
    return x, fence(function(x))


def as_in_a_loop(function: Callable[[Input], State], x: Input, once: Int[Array, ""]) -> State:
    """`function(x)`, with the bits that it has when `isolated` in a loop where only x varies.

    XLA moves the work that does not depend on x out of such a loop. A product that it moves is
    rounded, where otherwise it could fuse with a sum. `once` is 1, which XLA must not know.
    """

    def trip(count: Array, _: State) -> State:
        return isolated(function, fence((x, count))[0])[1]

    blank = jax.tree.map(jnp.zeros_like, jax.eval_shape(function, x))
    return jax.lax.fori_loop(0, once, trip, blank)


@per_platform
def map_solver(solve: Callable[..., PyTree[Array]], *batches: PyTree[Array]) -> PyTree[Array]:
    """`jax.vmap(solve)(*batches)`, for a function that loops until it converges.

    A CPU takes the rows one at a time: it gains nothing from a batch, in which every row would
    wait for the slowest.
    """
    if on_accelerator():
        return jax.vmap(solve)(*batches)
    return jax.lax.map(lambda row: solve(*row), batches)
