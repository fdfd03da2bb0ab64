"""What JAX is doing at the moment: its precision, its transformations and its debugging modes."""

import contextlib
import functools
from collections.abc import Iterator
from typing import Any, NamedTuple, NoReturn

import jax
import numpy as np
from jaxtyping import PyTree

_CONFIG: Any = jax.config  # Its settings are attributes made at run time.


def float_type() -> np.dtype:
    """float32, or float64 where the user has enabled it."""
    return np.dtype(jax.dtypes.canonicalize_dtype(np.float64))


def is_traced(tree: object) -> bool:
    """Whether any leaf belongs to an enclosing `jit`, `vmap` or `grad`."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))


def is_staging() -> bool:
    """Whether the caller is being traced by `jit` or by a compiled loop."""
    return is_traced(jax.device_put(np.float32(0)))


class Rules(NamedTuple):
    """JAX's settings for checking and debugging code. The defaults are those the library needs.

    Its code holds NaN on purpose, and would be far too slow uncompiled. None keeps a setting.
    """

    numpy_rank_promotion: str | None = None
    numpy_dtype_promotion: str | None = None
    disable_jit: bool = False
    debug_nans: bool = False
    debug_infs: bool = False

    @classmethod
    def current(cls) -> "Rules":
        """The rules in force on this thread."""
        return cls._make([getattr(_CONFIG, f"jax_{name}") for name in cls._fields])

    @contextlib.contextmanager
    def applied(self) -> Iterator[None]:
        """A context, or a decorator, that puts these rules in force."""
        with contextlib.ExitStack() as stack:
            for name, wanted, now in zip(self._fields, self, self.current(), strict=True):
                if wanted not in (now, None):
                    stack.enter_context(getattr(jax, name)(wanted))
            yield


OWN_RULES = Rules()


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def without_derivative(message: str, tree: PyTree) -> PyTree:
    """Return `tree`, but raise a TypeError with `message` on being differentiated."""
    return tree


@without_derivative.defjvp
def _refuse(message: str, primals: object, tangents: object) -> NoReturn:
    raise TypeError(message)
