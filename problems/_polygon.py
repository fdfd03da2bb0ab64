"""The regular polygon of MaF8 and MaF9."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ._benchmark import Function
from ._shapes import AnyArray, columns


class Polygon:
    """Corners A_i = (sin(2πi/m), cos(2πi/m)); side i joins A_i to A_{i+1}."""

    def __init__(self, n_sides: int) -> None:
        angles = 2 * np.pi * np.arange(1, n_sides + 1) / n_sides
        self.n_sides = n_sides
        self.corners = columns(np.sin(angles), np.cos(angles))
        self.normals = columns(np.sin(angles + np.pi / n_sides), np.cos(angles + np.pi / n_sides))
        self.apothem = np.cos(np.pi / n_sides)

    def to_corners(self, x: AnyArray) -> AnyArray:
        """Return the distance to each corner."""
        offset = x[..., None, :] - self.corners[(None,) * (x.ndim - 1)]
        return x.__array_namespace__().sqrt(offset[..., 0] ** 2 + offset[..., 1] ** 2)

    def beyond_sides(self, x: AnyArray) -> AnyArray:
        """Return the signed distance to the line of each side, negative on the inside."""
        return _dot(x[..., None, :], self.normals[(None,) * (x.ndim - 1)]) - self.apothem

    def fill(self, u: np.ndarray) -> np.ndarray:
        """Map the unit square onto the filled polygon, dwelling on its sides and corners."""
        side, along = np.divmod(u[:, 0] * self.n_sides, 1)
        along = np.clip(1.04 * along - 0.02, 0, 1)[:, None]
        start, stop = (self.corners[(side.astype(int) + step) % self.n_sides] for step in (0, 1))
        return np.sqrt(np.minimum(1.1 * u[:, 1:], 1)) * (start + along * (stop - start))

    def forbidden_depth(self) -> Function:
        """Return MaF9's constraint: how deep x lies in a forbidden region. Needs five sides.

        The lines of two sides meet at Z. Their region is the parallelogram with centre Z on the
        chord between those sides, less the polygon and less the polygon's reflection through Z.
        """
        m = self.n_sides
        first, span = np.mgrid[:m, 1 : (m + 1) // 2 - 1].reshape(2, -1)
        last = (first + span) % m
        lines = np.stack([self.normals[first - 1], self.normals[last]], axis=1)
        centers = np.linalg.solve(lines, np.full(2, self.apothem))
        a, b = self.corners[first] - centers, self.corners[last] - centers
        edges = np.stack([a - b, a + b], axis=1)
        normals = edges[..., ::-1] * [1, -1] / np.linalg.norm(edges, axis=-1, keepdims=True)
        half_widths = np.abs(_dot(a[:, None], normals))

        def depth(x: Array) -> Array:
            inside = (half_widths - jnp.abs(_dot((x[None] - centers)[:, None], normals))).min(
                axis=1
            )
            off_reflection = self.beyond_sides(2 * centers - x[None]).max(axis=1)
            deepest = jnp.minimum(inside, off_reflection).max()
            return columns(jnp.minimum(deepest, self.beyond_sides(x).max()))

        return depth


def _dot(a: AnyArray, b: AnyArray) -> AnyArray:
    return a[..., 0] * b[..., 0] + a[..., 1] * b[..., 1]
