"""Decomposition-based multi-objective optimisers in JAX."""

from jmoead.model.front import Front
from jmoead.model.problem import Problem
from jmoead.model.result import Result

__all__ = ["Front", "Problem", "Result"]
