"""Where problems and points come from: tables of numbers, and problems by name."""

from jmoead.files.table import read_table

__all__ = ["read_table"]
