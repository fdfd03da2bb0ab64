"""The reference vector guided evolutionary algorithms."""

from dataclasses import dataclass
from typing import NamedTuple, Unpack

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from jmoead import _checks
from jmoead._kernels import random
from jmoead._kernels.control import update_if
from jmoead._kernels.neighbors import nearest, squared_distances
from jmoead._kernels.reductions import masked_max, masked_min, row_sum, unit
from jmoead._kernels.rows import choose, join, least_in_group, pack, scatter_max, take
from jmoead._kernels.thinning import thin_by_angle
from jmoead.engine.algorithm import Algorithm, Outcome
from jmoead.engine.designs import Design, frozen_design, unit_directions
from jmoead.engine.factory import factory
from jmoead.engine.generational.fronts import domination
from jmoead.engine.generational.loop import Generation, Selection, SharedOptions, generational
from jmoead.engine.population import extent
from jmoead.parts import Context, Population
from jmoead.weights import even

_LEAST_GAP = 1e-6


@factory
def rvea(
    pop_size: int = 100,
    *,
    weights: Design = even,
    alpha: float = 2.0,
    adapt_every: float | None = 0.1,
    **options: Unpack[SharedOptions],
) -> Algorithm:
    """RVEA (Cheng et al., IEEE Transactions on Evolutionary Computation 20(5), 2016).

    Each vector keeps the point of least `(1 + m * progress**alpha * theta / gamma) * ||f - ideal||`
    among those nearest to it, where theta is the point's angle to the vector and gamma the vector's
    angle to its nearest other. A vector without points leaves an empty row in the result.

    Args:
        pop_size: Survivors of each generation.
        weights: A design from `jmoead.weights`, or an array of at most `pop_size` rows.
        alpha: The power with which the penalty on the angle grows during the run.
        adapt_every: The share of the budget after which the vectors are stretched to the ranges of
            the objectives again; None for never.
        **options: `batch_size`, `crossover`, `mutation`, `repair` and `constraint_rule`; see
            `Options`. The defaults are N children, SBX, polynomial mutation and clipping.

    Example:
        >>> rvea(105, adapt_every=None)
        rvea(pop_size=105, batch_size=105)
    """
    return generational("rvea", pop_size, ByAngle(weights, alpha, adapt_every), options)


@factory
def rvea_star(
    pop_size: int = 100,
    *,
    weights: Design = even,
    alpha: float = 2.0,
    adapt_every: float | None = 0.1,
    exact: bool = False,
    **options: Unpack[SharedOptions],
) -> Algorithm:
    """RVEA* (Cheng et al., 2016): `rvea` for irregular fronts.

    Dominated points are dropped, and `pop_size` spare vectors are redrawn at random for as long as
    no point is nearest to them. The population can thus reach twice `pop_size`; the result keeps
    at most `pop_size` points, thinned by angle.

    Args:
        pop_size: Survivors of each generation.
        weights: A design from `jmoead.weights`, or an array of at most `pop_size` rows.
        alpha: The power with which the penalty on the angle grows during the run.
        adapt_every: The share of the budget after which the vectors are stretched to the ranges of
            the objectives again; None for never.
        exact: Whether a GPU too thins the result point by point, and not in rounds.
        **options: `batch_size`, `crossover`, `mutation`, `repair` and `constraint_rule`; see
            `Options`. The defaults are N children, SBX, polynomial mutation and clipping.

    Example:
        >>> rvea_star(105, alpha=1.0)
        rvea_star(pop_size=105, batch_size=105)
    """
    return generational(
        "rvea_star", pop_size, ByAngleWithSpares(weights, alpha, adapt_every, exact), options
    )


class Vectors(NamedTuple):
    """Unit reference vectors, each with its angle to the nearest other."""

    directions: Float[Array, "R m"]
    gaps: Float[Array, "R"]

    @classmethod
    def along(cls, directions: Float[Array, "R m"]) -> "Vectors":
        gaps = _angle(directions, take(directions, nearest(directions).row))
        return cls(directions, jnp.maximum(gaps, _LEAST_GAP))


@dataclass(frozen=True)
class ByAngle(Selection):
    """Each vector keeps, of the rows nearest to it, the one of least angle-penalised distance.

    Attributes:
        alpha: The penalty on the angle grows as this power of the share of the budget spent.
        adapt_every: The share of the budget after which the vectors are fitted to the ranges of
            the objectives again; None for never.
    """

    weights: Design
    alpha: float
    adapt_every: float | None

    def __post_init__(self) -> None:
        object.__setattr__(self, "weights", frozen_design(self.weights))
        _checks.setting("alpha", self.alpha)
        if self.adapt_every is not None:
            _checks.within("adapt_every", self.adapt_every, 0, 1)

    def start(self, key: PRNGKeyArray, population: Population, context: Context) -> Generation:
        directions = unit_directions(self.weights, population.size, context.n_obj)
        survivors = _packed(population, population.usable, population.size)
        return Generation(survivors, Vectors.along(directions))

    def __call__(
        self, key: PRNGKeyArray, union: Population, memory: Vectors, size: int, context: Context
    ) -> Generation:
        winners, _ = self.winners(union, union.usable, memory, context)
        survivors = _packed(union, winners, size)
        if self.adapt_every is None:
            return Generation(survivors, memory)
        vectors = update_if(
            context.every(context.share(self.adapt_every)),
            lambda _: Vectors.along(self._fitted(survivors, size, context)),
            memory,
        )
        return Generation(survivors, vectors)

    def winners(
        self, union: Population, mask: Bool[Array, "k"], vectors: Vectors, context: Context
    ) -> tuple[Bool[Array, "k"], Bool[Array, "R"]]:
        """The rows in `mask` that win a vector, and the vectors that nobody is nearest to."""
        shifted = _shifted(union, mask, context)
        bearing = unit(shifted)
        vector = nearest(bearing, vectors.directions).row
        direction, gap = take(vectors, vector)
        penalty = context.n_obj * context.progress**self.alpha * _angle(bearing, direction) / gap
        distance = (1 + penalty) * jnp.sqrt(row_sum(shifted**2))

        keys = [distance, jnp.arange(union.size, dtype=distance.dtype)]
        for key in [context.violation(union), *keys] if context.constrained else keys:
            mask = least_in_group(key, vector, mask, len(vectors.gaps))
        return mask, ~scatter_max(jnp.zeros(len(vectors.gaps), bool), vector, mask)

    def _fitted(self, survivors: Population, size: int, context: Context) -> Float[Array, "R m"]:
        first = unit_directions(self.weights, size, context.n_obj)
        return unit(first * _proportions(survivors, context))


@dataclass(frozen=True)
class ByAngleWithSpares(ByAngle):
    """`ByAngle` among non-dominated rows, with N spare vectors that are redrawn while empty."""

    exact: bool = False

    def start(self, key: PRNGKeyArray, population: Population, context: Context) -> Generation:
        size = population.size
        regular = unit_directions(self.weights, size, context.n_obj)
        spares = unit(random.uniform(key, (size, context.n_obj)))
        survivors = _packed(population, population.usable, 2 * size)
        return Generation(survivors, Vectors.along(join(regular, spares)))

    def __call__(
        self, key: PRNGKeyArray, union: Population, memory: Vectors, size: int, context: Context
    ) -> Generation:
        # Only feasible rows dominate, or one least violation would wipe out all the rest.
        dominated = domination(union.f)(context.violation(union) == 0)
        winners, is_empty = self.winners(union, union.usable & ~dominated, memory, context)
        survivors = _packed(union, winners, 2 * size)

        regular, spares = memory.directions[:-size], memory.directions[-size:]
        if self.adapt_every is not None:
            due = context.every(context.share(self.adapt_every))
            regular = jnp.where(due, self._fitted(survivors, size, context), regular)
        redrawn = unit(random.uniform(key, spares.shape) * _proportions(survivors, context))
        spares = choose(is_empty[-size:], redrawn, spares)
        return Generation(survivors, Vectors.along(join(regular, spares)))

    def outcome(self, generation: Generation, size: int, context: Context) -> Outcome:
        population = generation.population
        mask = _leaders(population, population.usable, context)
        kept = thin_by_angle(unit(_shifted(population, mask, context)), mask, size, self.exact)
        return _packed(population, kept, size), {}


def _angle(a: Float[Array, "k m"], b: Float[Array, "k m"]) -> Float[Array, "k"]:
    # From the chord: in float32 the arc cosine cannot tell angles under 3e-4 apart.
    return 2 * jnp.arcsin(jnp.minimum(jnp.sqrt(squared_distances(a, b)) / 2, 1))


def _leaders(population: Population, mask: Bool[Array, "k"], context: Context) -> Bool[Array, "k"]:
    """The feasible rows in `mask`, or all of them if none is."""
    if not context.constrained:
        return mask
    feasible = mask & (context.violation(population) == 0)
    return jnp.where(feasible.any(), feasible, mask)


def _shifted(population: Population, mask: Bool[Array, "k"], context: Context) -> Array:
    ideal = masked_min(population.f, _leaders(population, mask, context))
    return choose(mask, population.f - ideal[None], 0.0)


def _proportions(population: Population, context: Context) -> Float[Array, "1 m"]:
    """The range of each objective, relative to the widest."""
    mask = _leaders(population, population.usable, context)
    ranges = extent(masked_min(population.f, mask), masked_max(population.f, mask))
    return ranges[None] / ranges.max()


def _packed(population: Population, mask: Bool[Array, "k"], size: int) -> Population:
    """The rows in `mask`, then empty rows, which keep points to breed from if all have failed."""
    index, used = pack(mask, size)
    return take(population, jnp.where(used, index, jnp.arange(size) % population.size)).keep(used)
