"""Four ways of breeding, each used in proportion to what it has lately gained."""

from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jmoead._kernels import random
from jmoead._kernels.compiling import fence
from jmoead._kernels.reductions import fold_all
from jmoead._kernels.rows import scatter_max, take
from jmoead.engine.breeding import Breeding
from jmoead.engine.context import Context
from jmoead.engine.replacement import NOBODY, Contest
from jmoead.engine.search import Search
from jmoead.engine.steps import Steps

OPERATORS = CROSSOVER, WHOLE_DE, SPARSE_DE, ONE_VARIABLE = range(4)
"""For separable problems, for linked variables, and two for many local optima."""

_LEAST_SHARES = (0.05, 0.12, 0.05, 0.2)
_MUTATED = (0.3, 0.15, 0.0, 0.0)
_MEMORY = 0.9
_SCALES = (0.3, 1.05)
_SPARSE_RATE = 0.3
_UNIFORM = 0.4
_CLIPPED = 0.7
_BLENDS, _SWAPS, _STEPS, _MUTATES, _CLIPS, _ALWAYS = (1 << bit for bit in range(6))
"""A child's recipe is one integer: these flags and, from the last on, a variable that must move."""


class Ledger(NamedTuple):
    """Each operator's recent share of the gains and of the children, and who breeds next."""

    gains: Float[Array, "4"]
    uses: Float[Array, "4"]
    operator: Int[Array, "B"]
    steps: Steps


@dataclass(frozen=True)
class Mixture(Breeding):
    """Crossover, DE on all variables, DE on a few or a step in one, by probability matching.

    Crossover is SBX, or at times uniform. Most children go unmutated, so that they can converge
    finely. Most are clipped, which finds optima on a bound; the others get `repair`, which finds
    those near one.
    """

    def init(self, search: Search, context: Context) -> Ledger:
        count, size = len(OPERATORS), context.batch_size
        shares = jnp.full(count, 1 / count, context.lower.dtype)
        return Ledger(shares, shares, jnp.arange(size) % count, Steps.untried(size))

    def vary(
        self,
        keys: PRNGKeyArray,
        parent: Array,
        mates: Array,
        lower: Array,
        upper: Array,
        memory: Ledger,
    ) -> Float[Array, "B n"]:
        recipe_key, rate_key, cross_key = fence(random.split(keys[0], 3))
        n_var = parent.shape[1]
        recipe, scale, rate = (
            fence(jnp.repeat(row, n_var)).reshape(parent.shape)
            for row in fence(_recipes(recipe_key, memory, n_var))
        )
        # As a gather, this leaves the loop of the run.
        column = fence(take(jnp.arange(n_var), jnp.arange(parent.size) % n_var))

        def has(flag: int) -> Bool[Array, "B n"]:
            return recipe & flag > 0

        moves = column.reshape(parent.shape) * _ALWAYS == recipe & -_ALWAYS
        moves |= random.uniform(rate_key, parent.shape) < rate
        difference = mates[0] - jnp.where(has(_SWAPS), parent, mates[1])
        difference = jnp.where(has(_STEPS), upper - lower, difference)
        child = jnp.where(moves, parent + scale * difference, parent)
        blend = self.crossover(cross_key, parent, mates, lower, upper)
        child = jnp.where(has(_BLENDS), blend, child)
        child = jnp.where(has(_MUTATES), self.mutation(keys[1], child, lower, upper), child)
        return jnp.where(has(_CLIPS), child, self.repair(keys[2], child, parent, lower, upper))

    def learn(self, key: PRNGKeyArray, contest: Contest, winners: Int[Array, "N"]) -> Ledger:
        ledger: Ledger = contest.search.breeding
        operator_key, step_key = random.split(key)
        child, gain = jnp.maximum(winners, 0), fence(_gains(contest, winners))

        operators = jnp.arange(len(OPERATORS))[:, None]
        gained = jnp.where(fence(take(ledger.operator, child)) == operators, gain, 0).sum(axis=1)
        gains = _MEMORY * ledger.gains + (1 - _MEMORY) * gained / (gained.sum() + 1e-30)
        used = (ledger.operator == operators).mean(axis=1, dtype=gains.dtype)
        uses = _MEMORY * ledger.uses + (1 - _MEMORY) * used
        returns = gains / (uses + 1e-3) + 1e-9
        shares = jnp.array(_LEAST_SHARES) + (1 - sum(_LEAST_SHARES)) * returns / returns.sum()
        draws = random.uniform(operator_key, ledger.operator.shape)
        operator = (draws > fence(jnp.cumsum(shares))[:-1, None]).sum(axis=0)

        # A move along the front wins places too, but says nothing about the length of its step.
        proves = (ledger.operator == ONE_VARIABLE) & _beats_parent(contest)
        best_gain = scatter_max(jnp.zeros_like(draws), child, gain)
        steps = ledger.steps.after(step_key, fence(jnp.where(proves, best_gain, 0)))
        return Ledger(gains, uses, operator, steps)


def _recipes(key: PRNGKeyArray, ledger: Ledger, n_var: int) -> tuple[Array, Array, Array]:
    """For each child its flags, the factor of its difference, and the share of variables moved."""
    size, kind, mutation, repair, place, share = random.uniform(key, (6, len(ledger.operator)))
    uses = crosses, _, sparse, steps = [ledger.operator == operator for operator in OPERATORS]
    swaps = crosses & (kind < _UNIFORM)
    mutated = sum(used * rate for used, rate in zip(uses, _MUTATED, strict=True))
    recipe = (
        _BLENDS * (crosses & ~swaps)
        + _SWAPS * swaps
        + _STEPS * steps
        + _MUTATES * (mutation < mutated)
        + _CLIPS * (repair < _CLIPPED)
        + _ALWAYS * random.scale(place, n_var)
    )
    # A whole difference leads from one local optimum to another, where they are regular.
    whole = swaps | (sparse & (kind < 0.5))
    scale = jnp.where(whole, 1, _SCALES[0] + (_SCALES[1] - _SCALES[0]) * size)
    scale = jnp.where(steps, jnp.sign(kind - 0.5) * ledger.steps.planned, scale)
    rate = jnp.where(sparse, _SPARSE_RATE * share, jnp.where(swaps, 0.5, ~steps))
    return recipe, scale, rate


def _gains(contest: Contest, winners: Int[Array, "N"]) -> Float[Array, "N"]:
    """What each subproblem gained, at most 1: in score, or else as a share of its violation."""
    search, child = contest.search, jnp.maximum(winners, 0)
    f = take(contest.children.f, child)
    gain = contest.held_scores - contest.decomposition.score(search, f, search.weights)
    if contest.context.constrained:
        held = contest.held_violations
        gain = jnp.where(held > 0, 1 - take(contest.violations, child) / held, gain)
    return jnp.where((winners != NOBODY) & (gain > 0), jnp.minimum(gain, 1), 0)


def _beats_parent(contest: Contest) -> Bool[Array, "B"]:
    parents = contest.search.brood.parents
    no_worse = fold_all(contest.children.f <= take(contest.search.population.f, parents))
    return no_worse | (contest.violations < take(contest.held_violations, parents))
