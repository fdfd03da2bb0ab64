"""Pictures of results, in the user's own signs and names.

`explorer` writes a web page. Each of the others draws on the matplotlib axis `ax`, or on a new one,
and returns it. Call one again with the same axis and another `label` to compare runs.
"""

from jmoead.plots._adaptation import fitted_front, subproblems
from jmoead.plots._explorer import explorer
from jmoead.plots._fronts import front, parallel_coordinates
from jmoead.plots._sweeps import attainment, convergence

__all__ = [
    "attainment",
    "convergence",
    "explorer",
    "fitted_front",
    "front",
    "parallel_coordinates",
    "subproblems",
]
