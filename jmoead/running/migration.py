"""Bringing the checkpoints of earlier releases up to the current format."""

from typing import Any

import numpy as np

from jmoead.engine.steps import Steps

_LEDGER = "state/search/breeding"
_ELITE = "state/search/adaptation/elite"
_FIRST_DEFAULT_RULE = {"part": "epsilon_level", "until": 0.3}


def upgrade(header: dict[str, Any], arrays: dict[str, np.ndarray], wanted: dict[str, Any]) -> None:
    """Rewrite a checkpoint in memory. `wanted` describes the algorithm that is to resume it."""
    algorithm = header["run"]["algorithm"]
    if header["version"] == 1 and algorithm["name"] == "auto":
        _add_steps(arrays, algorithm["batch_size"])
        # The same call must resume, although the default has changed since.
        rules = algorithm["constraint_rule"], wanted["constraint_rule"]
        if rules == (_FIRST_DEFAULT_RULE, "relaxed_early"):
            algorithm["constraint_rule"] = rules[1]
    if header["version"] <= 2 and algorithm["name"] == "auto":
        _add_records(arrays)
    if header["version"] <= 2 and algorithm["name"] == "imoead_da":
        algorithm["decomposition"]["part"] = "RegionDecomposition"


def _add_steps(arrays: dict[str, np.ndarray], batch_size: int) -> None:
    """Version 2 gave `auto` a fourth operator. It joins as an average one, with untried steps."""
    for name in (f"{_LEDGER}/gains", f"{_LEDGER}/uses"):
        arrays[name] = np.pad(arrays[name], ((0, 0), (0, 1)), mode="mean")
    like = arrays[name]
    for field, values in Steps.untried(batch_size)._asdict().items():
        arrays[f"{_LEDGER}/steps/{field}"] = np.tile(np.asarray(values, like.dtype), (len(like), 1))


def _add_records(arrays: dict[str, np.ndarray]) -> None:
    """Version 3 gave `auto` a record in each objective. It starts from the best still held."""
    places = "state/search/population", f"{_ELITE}/members", f"{_ELITE}/waiting"
    pool = {
        field: np.concatenate([arrays[f"{place}/{field}"] for place in places], axis=1)
        for field in ("x", "f", "violation")
    }
    rows = np.where(pool["violation"][..., None] == 0, pool["f"], np.inf).argmin(axis=1)
    for field, values in pool.items():
        arrays[f"{_ELITE}/records/{field}"] = values[np.arange(len(rows))[:, None], rows]
