"""The terms in which a study is written down: cases, methods, tables and claims."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

import problems
from experiments.measures import Scoring
from jmoead.algorithms.registry import factory_named
from jmoead.comparison.cell import Cell, Runs
from jmoead.engine.algorithm import Algorithm
from jmoead.model.problem import Problem


@dataclass(frozen=True, eq=False)
class Case:
    """A problem at a paper's sizes, with its population, budget and way of scoring.

    Attributes:
        name: The name in the published figures, and in `problems` unless `benchmark` is given.
        sizes: As for `problems.get`.
        box: Bounds for every variable, in place of the problem's own.
        history: As for `minimize`.
    """

    name: str
    pop_size: int
    evaluations: int
    scoring: Scoring
    sizes: Mapping[str, int] = field(default_factory=dict)
    benchmark: str | None = None
    box: tuple[float, float] | None = None
    history: int | None = None

    @property
    def label(self) -> str:
        """Distinct among the cases of one study."""
        return f"{self.name}-{self.pop_size}-{self.evaluations}"

    def problem(self) -> Problem:
        """The problem to be solved."""
        problem = problems.get(self.benchmark or self.name, **self.sizes)
        if self.box is None:
            return problem
        lower, upper = (np.full(problem.n_var, bound) for bound in self.box)
        return Problem(
            problem.objectives, lower, upper, constraints=problem.constraints, name=problem.name
        )

    def true_front(self, n_points: int, spacing: str | None = None) -> np.ndarray:
        """A sample of the problem's front."""
        name = self.benchmark or self.name
        return problems.true_front(name, n_points, spacing=spacing, **self.sizes)

    def reference(self) -> np.ndarray:
        """The reference set of IGD."""
        return self.scoring.reference(self.true_front)

    def score(self, runs: Runs) -> dict[str, np.ndarray]:
        """Each of the case's metrics, seed by seed."""
        return self.scoring.score(runs, self.true_front)


Method = Callable[[Case], Algorithm]


def method(factory: str, **options: Any) -> Method:
    """A factory of the library with some options, at each case's population."""
    return lambda case: factory_named(factory)(case.pop_size, **options)


class Job(NamedTuple):
    """One cell of a study."""

    case: Case
    method: str

    @property
    def name(self) -> str:
        """Such as `zdt1-100-50000/moead_awa`."""
        return f"{self.case.label}/{self.method}"


class Table(NamedTuple):
    """Every one of `methods` on every one of `cases`. `number` is the paper's, if it has one."""

    number: str
    title: str
    cases: Sequence[Case]
    methods: Sequence[str]
    metrics: Sequence[str] = ("igd",)


class Claim(NamedTuple):
    """That `method` beats `rival` on each of `cases`."""

    method: str
    rival: str
    cases: Sequence[Case]
    metric: str = "igd"


@dataclass(frozen=True, kw_only=True)
class Study:
    """All the runs of one paper, or of one question of our own.

    Attributes:
        key: The name on the command line and of the summary file.
        seeds: Runs in a cell; the seeds count from 0.
        own: The methods that the paper proposes, whose cells are judged.
        notes: The protocol in words, for the report.
        quick: The cells of `--quick`, whose cases have small budgets.
        pictured: The cases whose median fronts are drawn.
    """

    key: str
    title: str
    seeds: int
    methods: Mapping[str, Method]
    tables: Sequence[Table]
    quick: Sequence[Job]
    own: Sequence[str] = ()
    claims: Sequence[Claim] = ()
    notes: Sequence[str] = ()
    pictured: Sequence[Case] = ()

    @property
    def cases(self) -> list[Case]:
        """The distinct cases of the tables."""
        return list(dict.fromkeys(job.case for job in self.jobs))

    @property
    def jobs(self) -> list[Job]:
        """The distinct cells of the tables."""
        jobs = (
            Job(case, m) for table in self.tables for case in table.cases for m in table.methods
        )
        return list(dict.fromkeys(jobs))

    def cell(self, job: Job) -> Cell:
        """The setting of a job. Equal settings share their stored runs, across studies too."""
        case, seeds = job.case, tuple(range(self.seeds))
        algorithm = self.methods[job.method](case)
        return Cell(algorithm, case.problem(), case.evaluations, seeds, case.history)


def named(cases: Sequence[Case], *names: str) -> list[Case]:
    """The cases of those names, in that order."""
    by_name = {case.name: case for case in cases}
    return [by_name[name] for name in names]
