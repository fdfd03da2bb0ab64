"""One compiled program for all the problems of a table that have one shape.

Compiling an algorithm takes longer than most of its runs, and hardly depends on the problem.
"""

import functools
from collections.abc import Callable, Sequence

import jax
from jaxtyping import Array

from jmoead.problem.problem import Problem


def stand_ins(problems: Sequence[Problem]) -> list[Problem]:
    """For each problem an equivalent one, which picks its functions by `params` from its family."""
    return [
        _member(problem, [other for other in problems if other.signature == problem.signature])
        for problem in problems
    ]


def _member(problem: Problem, family: Sequence[Problem]) -> Problem:
    pairs = tuple(dict.fromkeys((other.objectives, other.constraints) for other in family))
    objectives, constraints = zip(*pairs, strict=True)
    return Problem(
        _switch(objectives),
        problem.lower,
        problem.upper,
        constraints=_switch(constraints) if problem.n_constraints else None,
        params=pairs.index((problem.objectives, problem.constraints)),
    )


@functools.cache
def _switch(functions: tuple[Callable, ...]) -> Callable[[Array, Array], Array]:
    return lambda x, which: jax.lax.switch(which, functions, x)
