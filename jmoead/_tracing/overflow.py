"""Right values from arithmetic on integers that passes 32 bits, which JAX would wrap around.

Each sum or product of integers is also done in floats. The integer is kept wherever it has not
wrapped, so indices and exact results stay as they were; elsewhere the float takes its place.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, JaxprEqn, Literal, jaxpr_as_fun
from jaxtyping import Array, PyTree

from jmoead._kernels.tracing import OWN_RULES, float_type, is_traced
from jmoead._tracing.program import Program
from jmoead._tracing.walking import AnyJaxpr, inner_jaxprs, open_jaxpr, walk

_SUMS = {"add", "sub", "reduce_sum", "cumsum"}
_PRODUCTS = {
    "mul",
    "square",
    "integer_pow",
    "reduce_prod",
    "cumprod",
    "dot_general",
    "_pow_int_int",
}
_MOVES = {
    *("neg", "copy", "broadcast_in_dim", "reshape", "squeeze", "transpose", "rev", "slice"),
    *("concatenate", "stack", "unstack", "split", "select_n", "gather", "dynamic_slice"),
}
_BY_SIZE = {
    *("lt", "le", "gt", "ge", "eq", "ne", "max", "min", "abs", "sign", "floor_divide"),
    *("reduce_max", "reduce_min", "argmax", "argmin", "convert_element_type"),
}
"""Unlike the others, these go wrong at once if they are given a wrapped integer."""
_HASHING = {
    *("and", "or", "xor", "not", "shift_left", "shift_right_logical", "shift_right_arithmetic"),
    *("bitcast_convert_type", "random_seed", "random_fold_in"),
}
_VALUES = {"select_n": slice(1, None), "gather": slice(1), "dynamic_slice": slice(1)}
"""The operands that are no indices."""
_IN_FLOATS: dict[str, Callable] = {
    "_pow_int_int": jnp.power,
    "floor_divide": jnp.floor_divide,
    "convert_element_type": jnp.asarray,
}


class _Number(NamedTuple):
    value: Any
    wide: Array | None = None
    """The same as a float, for an integer that may have wrapped."""

    @property
    def as_float(self) -> Array:
        return jnp.asarray(self.value).astype(float_type()) if self.wide is None else self.wide

    @property
    def has_wrapped(self) -> Array:
        gap = jnp.abs(self.as_float - _Number(self.value).as_float)
        return ~(gap <= float(jnp.iinfo(self.value.dtype).max)).all()


def without_overflow(closed: ClosedJaxpr) -> ClosedJaxpr:
    """The trace with right values, or itself if it has no need of that.

    Where floats cannot stand in, as in a remainder, it gives NaN. A trace for which that is
    possible gains a second output, which says whether it has happened.
    """
    if not _may_grow(closed):
        return closed
    widening = _Widening()

    def widened(*arguments: Array) -> Any:
        (values,) = widening.values(closed, *arguments)
        if not widening.losses:
            return values
        is_lost = jnp.stack(widening.losses).any()
        return jnp.where(is_lost, jnp.nan, values), is_lost

    traced = jax.make_jaxpr(widened)(*closed.in_avals)
    return traced if widening.has_mended or widening.losses else closed


def overflows(program: Program, points: Callable[[], np.ndarray], *others: Any) -> bool:
    """Whether a program from `without_overflow` has to give NaN at one of these points."""
    if len(program.jaxpr.out_avals) == 1 or program.traced_constants:
        return False
    run = jaxpr_as_fun(program.jaxpr)
    is_lost = program.memo.get(overflows, lambda: jax.jit(lambda *leaves: run(*leaves)[1]))
    with OWN_RULES.applied(), jax.ensure_compile_time_eval():
        return any(is_lost(x.astype(float_type()), *others) for x in points())


def with_large_integers_as_floats(tree: PyTree) -> PyTree:
    """JAX would drop the high bits of those leaves. A tree without any is returned itself."""

    def is_large(leaf: Any) -> bool:
        dtype = np.dtype(np.int64) if isinstance(leaf, int) else getattr(leaf, "dtype", None)
        if dtype not in (np.int64, np.uint64) or is_traced(leaf):
            return False
        limits = np.iinfo(jax.dtypes.canonicalize_dtype(dtype))
        return bool(np.any(leaf < limits.min) or np.any(leaf > limits.max))

    if not any(map(is_large, jax.tree.leaves(tree))):
        return tree
    return jax.tree.map(lambda leaf: leaf * 1.0 if is_large(leaf) else leaf, tree)


class _Widening:
    """Runs a jaxpr on `_Number`s."""

    def __init__(self) -> None:
        self.has_mended, self.losses = False, list[Array]()

    def values(self, closed: AnyJaxpr, *arguments: Array) -> list[Array]:
        return [number.value for number in self._run(closed, [*map(_Number, arguments)])]

    def _run(self, closed: AnyJaxpr, arguments: Sequence[_Number]) -> list[_Number]:
        return walk(closed, arguments, functools.partial(self._step, open_jaxpr(closed)), _Number)

    def _step(self, jaxpr: Jaxpr, equation: JaxprEqn, inputs: list[_Number]) -> list[_Number]:
        name = _name(equation)
        doubtful = [n for n in inputs[_VALUES.get(name, slice(None))] if n.wide is not None]
        if name == "jit" and (doubtful or _may_grow(equation.params["jaxpr"])):
            return self._run(equation.params["jaxpr"], inputs)
        if name in ("scan", "while", "cond"):
            equation = equation.replace(
                params={k: self._body(v) for k, v in equation.params.items()}
            )
        values = _applied(jaxpr, equation, [number.value for number in inputs])
        is_hashing = name in _HASHING or any(_kind(output) == "u" for output in equation.outvars)
        if is_hashing or not (doubtful or _grows(equation)):
            return [*map(_Number, values)]
        if name in _SUMS | _PRODUCTS | _MOVES and _kind(equation.outvars[0]) == "i":
            return [*map(_Number, values, _in_floats(equation, inputs))]

        has_wrapped = jnp.stack([number.has_wrapped for number in doubtful]).any()
        if name in _BY_SIZE | _PRODUCTS:
            self.has_mended = True
            return [_mended(values[0], _in_floats(equation, inputs)[0], has_wrapped)]
        if name == "remainder":  # One by a power of two is right all the same.
            divisor = jnp.asarray(inputs[1].value)
            has_wrapped &= jnp.any(divisor & (divisor - 1)) | inputs[1].has_wrapped
        self.losses.append(has_wrapped)
        return [*map(_Number, values)]

    def _body(self, parameter: Any) -> Any:
        """That of a loop or a branch, mended by itself."""
        if type(parameter) is tuple:
            return tuple(map(self._body, parameter))
        if not isinstance(parameter, ClosedJaxpr) or not _may_grow(parameter):
            return parameter
        inner = _Widening()
        body = jax.make_jaxpr(functools.partial(inner.values, parameter))(*parameter.in_avals)
        self.has_mended |= inner.has_mended
        return body if inner.has_mended else parameter


def _name(equation: JaxprEqn) -> str:
    """That of the primitive, or of a function of JAX's that is taken as one step."""
    function = equation.params.get("name") if equation.primitive.name == "jit" else None
    return function if function in (*_IN_FLOATS, "remainder") else equation.primitive.name


def _kind(atom: Any) -> str:
    return getattr(getattr(atom.aval, "dtype", None), "kind", "")


def _grows(equation: JaxprEqn) -> bool:
    """Adding a constant does not count, since every index has its array's size added."""
    name, has_constant = _name(equation), any(isinstance(a, Literal) for a in equation.invars)
    is_growth = name in _PRODUCTS or (name in _SUMS and not has_constant)
    return is_growth and _kind(equation.outvars[0]) == "i"


def _may_grow(closed: AnyJaxpr) -> bool:
    return any(
        _grows(equation) or any(map(_may_grow, inner_jaxprs(equation)))
        for equation in open_jaxpr(closed).eqns
    )


def _applied(jaxpr: Jaxpr, equation: JaxprEqn, values: list[Any]) -> list[Array]:
    given = {
        a: v for a, v in zip(equation.invars, values, strict=True) if not isinstance(a, Literal)
    }
    alone = jaxpr.replace(constvars=[], invars=[*given], eqns=[equation], outvars=equation.outvars)
    return jax.core.eval_jaxpr(alone, [], *given.values())


def _in_floats(equation: JaxprEqn, inputs: list[_Number]) -> list[Array]:
    name, operands = _name(equation), [number.value for number in inputs]
    numbers = _VALUES.get(name, slice(None))
    operands[numbers] = [number.as_float for number in inputs[numbers]]
    if name in _IN_FLOATS:
        return [_IN_FLOATS[name](*operands)]
    types = {key: None for key in ("preferred_element_type", "out_dtype") if key in equation.params}
    results = equation.primitive.bind(*operands, **equation.params | types)
    return results if equation.primitive.multiple_results else [results]


def _mended(value: Array, wide: Array, has_wrapped: Array) -> _Number:
    if not (value.dtype.kind == "i" and wide.dtype.kind == "f"):
        return _Number(jnp.where(has_wrapped, wide.astype(value.dtype), value))
    period = 2.0 ** jnp.iinfo(value.dtype).bits
    wrapped = (wide - period * jnp.round(wide / period)).astype(value.dtype)
    return _Number(jnp.where(has_wrapped, wrapped, value), wide)
