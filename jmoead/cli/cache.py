"""Keeping compiled programs between commands."""

import os
import sys
from pathlib import Path

import jax


def cache_folder() -> Path | None:
    """A writable folder for JAX's compilation cache, or None if there is none to be had."""
    chosen = os.environ.get("JAX_COMPILATION_CACHE_DIR")
    if chosen == "":
        return None
    try:
        folder = Path(chosen).expanduser() if chosen else _user_cache() / "jmoead"
        # The entries are code, so nobody else may write them.
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except (OSError, RuntimeError):  # The second means that the user has no home.
        return None
    return folder if os.access(folder, os.R_OK | os.W_OK | os.X_OK) else None


def _user_cache() -> Path:
    if folder := os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME"):
        return Path(folder)
    return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")


def keep_compilations() -> None:
    """Turn the cache on, for quick compilations too."""
    if "://" not in os.environ.get("JAX_COMPILATION_CACHE_DIR", ""):  # JAX also takes buckets.
        folder = cache_folder()
        jax.config.update("jax_compilation_cache_dir", folder and str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    jax.config.update("jax_persistent_cache_min_entry_size_bytes", -1)
