"""The container of results and checkpoints: NumPy's `.npz` with a JSON header, and no pickle."""

import json
import tokenize
import zipfile
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jmoead.model.atomic import PathLike, located, replacing

_DAMAGE = (
    EOFError,
    KeyError,
    OSError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
    tokenize.TokenError,
    zipfile.BadZipFile,
    zlib.error,
)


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
    path: PathLike, kind: str, newest: int, with_arrays: bool = True
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The header and the arrays, each checked against its CRC."""
    with located(path).open("rb") as file:
        try:
            with np.lib.npyio.NpzFile(file, allow_pickle=False) as npz:
                arrays = {name: npz[name] for name in (npz if with_arrays else ["header"])}
            header = json.loads(arrays.pop("header").tobytes())
            found, version = header["format"], int(header["version"])
        except _DAMAGE as error:
            raise ValueError(
                f"{path} is truncated, damaged or not a jmoead {kind} ({error})."
            ) from error
    if found != f"jmoead.{kind}":
        raise ValueError(f"{path} holds a {found}, not a jmoead.{kind}.")
    if version > newest:
        raise ValueError(
            f"{path} has version {version} of the {kind} format, but this jmoead reads up to "
            f"version {newest}. Upgrade jmoead."
        )
    return header, arrays
