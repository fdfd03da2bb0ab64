"""Four ways of breeding, each used in proportion to what it has lately gained."""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jmoead._kernels import random
from jmoead._kernels.ordering import searchsorted
from jmoead._kernels.reductions import row_all
from jmoead._kernels.rows import scatter_max, sum_by_group, take
from jmoead._kernels.tables import repeat_column, repeat_row
from jmoead.algorithms.auto.steps import Steps
from jmoead.parts import Breeding, Context, Offspring, Search

OPERATORS = CROSSOVER, WHOLE_DE, SPARSE_DE, ONE_VARIABLE = range(4)
"""For separable problems, for linked variables, and two for many local optima."""

_LEAST_SHARES = (0.05, 0.12, 0.05, 0.2)
"""Of the children, for each operator, however little it gains."""
_MUTATION_RATES = (0.3, 0.15, 0.0, 0.0)
_FADING = 0.9
_DE_SCALES = (0.3, 1.05)
_MOST_SPARSE_RATE = 0.3
_UNIFORM_SHARE = 0.4
_CLIPPED_SHARE = 0.7


class Credit(NamedTuple):
    """Each operator's recent share of the gains and of the children, and who breeds next."""

    gains: Float[Array, "4"]
    uses: Float[Array, "4"]
    operator: Int[Array, "B"]
    steps: Steps


class Recipe(NamedTuple):
    """How each child is made. All but SBX add `scale` times a difference to some variables.

    Attributes:
        blends: Whether the child comes from SBX.
        swaps: Uniform crossover: the difference leads from the parent to its first mate.
        steps: The difference is the variable's range. Otherwise it is that of the two mates.
        clips: Whether the child is clipped to the box in place of being repaired.
        rate: The chance that a variable moves.
        forced_variable: One that moves in any case.
    """

    blends: Bool[Array, "B"]
    swaps: Bool[Array, "B"]
    steps: Bool[Array, "B"]
    mutates: Bool[Array, "B"]
    clips: Bool[Array, "B"]
    scale: Float[Array, "B"]
    rate: Float[Array, "B"]
    forced_variable: Int[Array, "B"]


@dataclass(frozen=True)
class OperatorMixture(Breeding):
    """Crossover, DE on all variables, DE on a few or a step in one, by probability matching.

    Crossover is SBX, or at times uniform. Most children go unmutated, so that they can converge
    finely. Most are clipped, which finds optima on a bound; the others get `repair`, which finds
    those near one.
    """

    def init(self, search: Search, context: Context) -> Credit:
        count, size = len(OPERATORS), context.batch_size
        shares = jnp.full(count, 1 / count, context.lower.dtype)
        return Credit(shares, shares, jnp.arange(size) % count, Steps.untried(size))

    def vary(
        self,
        keys: PRNGKeyArray,
        parent: Array,
        mates: Array,
        lower: Array,
        upper: Array,
        memory: Credit,
    ) -> Float[Array, "B n"]:
        recipe_key, rate_key, cross_key = random.split(keys[0], 3)
        shape = _, n_var = parent.shape
        recipe: Recipe = repeat_column(_recipes(recipe_key, memory, n_var), shape)

        moves = repeat_row(jnp.arange(n_var), shape) == recipe.forced_variable
        moves |= random.uniform(rate_key, shape) < recipe.rate
        difference = mates[0] - jnp.where(recipe.swaps, parent, mates[1])
        difference = jnp.where(recipe.steps, upper - lower, difference)
        child = jnp.where(moves, parent + recipe.scale * difference, parent)
        blend = self.crossover(cross_key, parent, mates, lower, upper)
        child = jnp.where(recipe.blends, blend, child)
        child = jnp.where(recipe.mutates, self.mutation(keys[1], child, lower, upper), child)
        return jnp.where(recipe.clips, child, self.repair(keys[2], child, parent, lower, upper))

    def _styles(self, key: PRNGKeyArray, count: int, memory: Credit) -> Int[Array, "B"]:
        """Each operator has its own style for discrete variables, so those are learnt too."""
        return memory.operator

    def learn(self, key: PRNGKeyArray, offspring: Offspring, winners: Int[Array, "N"]) -> Credit:
        credit: Credit = offspring.search.breeding
        operator_key, step_key = random.split(key)
        child, gain = jnp.maximum(winners, 0), subproblem_gains(offspring, winners)

        gained = sum_by_group(gain, take(credit.operator, child), len(OPERATORS))
        gains = _FADING * credit.gains + (1 - _FADING) * gained / (gained.sum() + 1e-30)
        used = jax.nn.one_hot(credit.operator, len(OPERATORS), axis=0).mean(axis=1)
        uses = _FADING * credit.uses + (1 - _FADING) * used
        returns = gains / (uses + 1e-3) + 1e-9
        shares = jnp.array(_LEAST_SHARES) + (1 - sum(_LEAST_SHARES)) * returns / returns.sum()
        draws = random.uniform(operator_key, credit.operator.shape)
        operator = searchsorted(jnp.cumsum(shares)[:-1], draws)

        # A move along the front wins places too, but says nothing about the length of its step.
        proves = (credit.operator == ONE_VARIABLE) & beats_parent(offspring)
        best_gain = scatter_max(jnp.zeros_like(draws), child, gain)
        steps = credit.steps.after(step_key, jnp.where(proves, best_gain, 0))
        return Credit(gains, uses, operator, steps)


def _recipes(key: PRNGKeyArray, credit: Credit, n_var: int) -> Recipe:
    size, kind, mutation, repair, place, share = random.uniforms(key, *[credit.operator.shape] * 6)
    uses = crosses, _, sparse, steps = [credit.operator == operator for operator in OPERATORS]
    swaps = crosses & (kind < _UNIFORM_SHARE)
    rates = (jnp.where(used, rate, 0) for used, rate in zip(uses, _MUTATION_RATES, strict=True))
    # A whole difference leads from one local optimum to another, where they are regular.
    whole = swaps | (sparse & (kind < 0.5))
    scale = jnp.where(whole, 1, _DE_SCALES[0] + (_DE_SCALES[1] - _DE_SCALES[0]) * size)
    rate = jnp.where(swaps, 0.5, jnp.where(steps, 0.0, 1.0))
    return Recipe(
        blends=crosses & ~swaps,
        swaps=swaps,
        steps=steps,
        mutates=mutation < sum(rates),
        clips=repair < _CLIPPED_SHARE,
        scale=jnp.where(steps, jnp.sign(kind - 0.5) * credit.steps.planned, scale),
        rate=jnp.where(sparse, _MOST_SPARSE_RATE * share, rate),
        forced_variable=random.scale(place, n_var),
    )


def subproblem_gains(offspring: Offspring, winners: Int[Array, "N"]) -> Float[Array, "N"]:
    """What each subproblem gained, at most 1: in score, or else as a share of its violation."""
    search, child = offspring.search, jnp.maximum(winners, 0)
    f = offspring.children.f[child]
    gain = offspring.current_scores - offspring.decomposition.score(search, f, search.weights)
    if offspring.context.constrained:
        held = offspring.current_violations
        gain = jnp.where(held > 0, 1 - offspring.violations[child] / held, gain)
    return jnp.where((winners >= 0) & (gain > 0), jnp.minimum(gain, 1), 0)


def beats_parent(offspring: Offspring) -> Bool[Array, "B"]:
    """Whether each child is worse than its parent in no objective, or violates less."""
    parents = offspring.search.mating.parents
    no_worse = row_all(offspring.children.f <= offspring.search.population.f[parents])
    return no_worse | (offspring.violations < offspring.current_violations[parents])
