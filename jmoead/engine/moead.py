"""The one MOEA/D loop. Every variant is a choice of its parts."""

from collections.abc import Callable
from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int, PRNGKeyArray
from numpy.typing import ArrayLike

from jmoead import _checks
from jmoead._kernels import random
from jmoead._kernels.compiling import fence
from jmoead._kernels.rows import join, take
from jmoead._kernels.tracing import float_type
from jmoead._neighbors import nearest_rows_on_host
from jmoead.engine.adaptation.base import Adaptation
from jmoead.engine.algorithm import Algorithm
from jmoead.engine.allocation import Allocation
from jmoead.engine.breeding import Breeding
from jmoead.engine.context import Context
from jmoead.engine.decomposition import Decomposition
from jmoead.engine.mating import Mating
from jmoead.engine.population import Population
from jmoead.engine.replacement import NOBODY, CappedReplacement, Contest, Replacement
from jmoead.engine.search import Brood, Search
from jmoead.engine.seating import by_direction
from jmoead.weights import even

Design = Callable[[int, int], ArrayLike] | ArrayLike


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Moead(Algorithm):
    """Decomposition into `pop_size` subproblems that help their neighbours (Zhang and Li, 2007).

    Attributes:
        weights: A design from `jmoead.weights`, or an array with one row for each subproblem.
        n_neighbors: The T of the papers; at most `pop_size` are used.
    """

    weights: Design = even
    n_neighbors: int = 20
    decomposition: Decomposition = field(default_factory=Decomposition)
    allocation: Allocation = field(default_factory=Allocation)
    mating: Mating = field(default_factory=Mating)
    breeding: Breeding = field(default_factory=Breeding)
    replacement: Replacement = field(default_factory=CappedReplacement)
    adaptation: Adaptation = field(default_factory=Adaptation)

    def __post_init__(self) -> None:
        super().__post_init__()
        n_neighbors = _checks.whole_number("n_neighbors", self.n_neighbors)
        if n_neighbors < 2:
            raise ValueError("n_neighbors=1 is too small to mate: use at least 2.")
        object.__setattr__(self, "n_neighbors", min(n_neighbors, self.pop_size))
        if not callable(self.weights):
            if np.asarray(self.weights).dtype.kind not in "iuf":
                raise TypeError(f"weights must be a design or an array, got {self.weights!r}.")
            object.__setattr__(self, "weights", np.array(self.weights, float))

    def start(self, key: PRNGKeyArray, population: Population, context: Context) -> Search:
        weights = self._first_weights(context.n_obj)
        rows = jnp.arange(self.batch_size)
        search = Search(
            population=population,
            weights=jnp.asarray(weights, float_type()),
            neighbors=jnp.asarray(nearest_rows_on_host(weights, self.n_neighbors), int),
            ideal=jnp.full(context.n_obj, jnp.inf, float_type()),
            nadir=jnp.full(context.n_obj, -jnp.inf, float_type()),
            brood=Brood(rows, rows[: self.mating.n_roamers(self.batch_size)], rows),
        )
        search = self.decomposition.rescale(search, population, context)
        search = self.adaptation.init(search, self.decomposition, context)
        return search._replace(
            allocation=self.allocation.init(search, self.decomposition),
            breeding=self.breeding.init(search, context),
        )

    def seat(self, key: PRNGKeyArray, population: Population, context: Context) -> Population:
        search = self.start(key, population, context)
        scaled = self.decomposition.scaled(search, population.f)
        directions = self.decomposition.directions(search)[: population.size]
        return by_direction(population, scaled, directions)

    def breed(
        self, key: PRNGKeyArray, search: Search, context: Context
    ) -> tuple[Float[Array, "B n"], Search]:
        parent_key, mate_key, child_key = random.split(key, 3)
        parents = self.allocation.choose(parent_key, search, context)
        mates, brood = self.mating(mate_key, parents, search)
        x = self.breeding(child_key, search.population.x, parents, mates, context, search.breeding)
        return x, search._replace(brood=brood)

    def select(
        self, key: PRNGKeyArray, search: Search, children: Population, context: Context
    ) -> Search:
        replace_key, learn_key, adjust_key = random.split(key, 3)
        decomposition = self.decomposition
        search = decomposition.rescale(search, children, context)

        contest = Contest(search, children, decomposition, context)
        proposals = fence(self.replacement.propose(replace_key, contest))
        winners = contest.settle(proposals)
        population = _replaced(search.population, children, winners, proposals.targets.ravel())
        search = search._replace(population=population)
        search = search._replace(
            allocation=self.allocation.learn(search, winners, decomposition, context),
            breeding=self.breeding.learn(learn_key, contest, winners),
        )

        def adjust(before: Search) -> Search:
            after = self.adaptation.adjust(adjust_key, before, decomposition, context)
            new = (after.weights != before.weights).any(axis=1)
            return after._replace(allocation=self.allocation.renew(after, new, decomposition))

        search = self.adaptation.observe(search, children, decomposition, context)
        due = self.adaptation.due(context)
        return search if due is False else jax.lax.cond(due, adjust, lambda same: same, search)

    def outcome(self, search: Search, context: Context) -> tuple[Population, dict[str, Array]]:
        population, details = self.adaptation.outcome(search, self.decomposition, context)
        first = search._replace(weights=jnp.asarray(self._first_weights(context.n_obj)))
        shared = {
            "initial_directions": self.decomposition.directions(first),
            "directions": self.decomposition.directions(search),
            "ideal": search.ideal * context.signature.signs,
        }
        return population, shared | details

    def _first_weights(self, n_obj: int) -> np.ndarray:
        design = self.weights
        weights = np.asarray(design(self.pop_size, n_obj) if callable(design) else design, float)
        if weights.shape != (self.pop_size, n_obj):
            raise ValueError(
                f"weights must have shape (pop_size, n_obj) = {(self.pop_size, n_obj)}, "
                f"got {weights.shape}."
            )
        if not np.isfinite(weights).all():
            raise ValueError("weights must be finite.")
        return weights


def _replaced(
    population: Population, children: Population, winners: Int[Array, "N"], targets: Int[Array, "k"]
) -> Population:
    """Put in each winner. Only the rows in `targets` can have one."""
    if 3 * len(targets) <= population.size:
        # A small batch writes its few rows in place. A repeated target gets the same row each time.
        source = take(winners, targets)
        rows = jnp.where(source == NOBODY, population.size, targets)
        new, rows = fence((take(children, jnp.maximum(source, 0)), rows))
        return jax.tree.map(lambda held, won: held.at[rows].set(won, mode="drop"), population, new)
    # A gather has no branch to mispredict, which a choice between two rows has.
    source = jnp.where(winners == NOBODY, jnp.arange(population.size), population.size + winners)
    return take(*fence((join(population, children), source)))
