"""The objectives and inequalities of a host problem, called on flat points."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from jmoead._kernels.callbacks import call_back
from jmoead._kernels.tracing import without_derivative
from jmoead.problem.host_outputs import Output, narrowed, still_violated
from jmoead.problem.keys import key_words
from jmoead.problem.signature import Signature
from jmoead.problem.simulator import Finished, Simulator, Task
from jmoead.problem.traced import Function

Run = Callable[[np.ndarray, Finished], np.ndarray]
Keeper = Callable[[Run, np.ndarray, range], np.ndarray]
"""Gives these columns of values at some points, and runs only those that it does not have."""

_NO_DERIVATIVE = "A function of Problem.from_numpy has no derivative. Write it with jax.numpy."


class HostFunctions:
    """How they are called, and what their first outputs have shown.

    Attributes:
        f: Reads the objectives.
        g: Reads the inequalities.
    """

    def __init__(self, simulator: Simulator, signature: Signature, has_names: bool) -> None:
        self._simulator, self._signature = simulator, signature
        self._variable_names = frozenset(signature.variable_names)
        names, vectorized = signature.objective_names, simulator.vectorized
        self.f = Output("objectives", len(names), names, vectorized, names if has_names else None)
        n_inequalities = signature.n_constraints - signature.n_equalities
        self.g = Output("constraints", n_inequalities, (), vectorized)

    @property
    def named_signature(self) -> Signature:
        """The signature, with the keys of a dict that the objectives have returned as names."""
        return replace(self._signature, objective_names=tuple(self.f.keys or self.f.names))

    def values(
        self,
        x: np.ndarray,
        extra: tuple,
        objectives: Function,
        constraints: Function | None,
        *,
        wants_f: bool = True,
        wants_g: bool = True,
        keeper: Keeper | None = None,
    ) -> np.ndarray:
        """Objectives and inequalities side by side. Those that are not wanted may be 0."""
        table = np.zeros((len(x), self.f.width + self.g.width))

        def fill(function: Function, outputs: list[Output], start: int) -> None:
            task = Task(function, self._signature.decode, extra, outputs)
            run = functools.partial(self._simulator.run, task)
            columns = range(start, start + sum(output.width for output in outputs))
            table[:, start : columns.stop] = keeper(run, x, columns) if keeper else run(x)

        if self.g.width and constraints is None:
            fill(objectives, [self.f, self.g], 0)
        elif wants_f:
            fill(objectives, [self.f], 0)
        if wants_g and constraints is not None:
            fill(constraints, [self.g], self.f.width)
        for name in self._variable_names.intersection(self.f.keys or ()):
            raise ValueError(f"Variables and objectives need distinct names; {name!r} repeats.")
        return table


def called_back(table_at: Callable, x: jax.Array, key: Any, signature: Signature) -> jax.Array:
    """`table_at(x)`, the objectives and constraints, from within a JAX program."""
    n_obj, dtype = signature.n_obj, x.dtype

    def table_of(batch: np.ndarray, _: object) -> np.ndarray:
        table = table_at(np.array(batch, float))
        table[..., n_obj:] = still_violated(table[..., n_obj:], dtype)
        return narrowed(table, dtype)

    x = without_derivative(_NO_DERIVATIVE, x)
    # With the key among the inputs, XLA cannot take two samples of one point for the same.
    words = None if key is None else key_words(key)
    shape = *x.shape[:-1], n_obj + signature.n_constraints
    return call_back(table_of, shape, x, words, vmap_method="expand_dims")
