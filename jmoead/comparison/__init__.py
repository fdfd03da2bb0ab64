"""Algorithms × problems × seeds, as a table with significance marks."""

from jmoead.comparison.comparison import Comparison
from jmoead.comparison.runner import compare

__all__ = ["Comparison", "compare"]
