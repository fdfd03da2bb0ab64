"""Some of JAX's primitives in NumPy, to work out parts of a trace without compiling each step."""

import itertools
from collections.abc import Callable

import numpy as np

MOST_ENTRIES = 1_000_000
"""Larger arrays are not worked out."""


def _broadcast(
    value: np.ndarray, shape: tuple, broadcast_dimensions: tuple, **_: object
) -> np.ndarray:
    new_axes = [axis for axis in range(len(shape)) if axis not in broadcast_dimensions]
    return np.broadcast_to(np.expand_dims(value, new_axes), shape)


def _plain(function: Callable) -> Callable:
    return lambda *values, **_: function(*values)


IN_NUMPY: dict[str, Callable] = {
    "add": _plain(np.add),
    "sub": _plain(np.subtract),
    "mul": _plain(np.multiply),
    "integer_pow": lambda value, y, **_: value**y,
    "square": _plain(np.square),
    "reduce_sum": lambda value, axes, **_: value.sum(axes),
    "reduce_prod": lambda value, axes, **_: value.prod(axes),
    "neg": _plain(np.negative),
    "lt": _plain(np.less),
    "copy": _plain(np.asarray),
    "stage": _plain(np.asarray),
    "device_put": lambda *values, **_: values,
    "convert_element_type": _plain(np.asarray),
    "select_n": lambda which, *cases: np.choose(which.astype(int), cases),
    "iota": lambda shape, dimension, **_: np.indices(shape)[dimension],
    "broadcast_in_dim": _broadcast,
    "slice": lambda value, start_indices, limit_indices, strides: value[
        tuple(map(slice, start_indices, limit_indices, strides or itertools.repeat(1)))
    ],
    "rev": lambda value, dimensions: np.flip(value, dimensions),
    "squeeze": lambda value, dimensions: np.squeeze(value, dimensions),
    "reshape": lambda value, new_sizes, dimensions, **_: np.reshape(
        value if dimensions is None else np.transpose(value, dimensions), new_sizes
    ),
    "concatenate": lambda *values, dimension: np.concatenate(values, dimension),
    "unstack": lambda value, axis: list(np.moveaxis(value, axis, 0)),
    "stack": lambda *values, axis: np.stack(values, axis),
}
