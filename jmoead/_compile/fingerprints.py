"""Words for all that decides a compiled program, which are the same in every process."""

import functools
import hashlib
import platform
import sys
from importlib import metadata
from pathlib import Path
from types import FunctionType

import jax
import jaxlib
import numpy as np
from jax.extend import backend

from jmoead._kernels.compiling import compiler_options
from jmoead._kernels.platforms import form_of

_PACKAGE = Path(__file__).parents[1]


def _source_digest() -> str | None:
    try:
        texts = [file.read_bytes() for file in sorted(_PACKAGE.rglob("*.py"))]
    except OSError:
        return None
    return hashlib.sha256(b"\0".join(texts)).hexdigest() if texts else None


_SOURCE = _source_digest()
"""Read on import, since the files of a checkout may change while the process lives."""


class NamelessError(Exception):
    """Something has no name that says all about it, as the user's own code has none."""


def fingerprint(device: jax.Device, *subjects: object) -> str:
    """A digest of the subjects, and of this library, the compiler and its settings.

    Raises:
        NamelessError: If they are not made of plain data and the library's own code, or if the
            platform's compiler has flags that JAX does not show.
    """
    if _SOURCE is None or device.platform not in ("cpu", "gpu"):
        raise NamelessError
    # These hold the XLA_FLAGS that XLA has read. It reads them once, whatever is set later.
    options = backend.get_compile_options(num_replicas=1, num_partitions=1).SerializeAsString()
    compiler = (
        (device.id, device.device_kind, device.client.platform_version),
        (form_of(device.platform), compiler_options(device.platform)),
        (options, repr(sorted(jax.config.values.items()))),
    )
    words = _words((_SOURCE, _machine(), compiler, subjects))
    return hashlib.sha256(words.encode()).hexdigest()


def _words(subject: object) -> str:
    if subject is None or isinstance(subject, str | bytes | int | float | np.generic | np.dtype):
        return repr(subject)
    if isinstance(subject, tuple | list):
        return f"({','.join(map(_words, subject))})"
    if isinstance(subject, dict):
        return f"dict{_words(list(subject.items()))}"
    function = getattr(subject, "__wrapped__", subject)
    if isinstance(function, FunctionType | type):
        module, name = function.__module__, function.__qualname__
        if subject is dict or (_is_ours(module) and _found(module, name) is subject):
            return f"{module}.{name}"
    raise NamelessError


def _is_ours(module: str) -> bool:
    file = getattr(sys.modules.get(module), "__file__", None)
    return file is not None and Path(file).is_relative_to(_PACKAGE)


def _found(module: str, name: str) -> object:
    """What stands under a name. A closure, or a user's wrapper that took its name, does not."""
    found: object = sys.modules[module]
    for part in name.split("."):
        found = getattr(found, part, None)
    return found


@functools.cache
def _machine() -> tuple:
    import scipy  # Some designs of weights come from it.

    versions = [package.__version__ for package in (jax, jaxlib, np, scipy)]
    versions.append(metadata.version("optax"))  # It is slow to import.
    return sys.version, versions, platform.machine(), _processor()


def _processor() -> list[str]:
    """Nodes that share a home may differ in their instructions."""
    try:
        with Path("/proc/cpuinfo").open() as file:
            lines = list(iter(lambda: file.readline().strip(), ""))
    except OSError:
        lines = []
    kinds = ("model", "cpu family", "flags", "Features", "CPU ")
    return [line for line in lines if line.startswith(kinds)] or [platform.node()]
