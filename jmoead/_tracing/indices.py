"""Finding constant indices that are out of range, which JAX would quietly move into range."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from jax.extend.core import JaxprEqn

from jmoead._kernels.jax_internals import place_of_brackets
from jmoead._tracing.primitives import IN_NUMPY, MOST_ENTRIES
from jmoead._tracing.program import is_from_jax
from jmoead._tracing.walking import AnyJaxpr, inner_jaxprs, walk


def check_indices(role: str, closed: AnyJaxpr, arguments: Sequence[np.ndarray | None] = ()) -> None:
    """Raise IndexError where `array[index]` is out of range whatever the point.

    Args:
        role: What the jaxpr computes, for the message.
        closed: The jaxpr.
        arguments: Its inputs; None for each that is not a known array of integers.
    """

    def step(equation: JaxprEqn, values: list[Any]) -> list[np.ndarray]:
        name = equation.primitive.name
        if name == "dynamic_slice":
            _check(role, equation, dict(enumerate(values[1:])))
        elif name == "gather" and values[1] is not None:
            axes = equation.params["dimension_numbers"].start_index_map
            _check(role, equation, dict(zip(axes, np.moveaxis(values[1], -1, 0), strict=True)))
        for inner in inner_jaxprs(equation):
            if name != "jit" or not is_from_jax(inner):
                check_indices(role, inner, values if name == "jit" else ())
        is_known = name in IN_NUMPY and all(value is not None for value in values)
        return _worked_out(equation, values) if is_known else []

    walk(closed, arguments, step, _as_indices)


def _worked_out(equation: JaxprEqn, values: list[np.ndarray]) -> list[np.ndarray]:
    kinds: list[Any] = [output.aval for output in equation.outvars]
    if not all(map(_holds_indices, kinds)):
        return []
    results = IN_NUMPY[equation.primitive.name](*values, **equation.params)
    results = results if equation.primitive.multiple_results else [results]
    return [np.asarray(v).astype(kind.dtype) for v, kind in zip(results, kinds, strict=False)]


def _holds_indices(array: Any) -> bool:
    kind = getattr(getattr(array, "dtype", None), "kind", "")
    return kind in ("b", "i", "u") and array.size <= MOST_ENTRIES


def _as_indices(value: object) -> np.ndarray | None:
    try:
        return np.asarray(value) if isinstance(value, int) or _holds_indices(value) else None
    except (TypeError, RuntimeError):  # A tracer of an enclosing transformation.
        return None


def _check(role: str, equation: JaxprEqn, starts: dict[int, np.ndarray | None]) -> None:
    shape: tuple[int, ...] = equation.invars[0].aval.shape  # type: ignore[attr-defined]
    for axis, start in starts.items():
        if start is None:
            continue
        size = shape[axis]
        outside = start[(start < 0) | (start + equation.params["slice_sizes"][axis] > size)]
        if outside.size and (place := place_of_brackets(equation)):
            index = int(outside[0])
            # JAX has already added the size to a negative index.
            written = index - size if index < 0 else index
            raise IndexError(
                f"In the {role}, index {written} is out of bounds for axis {axis} with size "
                f"{size} ({place}). JAX would read the nearest entry instead; if that is meant, "
                'write `.at[index].get(mode="clip")`.'
            )
