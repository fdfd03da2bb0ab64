"""Evaluating points from the host, and keeping a log of them."""

from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Int, UInt32

from jmoead._kernels.compiling import compiled
from jmoead.engine.algorithm import NOISE, run_key
from jmoead.model.host_outputs import narrowed
from jmoead.model.problem import HostProblem
from jmoead.model.record import Record
from jmoead.model.signature import Signature
from jmoead.model.simulator import EvaluationError, spelt_out
from jmoead.running.job import Job


def noise_key(words: UInt32[Array, "2"], spent: Int[Array, ""]) -> UInt32[Array, "2"]:
    """The key of the batch that follows so many evaluations of a run."""
    return jax.random.key_data(run_key(words, spent, NOISE))


def evaluate_rows(job: Job, x: np.ndarray, wanted: np.ndarray, spent: np.ndarray) -> np.ndarray:
    """Objectives and constraints, side by side, of the `wanted` rows of every seed; else NaN."""
    problem = job.problem
    table = np.full((*wanted.shape, problem.n_obj + problem.n_constraints), np.nan, x.dtype)

    def fill(rows: Any, key: Array | None = None) -> None:
        with job.rules.applied():
            values = problem.evaluate_both(x[rows], key)
        table[rows] = narrowed(np.concatenate(jax.device_get(values), axis=-1), x.dtype)

    if isinstance(problem, HostProblem):
        fill(wanted)
    elif problem.signature.stochastic:  # One by one, a seed rounds as it does alone.
        for seed in np.flatnonzero(wanted.any(axis=1)):
            fill(seed, _noise_key(job.keys[seed], spent[seed]))
    else:
        fill(wanted.any(axis=1))
    if job.stops_at_failure:
        _refuse_failures(x[wanted], table[wanted], problem.signature)
    return table


class Page(NamedTuple):
    """Evaluations of every seed, up to a step. `violation` is NaN in a row that holds none."""

    step: np.ndarray
    x: np.ndarray
    f: np.ndarray
    violation: np.ndarray

    @classmethod
    def of(
        cls, step: int, x: np.ndarray, values: np.ndarray, wanted: np.ndarray, n_obj: int
    ) -> "Page":
        """From the table of `evaluate_rows`."""
        with np.errstate(over="ignore", invalid="ignore"):
            violation = np.maximum(values[..., n_obj:], 0).sum(axis=-1)
        violation = np.where(np.isfinite(values).all(axis=-1), violation, np.inf)
        return cls(np.array(step), x, values[..., :n_obj], np.where(wanted, violation, np.nan))


def joined(pages: list[Page]) -> Page:
    """All pages as one, in which the empty rows of each seed come last and hold NaN."""
    steps, *columns = zip(*pages, strict=True)
    x, f, violation = (np.concatenate(parts, axis=1) for parts in columns)
    is_empty = np.isnan(violation)
    if not is_empty.any():
        return Page(steps[-1], x, f, violation)
    x[is_empty] = f[is_empty] = np.nan
    order = np.argsort(is_empty, axis=1, kind="stable")[:, : (~is_empty).sum(axis=1).max()]
    rows = np.arange(len(order))[:, None], order
    return Page(steps[-1], x[rows], f[rows], violation[rows])


def record_of(pages: list[Page], signature: Signature) -> Record:
    """The log as the user gets it."""
    _, x, f, violation = joined(pages)
    return Record(x, f, violation, signature)


_noise_key = compiled(noise_key, static_argnums=())


def _refuse_failures(x: np.ndarray, values: np.ndarray, signature: Signature) -> None:
    failed = ~np.isfinite(values).all(axis=-1)
    if failed.any():
        point = x[failed][0].astype(float)
        f, g = np.split(values[failed][0].astype(float), [signature.n_obj])
        also = f" and the constraints {g.tolist()}" if g.size else ""
        raise EvaluationError(
            f"An evaluation failed at x = {spelt_out(signature.decode(point))}: the objectives "
            f"are {f.tolist()}{also}.",
            point,
        )
