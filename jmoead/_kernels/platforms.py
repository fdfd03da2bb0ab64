"""Choosing between the CPU form of a kernel and the form for an accelerator.

The choice is made while tracing. Where the platform is known, only its form is traced. Inside a
user's `jit` it is not known until lowering, so both are traced, and JAX keeps the one that fits.
"""

import functools
from collections.abc import Callable
from typing import Any, Literal, TypeVar

import jax

from jmoead._kernels.jax_internals import is_staging

Form = Literal["cpu", "accelerator"]
Function = TypeVar("Function", bound=Callable)

FORM = jax.make_user_context(None)
"""The form being traced, if it is settled. It is part of the key of JAX's caches.

`with FORM("accelerator"):` runs those forms on any device.
"""


def form_of(platform: str) -> Form:
    """The form for devices of this platform, unless one has been settled."""
    return FORM.value or ("cpu" if platform == "cpu" else "accelerator")


def on_accelerator() -> bool:
    """Whether that is the form being traced. Ask only inside a `per_platform` function."""
    return FORM.value == "accelerator"


def per_platform(function: Function) -> Function:
    """Settle the form for the length of a call. All forms must return arrays of the same shapes."""

    @functools.wraps(function)
    def call(*args: Any, **keywords: Any) -> Any:
        def in_form(form: Form) -> Any:
            with FORM(form):
                return function(*args, **keywords)

        if FORM.value is not None or not is_staging():
            return in_form(form_of(jax.default_backend()))
        return jax.lax.platform_dependent(
            cpu=lambda: in_form("cpu"), default=lambda: in_form("accelerator")
        )

    return call  # type: ignore[return-value]
