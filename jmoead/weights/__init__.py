"""Weight designs: where the subproblems look.

A design is any function `(n_points, n_obj) -> (n_points, n_obj)` array. Those here are
deterministic, take any sizes from 2 up, and return cached, read-only float64 NumPy arrays. They
run on the host, so they may be called while JAX is tracing.
"""

from jmoead.weights._lattice import lattice
from jmoead.weights._projected import projected_points, projected_spacing
from jmoead.weights._simplex import even, mixture_uniform, two_layer
from jmoead.weights._sphere import (
    crowded_lattice_point,
    good_lattice_point,
    hughes,
    sparse_lattice_point,
    with_axes,
)
from jmoead.weights._transform import ws_transform, ws_transformed

__all__ = [
    "crowded_lattice_point",
    "even",
    "good_lattice_point",
    "hughes",
    "lattice",
    "mixture_uniform",
    "projected_points",
    "projected_spacing",
    "sparse_lattice_point",
    "two_layer",
    "with_axes",
    "ws_transform",
    "ws_transformed",
]
