"""Quality indicators of sets of objective vectors.

Each takes `f` of shape (..., n_points, n_obj) and gives one value for each set, so leading axes may
hold seeds. Rows outside `mask` and rows that are not finite are ignored; dominated rows are not.
All work under `jit` and `vmap`. Outside them they work in float64, and round only the result.
"""

from jmoead.indicators._distances import gd, igd, igd_plus, spacing
from jmoead.indicators._hypervolume import hypervolume

__all__ = ["gd", "hypervolume", "igd", "igd_plus", "spacing"]
