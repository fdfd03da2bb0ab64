"""Which operations of a jaxpr depend on its first input."""

import math
from collections.abc import Callable, Sequence

import jax
from jax.extend.core import JaxprEqn
from jaxtyping import PyTree

from jmoead._tracing.walking import AnyJaxpr, inner_jaxprs, open_jaxpr, walk


def depends_on(function: Callable, array: PyTree, *others: PyTree) -> bool:
    """Whether any output of `function(array, *others)` is computed from the array."""
    return any(_varying(jax.make_jaxpr(function)(array, *others), [True]))


def _varying(jaxpr: AnyJaxpr, inputs: Sequence[bool]) -> list[bool]:
    def step(equation: JaxprEqn, varies: list[bool]) -> list[bool]:
        if equation.primitive.name == "jit":
            return _varying(equation.params["jaxpr"], varies)
        if equation.primitive.name == "cond" and not varies[0]:
            branches = (_varying(branch, varies[1:]) for branch in inner_jaxprs(equation))
            return [*map(any, zip(*branches, strict=True))]
        return [any(varies)] * len(equation.outvars)

    return walk(jaxpr, inputs, step, lambda _: False)


def fixed_work(jaxpr: AnyJaxpr, varying: Sequence[bool] = (True,)) -> float:
    """The numbers read and written by the operations that depend on no `varying` input."""
    work = []

    def step(equation: JaxprEqn, varies: list[bool]) -> list[bool]:
        inner = [*map(open_jaxpr, inner_jaxprs(equation))]
        if len(inner) == 1 and len(inner[0].invars) == len(varies):
            trips = 1 if any(varies) else equation.params.get("length", 1)
            work.append(trips * fixed_work(inner[0], varies))
        elif not any(varies):
            atoms = *equation.invars, *equation.outvars
            size = sum(getattr(atom.aval, "size", 0) for atom in atoms)
            work.append(math.inf if equation.primitive.name == "while" else size)
        return [any(varies)] * len(equation.outvars)

    walk(jaxpr, varying, step, lambda _: False)
    return sum(work)
