"""The programs that `minimize` launches on an accelerator, traced for any device."""

import functools
from typing import NamedTuple

import jax
import numpy as np
from jax.stages import Traced
from jaxtyping import PyTree

import jmoead
import problems
from jmoead._compile.placement import Placement
from jmoead._kernels.platforms import FORM
from jmoead.algorithms.registry import factory_named
from jmoead.engine.state import make_setup
from jmoead.running import stages
from jmoead.variables import Binary, Choice, Integer, Permutation, Real, Simplex

GENERATIONS = 250


def every_kind() -> jmoead.Problem:
    """A problem with each kind of variable, an equality and noise."""
    kinds = Real(1e-3, 1, log=True), Integer(0, 9), Choice([1.0, 3.0]), Binary(20), Permutation(20)

    def objectives(values: tuple, key: jax.Array) -> jax.Array:
        total = sum(value.astype(float).ravel()[0] for value in values)
        return values[-1][:2] + total + jax.random.normal(key, (2,))

    return jmoead.Problem(
        objectives,
        variables=(*kinds, Simplex(5)),
        equalities=lambda v: v[-1][0] - v[0],
        stochastic=True,
    )


class Sweep(NamedTuple):
    """So many runs of 250 N evaluations, in one launch."""

    name: str
    problem: str
    pop_size: int
    n_seeds: int = 30

    @property
    def algorithm(self) -> jmoead.Algorithm:
        return factory_named(self.name)(self.pop_size)

    @property
    def keys(self) -> np.ndarray:
        return np.column_stack([np.zeros(self.n_seeds), np.arange(self.n_seeds)]).astype(np.uint32)

    def shared(self) -> dict[str, PyTree]:
        """What each stage takes beside its block of seeds."""
        problem = every_kind() if self.problem == "every_kind" else problems.get(self.problem)
        setup = self.algorithm.planned(make_setup(problem, GENERATIONS * self.pop_size, None))
        steps = (GENERATIONS - 1) * self.pop_size // self.algorithm.batch_size
        return {"begin": (setup, problem), "advance": (problem, np.int32(steps)), "finish": None}

    def traced(self, device: jax.Device) -> dict[str, Traced]:
        """The three stages, in the form for an accelerator. `minimize` splits the first."""
        placement, shared = Placement(self.n_seeds, (device,), self.n_seeds), self.shared()
        where = jax.sharding.SingleDeviceSharding(device)

        def trace(name: str, block: PyTree) -> Traced:
            shapes = jax.tree.map(
                lambda a: jax.ShapeDtypeStruct(a.shape, a.dtype, sharding=where), block
            )
            stage = functools.partial(getattr(stages, name), self.algorithm)
            return placement.jit(stage).trace(shapes, shared[name])

        with FORM("accelerator"):
            begin = trace("begin", self.keys)
            later = {name: trace(name, begin.out_info) for name in ("advance", "finish")}
        return {"begin": begin} | later
