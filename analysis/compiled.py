"""Compilation of the hot loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, free of the GIL, with NumPy's rules for division. Cached where a folder is writable."""
    return _compile(function)


def vector_kernel(function: Function) -> Function:
    """A kernel that never meets NaN, and whose sums may be reordered so that they use vector instructions."""
    return _compile(function, fastmath={"nnan", "nsz", "reassoc", "contract", "arcp"})


def _compile(function: Function, **options: Any) -> Function:
    try:
        return cast(Function, numba.njit(function, cache=True, nogil=True, error_model="numpy", **options))
    except RuntimeError:
        return cast(Function, numba.njit(function, nogil=True, error_model="numpy", **options))
