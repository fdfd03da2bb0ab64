"""The container of results and checkpoints: NumPy's `.npz` with a JSON header, and no pickle."""

import contextlib
import json
import math
import tokenize
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from typing import Any

import jax
import numpy as np
from numpy.typing import ArrayLike

from jmoead._memory import host_memory
from jmoead.results.atomic import PathLike, located, replacing

_HEADER_BYTES = 200 * 10**6
"""Names and bounds take about 100 bytes for each variable."""
_DAMAGE = (
    EOFError,
    KeyError,
    MemoryError,
    OSError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
    tokenize.TokenError,
    zipfile.BadZipFile,
    zlib.error,
)


def leaf_name(path: tuple) -> str:
    """The place of a leaf in its pytree, such as `search/population/x`."""
    return jax.tree_util.keystr(path, simple=True, separator="/")


def write_npz(
    path: PathLike,
    kind: str,
    version: int,
    header: Mapping[str, object],
    arrays: Mapping[str, ArrayLike],
) -> None:
    """Write named arrays atomically, under exactly this path."""
    text = json.dumps({"format": f"jmoead.{kind}", "version": version, **header})
    members: dict[str, Any] = {name: np.asarray(array) for name, array in arrays.items()}
    with replacing(path) as file:
        np.savez(file, header=np.frombuffer(text.encode(), np.uint8), **members)


def read_npz(
    path: PathLike, newest: Mapping[str, int]
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The header and the arrays, each checked against its CRC.

    `newest` has the version of each kind that will do, the expected kind first. No array is read
    from a file of another kind, or from one that would not fit in memory.
    """
    kind = next(iter(newest))
    with located(path).open("rb") as file:
        with _naming_damage(path, kind):
            npz = np.lib.npyio.NpzFile(file, allow_pickle=False)
            sizes = {
                member.filename: member.file_size for member in zipfile.ZipFile(file).infolist()
            }
            if sizes.get("header.npy", math.inf) > _HEADER_BYTES:
                raise ValueError(f"it has no header of at most {_HEADER_BYTES // 10**6} MB")
            header = json.loads(npz["header"].tobytes())
            found, version = str(header["format"]), int(header["version"])
        if found not in (f"jmoead.{name}" for name in newest):
            raise ValueError(f"{path} holds a {found}, not a jmoead.{kind}.")
        if version > newest[kind := found.removeprefix("jmoead.")]:
            raise ValueError(
                f"{path} has version {version} of the {kind} format, but this jmoead reads up to "
                f"version {newest[kind]}. Upgrade jmoead."
            )
        if (size := sum(sizes.values())) > host_memory():
            raise ValueError(
                f"{path} holds {size / 1e9:,.3g} GB, but the limit of memory here is "
                f"{host_memory() / 1e9:,.3g} GB."
            )
        with _naming_damage(path, kind):
            return header, {name: npz[name] for name in npz if name != "header"}


@contextlib.contextmanager
def _naming_damage(path: PathLike, kind: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        message = f"{path} is truncated, damaged or not a jmoead {kind} ({error})."
        raise ValueError(message) from error
