"""The folder given with `--out`."""

import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from jmoead import plots
from jmoead.results.atomic import replacing
from jmoead.results.front import Front
from jmoead.results.tables import add_column, write_csv

RESULT, _FRONTS = "result.npz", "fronts.csv"
FRONT_FILES = _MERGED, _PLOT, _PAGE = "merged.csv", "front.png", "front.html"
RUN_FILES = RESULT, _FRONTS, *FRONT_FILES


def prepare_folder(folder: Path, names: Iterable[str], overwrite: bool) -> Path:
    """Make sure, before any work is done, that these files can be written and harm nothing."""
    folder = folder.expanduser()
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"--out needs a folder, but {folder} is a file.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise ValueError(f"Cannot write to the --out folder {folder}: {error.strerror}.") from None
    taken = [name for name in names if (folder / name).exists()]
    for name in taken:
        if not (folder / name).is_file():
            raise ValueError(f"Cannot write {folder / name}: it is a folder.")
    if taken and not overwrite:
        raise ValueError(
            f"{folder} already holds {', '.join(taken)}. Choose another --out, or add "
            "--overwrite to replace them."
        )
    return folder


def write_fronts(folder: Path, by_seed: dict[int, Front]) -> None:
    """Write the front of every seed into one table."""
    import pandas as pd

    table = pd.concat([front.to_pandas() for front in by_seed.values()])
    seeds = np.repeat(list(by_seed), [len(front) for front in by_seed.values()])
    add_column(table, "seed", seeds, first=True)
    write_csv(table, folder / _FRONTS)


def write_front(folder: Path, merged: Front, true_front: np.ndarray | None, title: str) -> None:
    """Write the merged front as a table, a web page and a picture, which needs no display."""
    from matplotlib.figure import Figure

    merged.to_csv(folder / _MERGED)
    plots.explorer(merged, folder / _PAGE, title)
    figure = Figure(layout="constrained")
    ax = figure.add_subplot(projection="3d" if merged.signature.n_obj == 3 else None)
    plots.front(merged, true_front, ax, "front found").set_title(title, parse_math=False)
    with replacing(folder / _PLOT) as file:
        figure.savefig(file, format="png", dpi=150)
