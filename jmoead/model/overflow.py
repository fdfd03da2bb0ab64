"""Finding arithmetic on whole-numbered variables that passes 32 bits, which JAX wraps silently."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from jax.extend.core import JaxprEqn, Literal

from jmoead._kernels.tracing import is_traced
from jmoead.model.outputs import warn_user
from jmoead.model.primitives import IN_NUMPY, MOST_ENTRIES
from jmoead.model.program import AnyJaxpr, open_jaxpr

Known = np.ndarray | None


def warn_of_overflow(role: str, closed: AnyJaxpr, points: np.ndarray) -> None:
    """Follow the trace at these points in float64, as far as it is plain arithmetic."""
    try:
        with np.errstate(all="ignore"):
            for x in points:
                _followed(closed, [np.asarray(x, float)])
    except OverflowError as error:
        warn_user(
            f"In the {role}, arithmetic on integers reaches {error} for some designs. JAX wraps "
            "that around to a wrong number. Make a factor a float first, as in `(1.0 * n) ** 4`, "
            "and write the options of a Choice as floats."
        )


def _followed(closed: AnyJaxpr, arguments: Sequence[Known]) -> list[Known]:
    jaxpr = open_jaxpr(closed)
    known = dict(zip(jaxpr.constvars, map(_integers, getattr(closed, "consts", ())), strict=False))
    known |= zip(jaxpr.invars, arguments, strict=False)

    def read(atom: Any) -> Known:
        return _integers(atom.val) if isinstance(atom, Literal) else known.get(atom)

    for equation in jaxpr.eqns:
        values = [read(atom) for atom in equation.invars]
        if equation.primitive.name == "jit":
            outputs = _followed(equation.params["jaxpr"], values)
            known |= zip(equation.outvars, outputs, strict=True)
        elif all(value is not None for value in values):
            known |= zip(equation.outvars, _worked_out(equation, values), strict=False)
    return [read(atom) for atom in jaxpr.outvars]


def _worked_out(equation: JaxprEqn, values: list[Any]) -> list[np.ndarray]:
    name, kinds = equation.primitive.name, [output.aval for output in equation.outvars]
    if name == "dynamic_slice":  # It picks the option of a choice.
        table, *starts = values
        spans = zip(map(int, starts), equation.params["slice_sizes"], strict=True)
        part = table[tuple(slice(start, start + size) for start, size in spans)]
        return [part] if part.shape == equation.params["slice_sizes"] else []
    if name not in IN_NUMPY or not all(map(_is_small, kinds)):
        return []
    results = IN_NUMPY[name](*values, **equation.params)
    results = results if equation.primitive.multiple_results else [results]
    return [_cast(result, kind) for result, kind in zip(results, kinds, strict=True)]


def _is_small(kind: Any) -> bool:
    """Unsigned integers are left out, since those wrap on purpose."""
    return getattr(kind.dtype, "kind", "") in ("b", "i", "f") and kind.size <= MOST_ENTRIES


def _cast(result: Any, kind: Any) -> np.ndarray:
    value = np.asarray(result, bool if kind.dtype.kind == "b" else float).astype(float)
    if kind.dtype.kind != "i":
        return value
    if (largest := np.abs(value).max(initial=0)) > np.iinfo(kind.dtype).max + 1:
        raise OverflowError(f"{largest:.3g}, beyond {kind.dtype},")
    return np.trunc(value)


def _integers(value: Any) -> Known:
    if is_traced(value) or np.size(value) > MOST_ENTRIES:
        return None
    is_whole = isinstance(value, int) or getattr(getattr(value, "dtype", None), "kind", "") == "i"
    return np.asarray(value, float) if is_whole else None
