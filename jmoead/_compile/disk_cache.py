"""Keeping compiled programs between processes. No fault of the disk costs more than time."""

import contextlib
import hashlib
import os
import sys
import tempfile
from pathlib import Path
from typing import Any

import jax

MOST_BYTES = 500 * 10**6
"""Beyond this, the entries that were used longest ago are deleted."""
_LARGEST_SHARE = 0.2
_CHECKSUM_BYTES = 32
_CONFIG: Any = jax.config  # Its settings are attributes made at run time.


class DiskCache:
    """A folder with a file for each key: a checksum, then the data.

    The data are code, and can hold the user's constants, so nobody else may have access.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @classmethod
    def of_user(cls) -> "DiskCache | None":
        """None if the cache is turned off, or if no private folder is to be had."""
        try:
            if not _CONFIG.jax_enable_compilation_cache or (parent := _parent()) is None:
                return None
            parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            # A group may share the parent.
            folder = parent / (f"programs-{os.getuid()}" if os.name == "posix" else "programs")
            folder.mkdir(mode=0o700, exist_ok=True)
            return cls(folder) if _is_private(folder.stat()) else None
        except (OSError, RuntimeError):  # The second means that the user has no home.
            return None

    def read(self, key: str) -> bytes | None:
        """The data under `key`; None if they are absent or damaged."""
        path = self.folder / key
        try:
            with path.open("rb") as file:
                content = file.read() if _is_private(os.fstat(file.fileno())) else b""
        except OSError:
            return None
        checksum, data = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if checksum != _checksum(key, data):
            return None
        with contextlib.suppress(OSError):
            os.utime(path)
        return data

    def write(self, key: str, data: bytes) -> None:
        """Store the data, unless they would crowd out too many others."""
        if len(data) > _LARGEST_SHARE * MOST_BYTES:
            return
        with contextlib.suppress(OSError):
            handle, partial = tempfile.mkstemp(dir=self.folder, prefix="partial-")
            try:
                with os.fdopen(handle, "wb") as file:
                    file.write(_checksum(key, data) + data)
                Path(partial).replace(self.folder / key)
            finally:
                Path(partial).unlink(missing_ok=True)
        with contextlib.suppress(OSError):
            self._evict()

    def _evict(self) -> None:
        entries = []
        for path in self.folder.iterdir():
            with contextlib.suppress(OSError):  # Another process may have been quicker.
                status = path.stat()
                entries.append((status.st_mtime, status.st_size, path))
        total = 0
        for _, size, path in sorted(entries, reverse=True):
            total += size
            if total > MOST_BYTES:
                with contextlib.suppress(OSError):
                    path.unlink()


def _parent() -> Path | None:
    for variable in ("JMOEAD_CACHE_DIR", "JAX_COMPILATION_CACHE_DIR"):
        chosen = os.environ.get(variable)
        if chosen is not None and "://" not in chosen:  # JAX also takes buckets.
            return Path(chosen).expanduser() if chosen else None
    caches = os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME")
    default = "Library/Caches" if sys.platform == "darwin" else ".cache"
    return Path(caches or Path.home() / default) / "jmoead"


def _is_private(status: os.stat_result) -> bool:
    return os.name != "posix" or (status.st_uid == os.getuid() and not status.st_mode & 0o077)


def _checksum(key: str, data: bytes) -> bytes:
    return hashlib.sha256(key.encode() + data).digest()
