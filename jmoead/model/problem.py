"""A multi-objective problem over a box."""

import contextlib
import copy
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any, Self

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float
from numpy.typing import ArrayLike

from jmoead import _checks
from jmoead._kernels.tracing import float_type
from jmoead.model.bounds import in_variable_order, make_bounds
from jmoead.model.labels import by_name
from jmoead.model.program import Program
from jmoead.model.signature import Flags, make_signature
from jmoead.model.simulator import OnError, Simulator
from jmoead.model.traced import TracedFunction


@jax.tree_util.register_pytree_node_class
class Problem:
    """Objectives, and optionally constraints, of one point in a box.

    A problem is a pytree: its bounds and `params` are traced, so changing them compiles nothing.
    Its functions are read when it is made, with the globals, attributes and arrays that they use.
    Problems whose functions compute the same share their compiled code.

    Args:
        objectives: A JAX function from x of shape (n,) to m >= 2 values, as an array or as a
            tuple of numbers and vectors.
        lower: Least value of each variable. A single number stands for all of them.
        upper: Greatest value of each variable. Equal bounds fix a variable.
        constraints: A JAX function from x to c values; x is feasible when all are <= 0.
        maximize: One bool per objective. Results come back in the user's own signs.
        integer: One bool per variable. These are whole numbers at every evaluation.
        params: A pytree of arrays. The functions are then called as `function(x, params)`.
        name: A label for tables and files. No algorithm sees it.
        variable_names: Labels for the variables; x1, x2, ... by default.
        objective_names: Labels for the objectives; f1, f2, ... by default.

    Raises:
        ValueError: If the bounds, the outputs or the descriptions do not fit together.
        TypeError: If JAX cannot trace a function; see `from_numpy`.
        IndexError: If a function uses a constant index that is out of range.

    Example:
        >>> Problem(lambda x: (x[0] ** 2, (x[0] - 2) ** 2), [-5], [5]).n_obj
        2
    """

    _is_restored = False
    """Whether it was unpickled, and has yet to read its functions again."""

    def __init__(
        self,
        objectives: Callable[..., Any],
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        constraints: Callable[..., Any] | None = None,
        maximize: Flags = None,
        integer: Flags = None,
        params: Any = None,
        name: str | None = None,
        variable_names: Sequence[str] | None = None,
        objective_names: Sequence[str] | None = None,
    ) -> None:
        self.objectives, self.constraints = objectives, constraints
        lower, upper, integer = in_variable_order(lower, upper, integer, variable_names)
        self.lower, self.upper = make_bounds(lower, upper, integer)
        self.params = params
        self.name = name
        centre = (self.lower + self.upper) / 2
        self.signature = make_signature(
            len(self.lower),
            self._objectives.count_outputs(centre, params),
            self._constraints.count_outputs(centre, params),
            maximize=by_name(maximize, objective_names, "maximize"),
            integer=integer,
            variable_names=variable_names,
            objective_names=objective_names,
        )

    @staticmethod
    def from_numpy(
        objectives: Callable[..., Any],
        lower: ArrayLike,
        upper: ArrayLike,
        n_obj: int,
        *,
        constraints: Callable[..., Any] | None = None,
        n_constraints: int = 0,
        vectorized: bool = False,
        executor: Executor | None = None,
        chunk_size: int | None = None,
        on_error: OnError = "raise",
        maximize: Flags = None,
        integer: Flags = None,
        params: Any = None,
        name: str | None = None,
        variable_names: Sequence[str] | None = None,
        objective_names: Sequence[str] | None = None,
    ) -> "Problem":
        """A problem from any Python function: NumPy code, a simulator, a subprocess.

        The functions get float64 copies of points within the bounds, and are called on no point
        but those that a run counts. Arguments not listed here are those of `Problem`.

        Args:
            objectives: From x of shape (n,) to `n_obj` values.
            n_obj: The number of objectives.
            constraints: From x to `n_constraints` values. Leave it out, but give `n_constraints`,
                if `objectives` returns the pair (f, g) from one pass.
            n_constraints: The number of constraints.
            vectorized: The functions take a (k, n) batch, that of all seeds together, and return
                k rows. A batch that raises an exception is tried again point by point.
            executor: A `concurrent.futures` executor on which to spread the calls.
            chunk_size: The most rows in one vectorised call. By default a batch stays whole, or
                with an executor is cut into one piece for each of its workers.
            on_error: "raise" ends the run with an `EvaluationError` that holds the x; "fail"
                counts an exception as a failed evaluation.
        """
        from jmoead.model.host import HostProblem

        return HostProblem(
            objectives,
            lower,
            upper,
            Simulator(vectorized, executor, chunk_size, on_error),
            n_obj=n_obj,
            constraints=constraints,
            n_constraints=n_constraints,
            params=params,
            name=name,
            maximize=maximize,
            integer=integer,
            variable_names=variable_names,
            objective_names=objective_names,
        )

    @staticmethod
    def from_pymoo(problem: Any, *, tolerance: float = 1e-4, **options: Any) -> "Problem":
        """A pymoo problem, with its bounds, its constraints and its integer `vtype`.

        Args:
            problem: An instance of `pymoo.core.problem.Problem`.
            tolerance: An equality constraint h counts as met where |h| <= tolerance.
            **options: Passed to `from_numpy`, such as `executor` and `on_error`.
        """
        from jmoead.model.host import describe_pymoo

        tolerance = _checks.within("tolerance", tolerance)
        arguments = describe_pymoo(problem, tolerance, options.get("executor"))
        return Problem.from_numpy(**arguments | options)

    @property
    def objectives(self) -> Callable[..., Any]:
        """The function as it was given."""
        return self._objectives.function

    @objectives.setter
    def objectives(self, function: Callable[..., Any]) -> None:
        self._objectives = TracedFunction("objectives", function)

    @property
    def constraints(self) -> Callable[..., Any] | None:
        """The function as it was given, or None."""
        return self._constraints.function

    @constraints.setter
    def constraints(self, function: Callable[..., Any] | None) -> None:
        self._constraints = TracedFunction("constraints", function)

    @property
    def n_var(self) -> int:
        """The number of variables."""
        return self.signature.n_var

    @property
    def n_obj(self) -> int:
        """The number of objectives."""
        return self.signature.n_obj

    @property
    def n_constraints(self) -> int:
        """The number of constraints."""
        return self.signature.n_constraints

    def with_params(self, params: Any) -> Self:
        """The same problem with other `params`. It shares this one's compiled code."""
        if self.params is None:
            raise ValueError("This problem was built without params, so its functions take none.")
        changed = copy.copy(self)
        changed.params = params
        changed._objectives = self._objectives.meant_for(params)
        changed._constraints = self._constraints.meant_for(params)
        return changed

    def evaluate(self, x: ArrayLike) -> Float[Array, "... m"]:
        """Objectives of a (k, n) batch, or of any array of points, in the user's signs."""
        return self._objectives.evaluate(self._points(x), self.params)

    def evaluate_constraints(self, x: ArrayLike) -> Float[Array, "... c"]:
        """Constraints of a (k, n) batch; no columns if the problem has none."""
        return self._constraints.evaluate(self._points(x), self.params)

    def evaluate_both(self, x: ArrayLike) -> tuple[Float[Array, "... m"], Float[Array, "... c"]]:
        """Objectives and constraints, in the order in which `tell` takes them."""
        return self.evaluate(x), self.evaluate_constraints(x)

    def _points(self, x: ArrayLike) -> Float[Array, "... n"]:
        points = jnp.asarray(by_name(x, self.signature.variable_names, "x"), float_type())
        if points.shape[-1:] != (self.n_var,):
            raise ValueError(f"x must have shape (k, {self.n_var}), got {points.shape}.")
        return points

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():  # A pickle may hold the bare functions.
            setattr(self, name, value)
        # Reading must wait: an object that the functions belong to may be only half restored.
        self._is_restored = True

    def __repr__(self) -> str:
        label = f"{self.name!r}, " if self.name else ""
        sizes = f"n_var={self.n_var}, n_obj={self.n_obj}, n_constraints={self.n_constraints}"
        return f"Problem({label}{sizes})"

    def tree_flatten(self) -> tuple[tuple, tuple]:
        if self._is_restored:
            self._is_restored = False
            with contextlib.suppress(Exception):  # This only shares code; a use would raise again.
                vars(self).update(vars(settled(self)))
        static = (self._objectives, self._constraints, self.signature, self.name)
        return (self.lower, self.upper, self.params), static

    @classmethod
    def tree_unflatten(cls, static: tuple, leaves: tuple) -> Self:
        problem = object.__new__(cls)
        problem._objectives, problem._constraints, problem.signature, problem.name = static
        problem.lower, problem.upper, problem.params = leaves
        return problem


def settled(problem: Problem) -> Problem:
    """A JAX problem, traced for its present `params` and precision under the caller's settings.

    Call this before handing a problem to compiled code, which is then keyed by those traces.
    """
    ready = copy.copy(problem)
    ready._objectives = problem._objectives.settled(problem.n_var, problem.params)
    ready._constraints = problem._constraints.settled(problem.n_var, problem.params)
    return ready


def programs(problem: Problem) -> tuple[Program | None, Program | None]:
    """The traces of the objectives and the constraints; None for one that has not been made."""
    arguments = problem.n_var, problem.params
    return problem._objectives.known(*arguments), problem._constraints.known(*arguments)
