"""Maps from m - 1 position variables in [0, 1] to m objectives.

All have the form h_i = a(u_1) ... a(u_{m-i}) b(u_{m-i+1}), without b for i = 1. They act on the
last axis of a JAX or a NumPy array, so a problem and its float64 front share one formula.
"""

from typing import Any

import numpy as np

AnyArray = Any  # a JAX or a NumPy array; the result is of the same kind


def columns(*values: AnyArray) -> AnyArray:
    """Stack values along a new last axis."""
    return values[0].__array_namespace__().stack(values, axis=-1)


def entries(x: AnyArray) -> list[AnyArray]:
    """Split the last axis; the inverse of `columns`."""
    return [x[..., j] for j in range(x.shape[-1])]


def diagonals(f: AnyArray) -> tuple[AnyArray, AnyArray]:
    """Return a point's coordinates along and across the line f_1 = f_2; the map undoes itself."""
    f1, f2 = entries(f)
    return (f1 + f2) / 2**0.5, (f1 - f2) / 2**0.5


def shifted_sin(angle: AnyArray, shifts: np.ndarray) -> AnyArray:
    """Return sin(angle + shifts) for one angle and constant shifts, from one sine and cosine."""
    xp = angle.__array_namespace__()
    return xp.sin(angle) * np.cos(shifts) + xp.cos(angle) * np.sin(shifts)


def quarter_sin(u: AnyArray) -> AnyArray:
    """Return sin(πu/2)."""
    return u.__array_namespace__().sin(np.pi / 2 * u)


def quarter_cos(u: AnyArray) -> AnyArray:
    """Return cos(πu/2), written so that it is exactly 0, and not below, at u = 1."""
    return quarter_sin(1 - u)


def nested_products(a: AnyArray, b: AnyArray) -> AnyArray:
    """Combine the factors a(u) and b(u) into h. Unrolled, as a cumulative product fuses badly."""
    product, values = a[..., 0], [b[..., 0]]
    for j in range(1, a.shape[-1]):
        values.append(product * b[..., j])
        product = product * a[..., j]
    return columns(product, *reversed(values))


def linear(u: AnyArray) -> AnyArray:
    """Map onto the unit simplex."""
    return nested_products(u, 1 - u)


def spherical(u: AnyArray) -> AnyArray:
    """Map onto the unit sphere in DTLZ's order."""
    return nested_products(quarter_cos(u), quarter_sin(u))


def concave(u: AnyArray) -> AnyArray:
    """Map onto the unit sphere in WFG's order."""
    return nested_products(quarter_sin(u), quarter_cos(u))


def convex(u: AnyArray) -> AnyArray:
    """Map onto WFG's convex surface."""
    return nested_products(1 - quarter_cos(u), 1 - quarter_sin(u))
