"""The objectives and inequalities of a host problem, called on flat points."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from jmoead.model.host_outputs import Output, narrowed, still_violated
from jmoead.model.keys import key_words
from jmoead.model.signature import Signature
from jmoead.model.simulator import Simulator, Task
from jmoead.model.traced import Function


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
        functions: tuple[Function, Function | None],
        *,
        objectives: bool,
        constraints: bool,
    ) -> np.ndarray:
        """Objectives and inequalities side by side. Those that are not wanted may be 0."""
        if self.g.width and functions[1] is None:
            return self._run(functions[0], [self.f, self.g], x, extra)
        table = np.zeros((len(x), self.f.width + self.g.width))
        if objectives:
            table[:, : self.f.width] = self._run(functions[0], [self.f], x, extra)
        if constraints and functions[1] is not None:
            table[:, self.f.width :] = self._run(functions[1], [self.g], x, extra)
        return table

    def _run(
        self, function: Function, outputs: list[Output], x: np.ndarray, extra: tuple
    ) -> np.ndarray:
        table = self._simulator.run(Task(function, self._signature.decode, extra, outputs), x)
        for name in self._variable_names.intersection(self.f.keys or ()):
            raise ValueError(f"Variables and objectives need distinct names; {name!r} repeats.")
        return table


def called_back(table_at: Callable, x: jax.Array, key: Any, signature: Signature) -> jax.Array:
    """`table_at(x)`, the objectives and constraints, from within a JAX program."""
    n_obj, dtype = signature.n_obj, x.dtype

    def call_back(batch: jax.Array, _: object) -> np.ndarray:
        table = table_at(np.array(batch, float))
        table[..., n_obj:] = still_violated(table[..., n_obj:], dtype)
        return narrowed(table, dtype)

    like = jax.ShapeDtypeStruct((*x.shape[:-1], n_obj + signature.n_constraints), dtype)
    # With the key among the inputs, XLA cannot take two samples of one point for the same.
    words = None if key is None else key_words(key)
    return jax.pure_callback(call_back, like, x, words, vmap_method="expand_dims")
