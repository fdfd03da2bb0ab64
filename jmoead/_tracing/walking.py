"""The one walk through a jaxpr. Each reader says what an equation makes of its values."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar, cast

from jax.extend.core import ClosedJaxpr, Jaxpr, JaxprEqn, Literal

AnyJaxpr = Jaxpr | ClosedJaxpr
Value = TypeVar("Value")


def walk(
    closed: AnyJaxpr,
    arguments: Sequence[Value],
    step: Callable[[JaxprEqn, list[Value]], Sequence[Value]],
    constant: Callable[[Any], Value],
) -> list[Value]:
    """The outputs, where `step` gives those of each equation from its inputs.

    Args:
        closed: The jaxpr.
        arguments: Its inputs.
        step: It may walk the jaxprs within an equation.
        constant: Reads a literal or a constant. It gets None for what is not known.
    """
    jaxpr = open_jaxpr(closed)
    known = dict(zip(jaxpr.constvars, map(constant, getattr(closed, "consts", ())), strict=False))
    known |= zip(jaxpr.invars, arguments, strict=False)

    def read(atom: Any) -> Value:
        if isinstance(atom, Literal):
            return constant(atom.val)
        return known[atom] if atom in known else constant(None)

    for equation in jaxpr.eqns:
        known |= zip(equation.outvars, step(equation, [*map(read, equation.invars)]), strict=False)
    return [*map(read, jaxpr.outvars)]


def open_jaxpr(jaxpr: AnyJaxpr) -> Jaxpr:
    """The equations and variables, whether or not constants are attached."""
    return cast(Jaxpr, getattr(jaxpr, "jaxpr", jaxpr))


def inner_jaxprs(value: object) -> Iterator[AnyJaxpr]:
    """The jaxprs in an equation, in one of its parameters, or in a tuple of those."""
    if isinstance(value, AnyJaxpr):
        yield value
    elif isinstance(value, JaxprEqn):
        yield from inner_jaxprs([*value.params.values()])
    elif isinstance(value, tuple | list):
        for item in value:
            yield from inner_jaxprs(item)
