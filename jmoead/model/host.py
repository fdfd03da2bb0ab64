"""Problems whose functions are Python code that JAX cannot trace."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, Self

import jax
import numpy as np
from numpy.typing import ArrayLike

from jmoead import _checks
from jmoead._kernels.tracing import float_type, is_traced
from jmoead.model.bounds import in_variable_order, make_bounds
from jmoead.model.host_outputs import Output
from jmoead.model.labels import by_name
from jmoead.model.problem import Problem
from jmoead.model.signature import Flags, make_signature
from jmoead.model.simulator import Simulator


@jax.tree_util.register_static
class HostProblem(Problem):
    """What `Problem.from_numpy` returns. Nothing in it is traced, and nothing is probed."""

    def __init__(
        self,
        objectives: Callable[..., Any],
        lower: ArrayLike,
        upper: ArrayLike,
        simulator: Simulator,
        *,
        n_obj: int,
        constraints: Callable[..., Any] | None,
        n_constraints: int,
        params: Any,
        name: str | None,
        maximize: Flags,
        integer: Flags,
        variable_names: Sequence[str] | None,
        objective_names: Sequence[str] | None,
    ) -> None:
        simulator.check("objectives", objectives)
        simulator.check_params(params)
        n_constraints = _checks.whole_number("n_constraints", n_constraints, least=0)
        if constraints is not None:
            simulator.check("constraints", constraints)
            if not n_constraints:
                raise ValueError("Give n_constraints, the number of values of `constraints`.")
        self.objectives, self.constraints, self.simulator = objectives, constraints, simulator
        lower, upper, integer = in_variable_order(lower, upper, integer, variable_names)
        self.lower, self.upper = make_bounds(lower, upper, integer)
        self.params, self.name = params, name
        n_obj = _checks.whole_number("n_obj", n_obj, least=0)
        self.signature = make_signature(
            len(self.lower),
            n_obj,
            n_constraints,
            maximize=by_name(maximize, objective_names, "maximize"),
            integer=integer,
            variable_names=variable_names,
            objective_names=objective_names,
        )
        self._box = np.array(lower, np.float64), np.array(upper, np.float64)

    @functools.cached_property
    def _outputs(self) -> tuple[Output, Output]:
        vectorized = self.simulator.vectorized
        return (
            Output("objectives", self.n_obj, self.signature.objective_names, vectorized),
            Output("constraints", self.n_constraints, (), vectorized),
        )

    def with_params(self, params: Any) -> Self:
        """The same problem with other `params`."""
        self.simulator.check_params(params)
        return super().with_params(params)

    def evaluate(self, x: ArrayLike) -> Any:
        """Objectives of a (k, n) batch, as NumPy's float64, in the user's signs."""
        return self._values(x, objectives=True, constraints=False)[0]

    def evaluate_constraints(self, x: ArrayLike) -> Any:
        """Constraints of a (k, n) batch; no columns if the problem has none."""
        return self._values(x, objectives=False, constraints=True)[1]

    def evaluate_both(self, x: ArrayLike) -> tuple[Any, Any]:
        """Objectives and constraints, from one pass where the user's code gives both."""
        f, g = self._values(x, objectives=True, constraints=True)
        return f, g if is_traced(g) else still_violated(g)

    def _values(self, x: Any, **wanted: bool) -> tuple[Any, Any]:
        x = by_name(x, self.signature.variable_names, "x")
        points = self._points(x) if is_traced(x) else np.array(x, np.float64)
        if points.shape[-1:] != (self.n_var,):
            raise ValueError(f"x must have shape (k, {self.n_var}), got {points.shape}.")
        if is_traced(x):
            dtype = points.dtype

            def call_back(batch: Any) -> np.ndarray:
                table = self._table(np.array(batch, float), **wanted)
                table[..., self.n_obj :] = still_violated(table[..., self.n_obj :], dtype)
                return narrowed(table, dtype)

            shape = (*points.shape[:-1], self.n_obj + self.n_constraints)
            table = jax.pure_callback(
                call_back,
                jax.ShapeDtypeStruct(shape, dtype),
                points,
                vmap_method="expand_dims",
            )
        else:
            table = self._table(points, **wanted)  # type: ignore[arg-type]
        return table[..., : self.n_obj], table[..., self.n_obj :]

    def _table(self, points: np.ndarray, objectives: bool, constraints: bool) -> np.ndarray:
        x = points.reshape(-1, self.n_var)
        # float32 cannot hold a fixed value such as 0.1, so the user's own is put back.
        low, high = self._box
        x = np.where((low == high) & (x == self.lower), low, x)
        extra = () if self.params is None else (self.params,)
        run = functools.partial(self.simulator.run, x=x, extra=extra)
        f, g = self._outputs
        table = np.zeros((len(x), self.n_obj + self.n_constraints))
        if self.n_constraints and self.constraints is None:
            table = run(self.objectives, outputs=[f, g])
        elif objectives:
            table[:, : self.n_obj] = run(self.objectives, outputs=[f])
        if constraints and self.constraints is not None:
            table[:, self.n_obj :] = run(self.constraints, outputs=[g])
        return table.reshape(*points.shape[:-1], table.shape[1])


def narrowed(values: np.ndarray, dtype: Any) -> np.ndarray:
    """Values in the working precision. Those too large for it become infinite, and so failures."""
    with np.errstate(over="ignore"):
        return values.astype(dtype)


def still_violated(constraints: ArrayLike, dtype: Any = None) -> np.ndarray:
    """Constraints in which a violation too small for the working precision is raised to its least.

    It would otherwise be rounded or flushed to 0, and the point would pass for feasible.
    """
    values = np.asarray(constraints, np.float64)
    return np.where(values > 0, np.maximum(values, np.finfo(dtype or float_type()).tiny), values)


def describe_pymoo(problem: Any, tolerance: float, executor: Any = None) -> dict[str, Any]:
    """The arguments of `Problem.from_numpy` for a pymoo problem."""
    if not all(hasattr(problem, field) for field in ("evaluate", "n_ieq_constr", "xl", "xu")):
        raise TypeError(f"from_pymoo needs an instance of a pymoo Problem, got {problem!r}.")
    if problem.xl is None or problem.xu is None or isinstance(problem.xl, dict):
        raise ValueError("from_pymoo needs a problem with the bounds xl and xu as arrays.")
    is_integer = problem.vtype is not None and np.dtype(problem.vtype).kind in "iub"
    return {
        "objectives": functools.partial(_evaluate_pymoo, problem, tolerance),
        "lower": np.broadcast_to(problem.xl, problem.n_var),
        "upper": np.broadcast_to(problem.xu, problem.n_var),
        "n_obj": problem.n_obj,
        "n_constraints": problem.n_ieq_constr + problem.n_eq_constr,
        "vectorized": True,
        # Where points are evaluated one by one anyway, a task for each keeps every worker busy.
        "chunk_size": 1 if executor is not None and problem.elementwise else None,
        "integer": is_integer,
        "name": type(problem).__name__,
    }


def _evaluate_pymoo(problem: Any, tolerance: float, x: np.ndarray) -> Any:
    if problem.vtype is not None and (x % 1 == 0).all():
        x = x.astype(problem.vtype)
    f, g, h = problem.evaluate(x, return_values_of=["F", "G", "H"])
    constraints = np.hstack([g, np.abs(h) - tolerance])
    return (f, constraints) if constraints.shape[1] else f
