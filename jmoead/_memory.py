"""How much memory the system lets this process have, and giving back what it has freed."""

import contextlib
import ctypes
import functools
import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_LIMIT_FILES = {"cgroup": "memory.limit_in_bytes", "cgroup2": "memory.max"}


def host_memory(root: Path = Path("/")) -> float:
    """The bytes of this machine, or fewer if a cgroup or `ulimit` says so; infinite if unknown.

    Args:
        root: The folder that holds `proc` and `sys`.
    """
    try:
        page = os.sysconf("SC_PAGE_SIZE")
        physical = page * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, OSError, ValueError):
        return math.inf
    return min([physical, _least_cgroup_limit(root), *_room_under_ulimits(root, page)])


def release_freed_memory() -> None:
    """glibc keeps freed blocks of up to 32 MB for each thread, which can double a large run."""
    with contextlib.suppress(AttributeError, OSError, TypeError):  # Other systems lack the call.
        ctypes.CDLL(None).malloc_trim(0)


@functools.cache
def _least_cgroup_limit(root: Path) -> float:
    return min(_cgroup_limits(root), default=math.inf)


def _cgroup_limits(root: Path) -> Iterator[int]:
    """The limit of our group and of each above it: Slurm sets it on the job, not on the task."""
    groups = {}
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for kind, top, folder in _cgroup_mounts(root):
        group = groups.get(kind, top)
        below = group.relative_to(top) if group.is_relative_to(top) else PurePosixPath()
        for level in (below, *below.parents):
            if (limit := _text(folder / level / _LIMIT_FILES[kind]).strip()).isdigit():
                yield int(limit)


def _cgroup_mounts(root: Path) -> Iterator[tuple[str, PurePosixPath, Path]]:
    """The version, the topmost group on view and the folder of each tree that may limit memory."""
    for line in _text(root / "proc/self/mountinfo").splitlines():
        mount, _, system = (part.split() for part in line.partition(" - "))
        kind = system[0]
        if kind == "cgroup2" or (kind == "cgroup" and "memory" in system[-1].split(",")):
            yield kind, PurePosixPath(mount[3]), root / mount[4].lstrip("/")


def _room_under_ulimits(root: Path, page: int) -> Iterator[int]:
    """What `ulimit -v` and `-d` leave. They count the gigabytes that JAX maps and never fills."""
    import resource  # Windows has none.

    pages = _text(root / "proc/self/statm").split()
    for kind, field in ((resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5)):
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            yield max(limit - (int(pages[field]) * page if pages else 0), 0)


def _text(file: Path) -> str:
    try:
        return os.fsdecode(file.read_bytes())
    except OSError:
        return ""
