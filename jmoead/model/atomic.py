"""Replacing a file so that a crash leaves the old content or the new, never a mixture."""

import contextlib
import os
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

PathLike = str | os.PathLike[str]


def located(path: PathLike) -> Path:
    """With `~` as the home folder, unless the file already lies in a folder that is called `~`."""
    given = Path(path)
    return given.expanduser() if given.parts[:1] == ("~",) and not given.exists() else given


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A new file, which takes the place of `path` once it is complete and on the disk."""
    target = located(path).resolve()
    if target.exists() and not target.is_file():
        raise ValueError(f"Cannot write to {path}: it is a folder or a device, not a file.")
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
