"""A multi-objective problem over a box."""

import contextlib
import copy
import functools
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from numpy.typing import ArrayLike

from jmoead import _checks
from jmoead._kernels.tracing import float_type, is_traced
from jmoead.model.bounds import in_variable_order, make_bounds
from jmoead.model.host_outputs import Output, narrowed, still_violated
from jmoead.model.labels import by_name
from jmoead.model.program import Program
from jmoead.model.pymoo_adapter import describe_pymoo
from jmoead.model.signature import Flags, make_signature
from jmoead.model.simulator import OnError, Simulator
from jmoead.model.traced import Function, Params, TracedFunction

if TYPE_CHECKING:
    from pymoo.core.problem import Problem as PymooProblem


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
        Schaffer's problem, held to x >= 1:

        >>> def objectives(x):
        ...     return x[0] ** 2, (x[0] - 2) ** 2
        >>> problem = jmoead.Problem(objectives, [-5], [5], constraints=lambda x: 1 - x[0])
        >>> problem.n_var, problem.n_obj, problem.n_constraints
        (1, 2, 1)
        >>> problem.objectives is objectives
        True
        >>> problem.evaluate([[0], [3]]).tolist()
        [[0.0, 4.0], [9.0, 1.0]]
    """

    _is_restored = False
    """Whether it was unpickled, and has yet to read its functions again."""

    def __init__(
        self,
        objectives: Function,
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        constraints: Function | None = None,
        maximize: Flags = None,
        integer: Flags = None,
        params: Params = None,
        name: str | None = None,
        variable_names: Sequence[str] | None = None,
        objective_names: Sequence[str] | None = None,
    ) -> None:
        self.objectives, self.constraints = objectives, constraints
        self.params, self.name = params, name
        lower, upper, integer = in_variable_order(lower, upper, integer, variable_names)
        self._set_bounds(lower, upper, integer)
        self.signature = make_signature(
            len(self.lower),
            *self._count_outputs(),
            maximize=by_name(maximize, objective_names, "maximize"),
            integer=integer,
            variable_names=variable_names,
            objective_names=objective_names,
        )

    @staticmethod
    def from_numpy(
        objectives: Function,
        lower: ArrayLike,
        upper: ArrayLike,
        n_obj: int,
        *,
        constraints: Function | None = None,
        n_constraints: int = 0,
        vectorized: bool = False,
        executor: Executor | None = None,
        chunk_size: int | None = None,
        on_error: OnError = "raise",
        maximize: Flags = None,
        integer: Flags = None,
        params: object = None,
        name: str | None = None,
        variable_names: Sequence[str] | None = None,
        objective_names: Sequence[str] | None = None,
    ) -> "Problem":
        """A problem from any Python function: NumPy code, a simulator, a subprocess.

        The functions get float64 copies of points within the bounds, and are called on no point
        but those that a run counts. That is why their numbers of values must be given.

        Args:
            objectives: From x of shape (n,) to `n_obj` values.
            lower: Least value of each variable. A single number stands for all of them.
            upper: Greatest value of each variable. Equal bounds fix a variable.
            n_obj: The number of objectives.
            constraints: From x to `n_constraints` values. Leave it out, but give `n_constraints`,
                if `objectives` returns the pair (f, g) from one pass.
            n_constraints: The number of constraints. A point is feasible when all are <= 0.
            vectorized: The functions take a (k, n) batch, that of all seeds together, and return
                k rows. A batch that raises an exception is tried again point by point.
            executor: A `concurrent.futures` executor on which to spread the calls.
            chunk_size: The most rows in one vectorised call. By default a batch stays whole, or
                with an executor is cut into one piece for each of its workers.
            on_error: "raise" ends the run with an `EvaluationError` that holds the x; "fail"
                counts an exception as a failed evaluation.
            maximize: One bool per objective. Results come back in the user's own signs.
            integer: One bool per variable. These are whole numbers at every evaluation.
            params: Any object. The functions are then called as `function(x, params)`.
            name: A label for tables and files.
            variable_names: Labels for the variables; x1, x2, ... by default.
            objective_names: Labels for the objectives; f1, f2, ... by default.

        Raises:
            ValueError: If the bounds, the sizes or the descriptions do not fit together.
            TypeError: If a process pool could not receive a function or `params`.

        Example:
            >>> def simulate(x):
            ...     return np.hypot(x[0], x[1]), max(x)
            >>> problem = jmoead.Problem.from_numpy(simulate, [0, 0], [5, 5], n_obj=2)
            >>> problem.evaluate([[3, 4]]).tolist()
            [[5.0, 4.0]]
        """
        return HostProblem(
            Simulator(vectorized, executor, chunk_size, on_error),
            n_obj,
            n_constraints,
            objectives=objectives,
            lower=lower,
            upper=upper,
            constraints=constraints,
            params=params,
            name=name,
            maximize=maximize,
            integer=integer,
            variable_names=variable_names,
            objective_names=objective_names,
        )

    @staticmethod
    def from_pymoo(
        problem: "PymooProblem", *, tolerance: float = 1e-4, **options: Any
    ) -> "Problem":
        """A pymoo problem, with its bounds, its constraints and its integer `vtype`.

        Args:
            problem: An instance of `pymoo.core.problem.Problem`.
            tolerance: An equality constraint h counts as met where |h| <= tolerance.
            **options: Passed to `from_numpy`, such as `executor` and `on_error`.

        Example:
            >>> from pymoo.problems import get_problem
            >>> problem = jmoead.Problem.from_pymoo(get_problem("zdt1", n_var=3))
            >>> problem.evaluate([[0.25, 0, 0]]).tolist()  # On the front, f2 = 1 - sqrt(f1).
            [[0.25, 0.5]]
        """
        tolerance = _checks.within("tolerance", tolerance)
        arguments = describe_pymoo(problem, tolerance, options.get("executor"))
        return Problem.from_numpy(**arguments | options)

    @property
    def objectives(self) -> Function:
        """The function as it was given."""
        return self._objectives.function

    @objectives.setter
    def objectives(self, function: Function) -> None:
        self._objectives = TracedFunction("objectives", function)

    @property
    def constraints(self) -> Function | None:
        """The function as it was given, or None."""
        return self._constraints.function

    @constraints.setter
    def constraints(self, function: Function | None) -> None:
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

    def with_params(self, params: Params) -> Self:
        """The same problem with other `params`. It shares this one's compiled code.

        Args:
            params: What the functions get as their second argument. Arrays of other shapes than
                the present ones are allowed, but are compiled for anew.

        Raises:
            ValueError: If the problem was made without `params`.

        Example:
            >>> problem = jmoead.Problem(lambda x, p: (x[0], p - x[0]), [0], [1], params=1.0)
            >>> problem.with_params(3.0).evaluate([1]).tolist()
            [1.0, 2.0]
        """
        if self.params is None:
            raise ValueError("This problem was built without params, so its functions take none.")
        changed = copy.copy(self)
        changed.params = params
        changed._objectives = self._objectives.for_params(params)
        changed._constraints = self._constraints.for_params(params)
        return changed

    def evaluate(self, x: ArrayLike) -> Float[Array, "... m"]:
        """The objectives at some points, in the user's signs.

        Args:
            x: One point of shape (n,), a (k, n) batch or any array of points. The columns of
                a DataFrame are matched to the variables by name.

        Returns:
            The m objectives of each point, along the last axis.

        Example:
            >>> problem = jmoead.Problem(lambda x: (x.sum(), x.prod()), [0, 0], [9, 9])
            >>> problem.evaluate([[1, 2], [3, 4]]).tolist()
            [[3.0, 2.0], [7.0, 12.0]]
        """
        return self._objectives.evaluate(self._points(x), self.params)

    def evaluate_constraints(self, x: ArrayLike) -> Float[Array, "... c"]:
        """The constraints at some points. A point is feasible where all are <= 0.

        Args:
            x: One point of shape (n,), a (k, n) batch or any array of points. The columns of
                a DataFrame are matched to the variables by name.

        Returns:
            The c constraints of each point, along the last axis; c is 0 if there are none.

        Example:
            >>> problem = jmoead.Problem(lambda x: x, [0, 0], 9, constraints=lambda x: x.sum() - 5)
            >>> problem.evaluate_constraints([[1, 2], [3, 4]]).tolist()
            [[-2.0], [2.0]]
        """
        return self._constraints.evaluate(self._points(x), self.params)

    def evaluate_both(self, x: ArrayLike) -> tuple[Float[Array, "... m"], Float[Array, "... c"]]:
        """Objectives and constraints, in the order in which `tell` takes them.

        A function of `from_numpy` that returns both is called only once for each point.

        Args:
            x: One point of shape (n,), a (k, n) batch or any array of points. The columns of
                a DataFrame are matched to the variables by name.

        Example:
            >>> problem = jmoead.Problem(lambda x: x, [0, 0], 9, constraints=lambda x: x.sum() - 5)
            >>> f, g = problem.evaluate_both([[1, 2], [3, 4]])
            >>> f.tolist(), g.tolist()
            ([[1.0, 2.0], [3.0, 4.0]], [[-2.0], [2.0]])
        """
        return self.evaluate(x), self.evaluate_constraints(x)

    def _set_bounds(self, lower: ArrayLike, upper: ArrayLike, integer: Flags) -> None:
        self.lower, self.upper = make_bounds(lower, upper, integer)

    def _count_outputs(self) -> tuple[int, int]:
        call = (self.lower + self.upper) / 2, self.params
        return self._objectives.count_outputs(*call), self._constraints.count_outputs(*call)

    def _points(self, x: ArrayLike, on_host: bool = False) -> Any:
        """Checked points, as a JAX array or, `on_host` and if they have values, NumPy's float64."""
        x = by_name(x, self.signature.variable_names, "x")
        points = (
            np.array(x, float) if on_host and not is_traced(x) else jnp.asarray(x, float_type())
        )
        if points.shape[-1:] != (self.n_var,):
            raise ValueError(f"x must have shape (k, {self.n_var}), got {points.shape}.")
        return points

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __setstate__(self, state: dict[str, object]) -> None:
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


@jax.tree_util.register_static
class HostProblem(Problem):
    """What `Problem.from_numpy` returns. Nothing in it is traced, and nothing is probed."""

    def __init__(
        self, simulator: Simulator, n_obj: int, n_constraints: int, **arguments: Any
    ) -> None:
        simulator.check("objectives", arguments["objectives"])
        simulator.check("params", arguments["params"])
        n_constraints = _checks.whole_number("n_constraints", n_constraints, least=0)
        if arguments["constraints"] is not None:
            simulator.check("constraints", arguments["constraints"])
            if not n_constraints:
                raise ValueError("Give n_constraints, the number of values of `constraints`.")
        self.simulator = simulator
        self._sizes = _checks.whole_number("n_obj", n_obj, least=0), n_constraints
        super().__init__(**arguments)

    def with_params(self, params: object) -> Self:
        """The same problem with other `params`."""
        self.simulator.check("params", params)
        return super().with_params(params)

    def evaluate(self, x: ArrayLike) -> Float[Array, "... m"]:
        """Objectives of a (k, n) batch, as NumPy's float64, in the user's signs."""
        return self._values(x, objectives=True, constraints=False)[0]

    def evaluate_constraints(self, x: ArrayLike) -> Float[Array, "... c"]:
        """Constraints of a (k, n) batch; no columns if the problem has none."""
        return self._values(x, objectives=False, constraints=True)[1]

    def evaluate_both(self, x: ArrayLike) -> tuple[Any, Any]:
        """Objectives and constraints, from one pass where the user's code gives both."""
        f, g = self._values(x, objectives=True, constraints=True)
        return f, g if is_traced(g) else still_violated(g)

    def _set_bounds(self, lower: ArrayLike, upper: ArrayLike, integer: Flags) -> None:
        super()._set_bounds(lower, upper, integer)
        self._box = np.array(lower, np.float64), np.array(upper, np.float64)

    def _count_outputs(self) -> tuple[int, int]:
        return self._sizes

    @functools.cached_property
    def _outputs(self) -> tuple[Output, Output]:
        vectorized = self.simulator.vectorized
        return (
            Output("objectives", self.n_obj, self.signature.objective_names, vectorized),
            Output("constraints", self.n_constraints, (), vectorized),
        )

    def _values(self, x: ArrayLike, **wanted: bool) -> tuple[Any, Any]:
        points = self._points(x, on_host=True)
        if is_traced(points):
            dtype = points.dtype

            def call_back(batch: Array) -> np.ndarray:
                table = self._table(np.array(batch, float), **wanted)
                table[..., self.n_obj :] = still_violated(table[..., self.n_obj :], dtype)
                return narrowed(table, dtype)

            like = jax.ShapeDtypeStruct(
                (*points.shape[:-1], self.n_obj + self.n_constraints), dtype
            )
            table = jax.pure_callback(call_back, like, points, vmap_method="expand_dims")
        else:
            table = self._table(points, **wanted)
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


def settled(problem: Problem) -> Problem:
    """A JAX problem, traced for its present `params` and precision under the caller's settings.

    Call this before handing a problem to compiled code, which is then keyed by those traces.
    """
    ready = copy.copy(problem)
    ready._objectives = problem._objectives.traced_for(problem.n_var, problem.params)
    ready._constraints = problem._constraints.traced_for(problem.n_var, problem.params)
    return ready


def programs(problem: Problem) -> tuple[Program | None, Program | None]:
    """The traces of the objectives and the constraints; None for one that has not been made."""
    arguments = problem.n_var, problem.params
    return problem._objectives.known(*arguments), problem._constraints.known(*arguments)
