"""The state of a loop by hand, which has one structure from `init` on, so that `lax.scan` takes it.

One trace of a loop's body serves all of its steps. There the first points are asked for in batches
of the usual size, and the search begins once all of them have been told.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PyTree

from jmoead._kernels.tracing import blank_like
from jmoead.engine.state import Opening, State

Ask = Callable[[State], tuple[Float[Array, "B n"], State]]
Tell = Callable[..., State]


def as_carry(first: State, tell: Tell) -> State:
    """A first state with room for all that `tell` will put into it."""
    x, signature = first.first_points, first.signature
    assert x is not None
    f, g = (jnp.zeros((len(x), width)) for width in (signature.n_obj, signature.n_constraints))
    state = first._replace(first_points=None)
    begun = blank_like(lambda: tell(state, x, f, g))
    opening = Opening(x, f, g, first.known, told=None)
    return state._replace(
        known=None, first_violations=begun.first_violations, search=begun.search, opening=opening
    )


def tell_first(state: State, tell: Tell, x: Array, f: Array, g: Array) -> State:
    """After the values of all first points."""
    opening = _opening(state)
    unbegun = state._replace(known=opening.known, first_violations=None, search=None, opening=None)
    return tell(unbegun, x, f, g)._replace(opening=opening._replace(told=np.uint32(opening.size)))


def ask_any(state: State, ask: Ask, batch_size: int) -> tuple[Float[Array, "B n"], State]:
    """The next batch, of the first points or of children. Repeats fill the last of the former."""
    opening, bare = _opening(state), state._replace(opening=None)

    def first_points() -> tuple[Array, State]:
        points = opening.x if len(opening.x) or opening.known is None else opening.known.x
        x = points.at[opening.rows(batch_size)].get(mode="clip")
        return x, bare._replace(asked=x, losses=blank_like(lambda: ask(bare)[1].losses))

    x, after = jax.lax.cond(state.has_begun, lambda: ask(bare), first_points)
    return x, after._replace(opening=opening)


def tell_any(state: State, tell: Tell, x: Array, f: Array, g: Array, derivatives: PyTree) -> State:
    """After the values of what `ask_any` gave."""
    opening = _opening(state)

    def collect() -> State:
        rows = opening.rows(len(x))
        all_x, all_f, all_g = (
            table.at[rows].set(new, mode="drop")
            for table, new in zip(opening[:3], (x, f, g), strict=True)
        )
        fuller = opening._replace(x=all_x, f=all_f, g=all_g, told=rows[-1] + 1)
        now = state._replace(losses=None, opening=fuller)
        return jax.lax.cond(now.has_begun, lambda: tell_first(now, tell, *fuller[:3]), lambda: now)

    def step() -> State:
        return tell(state._replace(opening=None), x, f, g, derivatives)._replace(opening=opening)

    return jax.lax.cond(state.has_begun, step, collect)


def _opening(state: State) -> Opening:
    assert state.opening is not None
    return state.opening
