"""Benchmark problems for jmoead, each with a true front that is computed, not downloaded."""

from ._catalogue import describe, get, names, true_front

__all__ = ["describe", "get", "names", "true_front"]
