"""The committed outcome of the full runs: each cell's metrics, seed by seed."""

import csv
import fcntl
import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np

FOLDER = Path(__file__).parent / "summaries"

Summary = dict[tuple[str, str], np.ndarray]
"""Values by job name and metric."""


def read(key: str, folder: Path = FOLDER) -> Summary:
    """A study's summary, which is empty before its first run."""
    path = folder / f"{key}.csv"
    if not path.exists():
        return {}
    with path.open(newline="") as file:
        rows = list(csv.DictReader(file))
    return {(row["cell"], row["metric"]): np.array(row["values"].split(), float) for row in rows}


def record(key: str, cell: str, scores: Mapping[str, np.ndarray], folder: Path = FOLDER) -> None:
    """Add or replace one cell. Processes may do so side by side."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX)
        summary = read(key, folder) | {(cell, name): row for name, row in scores.items()}
        draft = folder / f".{key}.draft"
        with draft.open("w", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(["cell", "metric", "values"])
            for names in sorted(summary):
                writer.writerow([*names, " ".join(f"{value:.5g}" for value in summary[names])])
        draft.replace(folder / f"{key}.csv")
    finally:
        os.close(lock)
