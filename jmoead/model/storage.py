"""Results on disk. The format is described in docs/formats.md."""

import dataclasses
import json

from jmoead.model.atomic import PathLike
from jmoead.model.npz import read_npz, write_npz
from jmoead.model.result import History, Result
from jmoead.model.signature import Signature

VERSION = 1
_ARRAYS = ("x", "f", "valid", "violation", "evaluations", "failures", "budget", "key", "stop")


def save(result: Result, path: PathLike) -> None:
    """Write a result atomically."""
    arrays = {name: getattr(result, name) for name in _ARRAYS}
    arrays |= {f"details/{name}": array for name, array in result.details.items()}
    if result.history is not None:
        arrays |= {f"history/{name}": array for name, array in result.history._asdict().items()}
    header = {
        "signature": dataclasses.asdict(result.signature),
        "settings": json.loads(result.settings_json),
        "inputs": json.loads(result.inputs_json),
    }
    write_npz(path, "result", VERSION, header, arrays)


def load(path: PathLike) -> Result:
    """Read a file written by `Result.save`. No code in it is run.

    Returns:
        The result, with NumPy arrays in the precision in which it was saved.

    Raises:
        ValueError: If the file is truncated, is no result, or has a newer format.
    """
    header, arrays = read_npz(path, "result", VERSION)

    def group(prefix: str) -> dict:
        return {n.removeprefix(prefix): a for n, a in arrays.items() if n.startswith(prefix)}

    try:
        described = header["signature"].items()
        signature = {name: tuple(v) if isinstance(v, list) else v for name, v in described}
        fields: dict = {name: arrays[name] for name in _ARRAYS}
        return Result(
            **fields,
            details=group("details/"),
            history=History(**group("history/")) if group("history/") else None,
            signature=Signature(**signature),  # type: ignore[arg-type]
            settings_json=json.dumps(header["settings"]),
            inputs_json=json.dumps(header["inputs"]),
        )
    except (KeyError, TypeError) as error:
        raise ValueError(f"{path} is not a complete jmoead result: {error!r}.") from error
