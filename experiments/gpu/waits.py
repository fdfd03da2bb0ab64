"""Counting how often a GPU would wait for the host, by running its programs on the CPU.

It waits at each conditional, and each time that a loop of unknown length asks whether to go on.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
from jax.extend.core import ClosedJaxpr, Literal

from experiments.gpu.programs import Sweep


def waits_in_run(sweep: Sweep) -> int:
    """Those of the whole sweep, if it is one chunk."""
    traced, shared, ticks = sweep.traced(jax.devices("cpu")[0]), sweep.shared(), []
    block: Any = sweep.keys
    for name, stage in traced.items():
        counting = functools.partial(evaluate_counting, stage.jaxpr, lambda: ticks.append(1))
        with jax.default_device("cpu"):
            block = jax.jit(counting)(*jax.tree.leaves((block, shared[name])))
    jax.block_until_ready(block)
    jax.effects_barrier()
    return len(ticks)


def evaluate_counting(program: ClosedJaxpr, tick: Callable[[], None], *arguments: Any) -> list[Any]:
    """The outputs of the program, with a call of `tick` for each wait."""
    jaxpr = program.jaxpr
    values = dict(
        zip([*jaxpr.constvars, *jaxpr.invars], [*program.consts, *arguments], strict=True)
    )

    def read(variable: Any) -> Any:
        return variable.val if isinstance(variable, Literal) else values[variable]

    def counting(inner: Any, is_question: bool) -> Any:
        if type(inner) is tuple:
            return tuple(counting(one, is_question) for one in inner)
        if not isinstance(inner, ClosedJaxpr):
            return inner

        def run(*arguments: Any) -> list[Any]:
            if is_question:
                jax.debug.callback(tick)
            return evaluate_counting(inner, tick, *arguments)

        return jax.make_jaxpr(run)(*inner.in_avals)

    for step in jaxpr.eqns:
        settings = step.params
        if step.primitive.name in ("jit", "scan", "while", "cond"):
            # A choice by platform is settled before the program runs.
            questions = () if "branches_platforms" in settings else ("cond_jaxpr", "branches")
            settings = {
                name: counting(value, name in questions) for name, value in settings.items()
            }
        outputs = step.primitive.bind(
            *map(read, step.invars), **step.primitive.get_bind_params(settings)
        )
        outputs = outputs if step.primitive.multiple_results else [outputs]
        values.update(zip(step.outvars, outputs, strict=True))
    return list(map(read, jaxpr.outvars))
