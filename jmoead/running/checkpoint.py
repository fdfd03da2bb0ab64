"""A run on disk, between two chunks. The format is described in docs/formats.md."""

import json
import os
from typing import Any

import jax
import numpy as np
from jaxtyping import PyTree

from jmoead._kernels.tracing import OWN_RULES, float_type
from jmoead._version import __version__
from jmoead.engine.factory import recipe
from jmoead.model.atomic import PathLike, located
from jmoead.model.npz import read_npz, write_npz
from jmoead.model.problem import HostProblem
from jmoead.model.sampling import probe_points
from jmoead.running.job import Job, leaf_name
from jmoead.running.migration import upgrade

VERSION = 3
_N_PROBES = 16
_ADVICE = "It is left as it is: choose another path, or delete it to start again."


def identity(job: Job) -> dict[str, Any]:
    """What two calls must have in common to be the same run, under the words for an error."""
    inputs = job.inputs
    return {
        "precision": str(float_type()),
        "problem": inputs["problem"] | job.problem.signature.described(),
        "algorithm": recipe(job.algorithm),
        "seed": job.keys.tolist(),
        "budget": job.budget,
        "initial population": inputs["initial"],
        "history interval": job.history,
        "stagnation window": job.stagnation,
        "choice of record=": job.record or None,
    }


class Checkpoint:
    """The file of one job. A file that is already there is read and checked at once.

    Attributes:
        step: The steps that the file had reached; None if there was no file.
    """

    def __init__(self, path: PathLike, job: Job) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"checkpoint must be the path of a file, got {path!r}.")
        self.path, self._job, self._run = located(path), job, identity(job)
        self.step: int | None = None
        self._arrays: dict[str, np.ndarray] = {}
        self._check_place()
        if self.path.exists():
            self._read()
        else:
            self._probes = _probe(job)

    def save(self, step: int, parts: dict[str, PyTree]) -> None:
        """Write pytrees of NumPy arrays, each leaf under its name."""
        arrays = {leaf_name(path): leaf for path, leaf in jax.tree.leaves_with_path(parts)}
        header = {"jmoead": __version__, "step": step, "run": self._run}
        write_npz(self.path, "checkpoint", VERSION, header, arrays | self._probes)

    def restore(self, part: str, like: PyTree) -> PyTree:
        """The pytree saved as `part`. `like` gives its types and its shapes beyond the first."""

        def read(path: tuple, expected: Any) -> np.ndarray:
            name = leaf_name(path)
            array = self._arrays.pop(name, None)
            if array is not None and expected.dtype == np.uint16 and array.dtype.kind == "i":
                array = array.astype(np.uint16)  # Before version 3, no neighbours were narrow.
            if array is None or (array.shape[1:], array.dtype) != (
                expected.shape[1:],
                expected.dtype,
            ):
                raise ValueError(
                    f"The checkpoint {self.path} has no {name} that fits this version of the "
                    f"algorithm; jmoead {self._writer} wrote it. {_ADVICE}"
                )
            return array

        return jax.tree.map_with_path(read, {part: like})[part]

    def rest(self, part: str, names: tuple[str, ...]) -> list[np.ndarray]:
        """Arrays of `part` whose shapes depend on how far the run had come."""
        return [self._arrays.pop(f"{part}/{name}") for name in names]

    def has(self, part: str) -> bool:
        """Whether the file holds `part`."""
        return any(f"{name}/".startswith(f"{part}/") for name in self._arrays)

    def _check_place(self) -> None:
        """Fail now rather than after the first hours of simulation."""
        if self.path.exists() and not self.path.is_file():
            raise ValueError(f"checkpoint must name a file, but {self.path} is not one.")
        self.path.parent.mkdir(parents=True, exist_ok=True)
        if not os.access(self.path.parent, os.W_OK):
            raise PermissionError(f"Cannot write a checkpoint in {self.path.parent}.")

    def _read(self) -> None:
        try:
            header, self._arrays = read_npz(self.path, "checkpoint", VERSION)
        except ValueError as error:
            raise ValueError(f"{error} {_ADVICE}") from error
        upgrade(header, self._arrays, self._run["algorithm"])
        for subject, ours in self._run.items():
            theirs = header["run"].get(subject)
            # As text NaN equals itself, and a tuple a list. As a value 20.0 equals 20.
            if theirs != ours and json.dumps(theirs) != json.dumps(ours):
                raise self._foreign(subject)
        self._probes = _probe(self._job, self._arrays.get("probes/x"))
        ours, theirs = (side.get("probes/values") for side in (self._probes, self._arrays))
        if (ours is None) != (theirs is None) or not _alike(ours, theirs):
            raise self._foreign("problem, whose functions give other values")
        self.step, self._writer = header["step"], header["jmoead"]

    def _foreign(self, subject: str) -> ValueError:
        return ValueError(
            f"The checkpoint {self.path} belongs to a run with another {subject}. {_ADVICE}"
        )


def _probe(job: Job, x: np.ndarray | None = None) -> dict[str, np.ndarray]:
    """A JAX problem is known by its values at some points, which outlast changes to its code.

    A host function is not called for this: it may be costly, noisy, or have been repaired.
    """
    problem = job.problem
    if isinstance(problem, HostProblem):
        return {}
    if x is None:
        x = probe_points(_N_PROBES, problem.lower, problem.upper, problem.signature)
        x = x.astype(float_type())
    # A NaN here is no fault of the run, but a function that needs concrete values must get them.
    with OWN_RULES._replace(disable_jit=job.rules.disable_jit).applied():
        return {"probes/x": x, "probes/values": np.hstack(problem.evaluate_both(x, key=0))}


def _alike(ours: np.ndarray | None, theirs: np.ndarray | None) -> bool:
    """Equal up to the rounding in which machines differ."""
    if ours is None or theirs is None:
        return True
    scale = np.where(np.isfinite(theirs), np.abs(theirs), 0).max(axis=0)
    return np.allclose(ours, theirs, rtol=0, atol=1e-5 * scale, equal_nan=True)
