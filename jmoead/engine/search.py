"""The state of the MOEA/D loop, which its parts pass to one another."""

from typing import Any, NamedTuple

from jaxtyping import Array, Float, Int

from jmoead.engine.population import Population

AT_HOME = -1


class Brood(NamedTuple):
    """Where the children of one step come from.

    Attributes:
        parents: The subproblem that breeds each child.
        roamers: The few rows of the batch that may use the whole population.
        slot: For a child that does, its place in `roamers`; AT_HOME for the others.
    """

    parents: Int[Array, "B"]
    roamers: Int[Array, "G"]
    slot: Int[Array, "B"]


class Search(NamedTuple):
    """One row for each subproblem, and the memory of each part.

    Attributes:
        population: The current solution of each subproblem.
        weights: Its weight or reference point, followed by any parameters of its own.
        neighbors: Its nearest subproblems, itself included.
        ideal: Best feasible value seen of each objective; infinite until there is one.
        nadir: The upper end of each objective's range, where the decomposition uses one.
        brood: The origin of the children last bred.
        in_use: If the number of subproblems varies, how many leading rows hold one.
    """

    population: Population
    weights: Float[Array, "N k"]
    neighbors: Int[Array, "N T"]
    ideal: Float[Array, "m"]
    nadir: Float[Array, "m"]
    brood: Brood
    in_use: Int[Array, ""] | None = None
    allocation: Any = None
    breeding: Any = None
    adaptation: Any = None

    @property
    def n_subproblems(self) -> Int[Array, ""] | int:
        return len(self.weights) if self.in_use is None else self.in_use
