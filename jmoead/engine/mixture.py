"""Three ways of breeding, each used in proportion to what it has lately gained."""

from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float, Int, PRNGKeyArray

from jmoead import _random
from jmoead._arrays import take
from jmoead._compile import fence
from jmoead.engine.breeding import Breeding
from jmoead.engine.context import Context
from jmoead.engine.replacement import NOBODY, Contest
from jmoead.engine.search import Search

SBX, WHOLE_DE, SPARSE_DE = range(3)
"""For separable problems, for linked variables, and for many local optima."""

_LEAST_SHARE = 0.1
_MEMORY = 0.9
_SCALES = (0.3, 0.8)
_SPARSE_RATE = 0.15
_DE_MUTATED = 0.5
_CLIPPED = 0.8


class Ledger(NamedTuple):
    """Each operator's recent share of the gains and of the children, and who breeds next."""

    gains: Float[Array, "3"]
    uses: Float[Array, "3"]
    operator: Int[Array, "B"]


@dataclass(frozen=True)
class Mixture(Breeding):
    """SBX, DE on all variables or DE on a few, by probability matching.

    Half of DE's children go unmutated, so that they can converge finely. Most children are clipped,
    which finds optima on a bound; the others get `repair`, which finds those near one.
    """

    def init(self, search: Search, context: Context) -> Ledger:
        shares = jnp.full(3, 1 / 3, context.lower.dtype)
        return Ledger(shares, shares, jnp.arange(context.batch_size) % 3)

    def vary(
        self,
        keys: PRNGKeyArray,
        parent: Array,
        mates: Array,
        lower: Array,
        upper: Array,
        memory: Ledger,
    ) -> Float[Array, "B n"]:
        choice_key, rate_key, cross_key = fence(_random.split(keys[0], 3))
        draws, operator = _random.uniform(choice_key, (4, len(parent))), memory.operator
        sparse = operator == SPARSE_DE
        scale = _SCALES[0] + (_SCALES[1] - _SCALES[0]) * draws[0]
        # A whole difference leads from one local optimum to another, where they are regular.
        scale = jnp.where(operator == SBX, 0, jnp.where(sparse & (draws[1] < 0.5), 1, scale))
        mutated = (operator == SBX) | (draws[2] < _DE_MUTATED)
        flags = sparse + 2 * mutated + 4 * (draws[3] < _CLIPPED)
        scale, flags = (_for_each_variable(row, parent.shape) for row in fence((scale, flags)))

        moves = (flags & 1 == 0) | (_random.uniform(rate_key, parent.shape) < _SPARSE_RATE)
        child = jnp.where(moves, parent + scale * (mates[0] - mates[1]), parent)
        child = jnp.where(scale == 0, self.crossover(cross_key, parent, mates, lower, upper), child)
        child = jnp.where(flags & 2 > 0, self.mutation(keys[1], child, lower, upper), child)
        return jnp.where(flags & 4 > 0, child, self.repair(keys[2], child, parent, lower, upper))

    def learn(self, key: PRNGKeyArray, contest: Contest, winners: Int[Array, "N"]) -> Ledger:
        search, child = contest.search, jnp.maximum(winners, 0)
        ledger: Ledger = search.breeding
        f = take(contest.children.f, child)
        gain = contest.held_scores - contest.decomposition.score(search, f, search.weights)
        if contest.context.constrained:
            held = contest.held_violations
            gain = jnp.where(held > 0, 1 - take(contest.violations, child) / held, gain)
        gain = jnp.where((winners != NOBODY) & (gain > 0), jnp.minimum(gain, 1), 0)

        operators = jnp.arange(3)[:, None]
        gained = jnp.where(take(ledger.operator, child) == operators, fence(gain), 0).sum(axis=1)
        gains = _MEMORY * ledger.gains + (1 - _MEMORY) * gained / (gained.sum() + 1e-30)
        used = (ledger.operator == operators).mean(axis=1, dtype=gains.dtype)
        uses = _MEMORY * ledger.uses + (1 - _MEMORY) * used
        returns = gains / (uses + 1e-3) + 1e-9
        shares = fence(_LEAST_SHARE + (1 - 3 * _LEAST_SHARE) * returns / returns.sum())
        draws = _random.uniform(key, ledger.operator.shape)
        return Ledger(gains, uses, (draws > shares[0]).astype(int) + (draws > 1 - shares[2]))


def _for_each_variable(values: Array, shape: tuple[int, ...]) -> Array:
    return fence(jnp.repeat(values, shape[1])).reshape(shape)
