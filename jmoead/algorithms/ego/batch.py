"""Choosing a batch among the solutions of the subproblems."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jmoead._kernels import random
from jmoead._kernels.rows import choose, join
from jmoead.algorithms.ego import subproblems
from jmoead.algorithms.ego.cube import Points
from jmoead.algorithms.ego.improvement import NOTHING, Improvement

_CYCLE = 3
"""One round in so many may widen the front. The others fill it in and move it forward."""
_AMPLE_PER_VARIABLE = 8
"""From so many points on, a model fitted along the front is too sure of what lies off it."""
_CANDIDATES_PER_SUBPROBLEM = 4
_LEAST_SUBPROBLEMS = 32


class Plan(NamedTuple):
    """The sizes of a step. Each round solves all subproblems anew and then takes some points."""

    rounds: int
    per_round: int
    n_subproblems: int

    @classmethod
    def of(cls, batch_size: int) -> "Plan":
        per_round = math.ceil(batch_size / _CYCLE)
        return cls(
            math.ceil(batch_size / per_round), per_round, max(_LEAST_SUBPROBLEMS, 4 * per_round)
        )


def next_batch(
    key: PRNGKeyArray,
    improvement: Improvement,
    near_reference: Float[Array, "m"],
    solutions: Points,
    step: Int[Array, ""],
    plan: Plan,
) -> tuple[Float[Array, "B n"], Points]:
    """The points of all rounds, and the last solutions of the subproblems.

    Each point is believed to turn out as predicted. That closes its gap and takes the doubt from
    its surroundings, which spreads the batch.
    """
    cube, first_spare = improvement.surrogate.cube, len(improvement.is_best)
    n_best, count = improvement.is_best.sum(), plan.n_subproblems
    size = plan.rounds * plan.per_round
    if size > 1:
        improvement = improvement._replace(
            surrogate=improvement.surrogate.with_spare_rows(size),
            is_best=jnp.pad(improvement.is_best, (0, size)),
            is_known=jnp.pad(improvement.is_known, (0, size)),
        )

    def one_round(carry: tuple[Improvement, Points], number: Array) -> tuple[tuple, Array]:
        improvement, solutions = carry
        widens = (step * plan.rounds + number) % _CYCLE == 0

        def aimed(now: Improvement) -> Improvement:
            gaps = now.gaps.below(jnp.where(widens, jnp.inf, near_reference))
            is_bold = widens & (now.is_known.sum() >= _AMPLE_PER_VARIABLE * len(cube.lower))
            boldness = jnp.where(is_bold, 2.0, 1.0)
            return now._replace(gaps=gaps, has_floor=now.has_floor & ~widens, boldness=boldness)

        places, pool_key = improvement.surrogate.places, random.fold_in(key, number)
        pool = subproblems.candidates(
            pool_key, cube, places, n_best, _CANDIDATES_PER_SUBPROBLEM * count
        )
        pool = cube.scaled(cube.points(join(pool, solutions)))
        solutions, starts = subproblems.solve(aimed(improvement), pool, count)
        # Rounding may take a solution back to a known design, so some starts stand by.
        x = cube.points(join(solutions, starts[: count // 4]))
        offers = cube.scaled(x)

        def take_one(now: Improvement, place: Array) -> tuple[Improvement, Array]:
            gain = jnp.nan_to_num(aimed(now).of_hypervolume(offers), nan=NOTHING)
            best = jnp.where(_is_new(now, offers), gain, -jnp.inf).argmax()
            row = first_spare + number * plan.per_round + place
            return _believing(now, offers[best], row) if size > 1 else now, x[best]

        improvement, taken = jax.lax.scan(take_one, improvement, jnp.arange(plan.per_round))
        return (improvement, solutions), taken

    (_, solutions), x = jax.lax.scan(one_round, (improvement, solutions), jnp.arange(plan.rounds))
    return x.reshape(size, -1), solutions


def _is_new(improvement: Improvement, places: Points) -> Bool[Array, "k"]:
    """Under noise, a design is worth repeating."""
    surrogate = improvement.surrogate
    differs = (places[:, None] != surrogate.places[None]).any(axis=2) | ~improvement.is_known[None]
    return differs.all(axis=1) | surrogate.cube.signature.stochastic


def _believing(improvement: Improvement, place: Float[Array, "n"], row: Array) -> Improvement:
    surrogate, n_obj = improvement.surrogate, len(improvement.has_floor)
    predicted = surrogate.warp.invert(surrogate.predict(place[None]).mean)[:, 0]
    promised = choose((predicted[n_obj:] <= 0).all(), predicted[:n_obj], jnp.inf)
    return improvement._replace(
        surrogate=surrogate.believing(place, row),
        gaps=improvement.gaps.split(promised),
        is_known=improvement.is_known.at[row].set(True),
    )
