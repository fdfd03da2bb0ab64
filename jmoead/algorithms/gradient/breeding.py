"""Descent and evolution, each used in proportion to what it has lately gained."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray, PyTree

from jmoead._kernels import random
from jmoead._kernels.blocks import n_rows
from jmoead._kernels.rows import choose, replace_rows, scatter_max, take
from jmoead.algorithms.auto.operators import Credit, OperatorMixture, beats_parent, subproblem_gains
from jmoead.algorithms.gradient import minibatches, steps
from jmoead.algorithms.gradient.lagrangian import Lagrangian
from jmoead.algorithms.gradient.paths import Paths
from jmoead.parts import Context, Offspring, Search

if TYPE_CHECKING:
    import optax

_LEAST_SHARE, _MOST_SHARE = 0.2, 0.9
"""Of the children, those that come from descent."""
_SHARE_WITH_NOISE = 0.8
_WHERE_FLAT = 0.1
"""Of that share, for a path without a slope. A new line may give it one again."""
_EVEN_AT = 100
"""The real variables at which equal gains earn equal shares. A gradient is worth more with more."""
_FADING = 0.9


class Memory(NamedTuple):
    """The memories of both ways, who descends next, and their recent gains and uses."""

    evolution: Credit
    paths: Paths
    descends: Bool[Array, "N"]
    gains: Float[Array, "2"]
    uses: Float[Array, "2"]


@dataclass(frozen=True)
class DescentOrEvolution(OperatorMixture):
    """A child is the next point on its subproblem's path, or comes from the operators of `auto`."""

    optimizer: "optax.GradientTransformation | None" = None

    uses_gradients = True

    def init(self, search: Search, context: Context) -> Memory:  # type: ignore[override]
        paths = Paths.first(search.population, context, self._optimizer(context))
        descends = jnp.full(search.population.size, context.signature.n_real > 0)
        gains, uses = jnp.array([[1, 0], [0.5, 0.5]], context.lower.dtype)
        return Memory(super().init(search, context), paths, descends, gains, uses)

    def __call__(
        self,
        key: PRNGKeyArray,
        x: Float[Array, "N n"],
        parents: Int[Array, "B"],
        mates: Int[Array, "2 B"],
        context: Context,
        memory: PyTree = None,
    ) -> Float[Array, "B n"]:
        descends, ahead = _of_batch((memory.descends, memory.paths.ahead), parents)
        if minibatches.applies(context):
            return ahead
        evolved = super().__call__(key, x, parents, mates, context, memory.evolution)
        return choose(descends, ahead, evolved)

    def losses(self, search: Search, context: Context) -> Lagrangian:
        return _of_batch(search.breeding.paths.losses(search), search.mating.parents)

    def learn(  # type: ignore[override]
        self, key: PRNGKeyArray, offspring: Offspring, winners: Int[Array, "N"]
    ) -> Memory:
        search, context, memory = offspring.search, offspring.context, offspring.search.breeding
        evolution_key, turn_key = random.split(key)
        parents, child = search.mating.parents, jnp.maximum(winners, 0)
        descended = _of_batch(memory.descends, parents)

        losses, optimizer = self.losses(search, context), self._optimizer(context)
        n_steps = context.clock.steps.astype(float) * len(parents) / len(winners)
        batch = _of_batch(memory.paths, parents)
        batch = batch.advanced(offspring.children, losses, context, optimizer, n_steps)
        paths = _with_batch(memory.paths, batch, parents, descended)
        paths = paths.caught_up(search, offspring.decomposition)
        if minibatches.applies(context):
            return memory._replace(paths=paths, descends=jnp.ones_like(memory.descends))

        by_descent = take(descended, child)
        evolved = offspring._replace(search=search._replace(breeding=memory.evolution))
        evolution = super().learn(evolution_key, evolved, jnp.where(by_descent, -1, winners))

        gain, counts = subproblem_gains(offspring, winners), self._credited(offspring, descended)
        gained = jnp.stack([gain.sum(where=take(way, child)) for way in counts])
        used = descended.mean(dtype=gain.dtype)
        gains = _FADING * memory.gains + (1 - _FADING) * gained / (gained.sum() + 1e-30)
        uses = _FADING * memory.uses + (1 - _FADING) * jnp.stack([used, 1 - used])
        chances = self._share(gains, uses, context) * jnp.where(paths.flat, _WHERE_FLAT, 1)
        descends = random.uniform(turn_key, winners.shape) < chances
        return Memory(evolution, paths, descends, gains, uses)

    def _optimizer(self, context: Context) -> "optax.GradientTransformation":
        if self.optimizer is not None:
            return self.optimizer
        noisy = steps.ON_MINIBATCHES if minibatches.applies(context) else steps.NOISY
        return steps.self_paced_adam(noisy if context.signature.stochastic else steps.EXACT)

    def _credited(self, offspring: Offspring, descended: Bool[Array, "B"]) -> tuple[Array, Array]:
        """The children whose gains count for descent, and for evolution."""
        # Mixing neighbours wins many places by moving along the front, which descent does anyway.
        return descended, ~descended & beats_parent(offspring)

    def _share(self, gains: Array, uses: Array, context: Context) -> Float[Array, ""] | float:
        """The chance that a subproblem descends. With noise, gains are mostly luck."""
        if not context.signature.n_real:
            return 0.0
        if context.signature.stochastic:
            return _SHARE_WITH_NOISE
        returns = (gains / (uses + 1e-3) + 1e-9) * jnp.array(
            [context.signature.n_real / _EVEN_AT, 1]
        )
        return jnp.clip(returns[0] / returns.sum(), self._least_share(context), _MOST_SHARE)

    def _least_share(self, context: Context) -> Float[Array, ""] | float:
        return _LEAST_SHARE


def _of_batch(rows: PyTree, parents: Int[Array, "B"]) -> PyTree:
    """A batch of all subproblems has them in order, and needs no copy."""
    return rows if len(parents) == n_rows(rows) else take(rows, parents)


def _with_batch(
    paths: Paths, batch: Paths, parents: Int[Array, "B"], mask: Bool[Array, "B"]
) -> Paths:
    if len(parents) == n_rows(paths):
        return choose(mask, batch, paths)
    rows = jnp.where(mask, jnp.arange(len(parents)), -1)
    source = scatter_max(jnp.full(n_rows(paths), -1), parents, rows)
    return replace_rows(paths, batch, source, parents)
