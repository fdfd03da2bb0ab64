"""Decomposition-based multi-objective optimisers in JAX."""

from jmoead import constraints, dominance, indicators, scalarizing, variation, weights
from jmoead._version import __version__
from jmoead.algorithms.classic import moead, moead_de, moead_dra
from jmoead.engine.algorithm import Algorithm
from jmoead.model.front import Front
from jmoead.model.problem import Problem
from jmoead.model.result import Result
from jmoead.running.minimize import minimize

__all__ = [
    "Algorithm",
    "Front",
    "Problem",
    "Result",
    "__version__",
    "constraints",
    "dominance",
    "indicators",
    "minimize",
    "moead",
    "moead_de",
    "moead_dra",
    "scalarizing",
    "variation",
    "weights",
]
