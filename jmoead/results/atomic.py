"""Replacing a file so that a crash leaves the old content or the new, never a mixture."""

import contextlib
import os
import shutil
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

PathLike = str | os.PathLike[str]

_WAITS = 0.05, 0.1, 0.2, 0.4, 0.8, 1.6
"""Seconds. Windows replaces no file that is open, and scanners of viruses open each new one."""


def located(path: PathLike) -> Path:
    """With `~` as the home folder, unless the file already lies in a folder that is called `~`."""
    given = Path(path)
    return given.expanduser() if given.parts[:1] == ("~",) and not given.exists() else given


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A new file, which takes the place of `path` once it is complete and on the disk.

    Raises:
        OSError: If it cannot be written. The error names `path`, which is then as it was.
    """
    target = located(path).resolve()
    if target.exists() and not target.is_file():
        raise ValueError(f"Cannot write to {path}: it is a folder or a device, not a file.")
    partial = target.with_name(f".{target.name[:50]}.{uuid.uuid4().hex[:8]}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("xb") as file:
            if target.exists():
                _copy_permissions(target, partial)
            yield file
            file.flush()
            os.fsync(file.fileno())
        _move(partial, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def _copy_permissions(old: Path, new: Path) -> None:
    """As far as the system has them, and lets this user set them."""
    with contextlib.suppress(AttributeError, OSError):
        os.chown(new, -1, old.stat().st_gid)
        os.chown(new, old.stat().st_uid, -1)
    with contextlib.suppress(OSError):
        shutil.copymode(old, new)


def _move(partial: Path, target: Path) -> None:
    for seconds in _WAITS:
        with contextlib.suppress(PermissionError):
            partial.replace(target)
            return
        time.sleep(seconds)
    try:
        partial.replace(target)
    except PermissionError as error:
        advice = f"{error.strerror}; close any program that has it open"
        raise PermissionError(error.errno, advice) from error
