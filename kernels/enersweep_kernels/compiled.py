"""The Numba settings of every hot loop."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordered sums let loops vectorise. The flags that assume "no NaN" stay off: NaN marks an undefined draw.
_OPTIONS: dict[str, Any] = {
    "cache": True,
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz"},
}


def compiled(function: Function) -> Function:
    """Compile `function` on first use, and keep the machine code on disk."""
    return cast(Function, numba.njit(**_OPTIONS)(function))


def lean(function: Function) -> Function:
    """Like `compiled`, for code that allocates nothing. It skips the atomic reference count on each view."""
    return cast(Function, numba.njit(**{**_OPTIONS, "_nrt": False})(function))


def inlined(function: Function) -> Function:
    """Like `compiled`, for a helper that must merge into its caller's loop to vectorise."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))
