"""How hot loops are compiled: serial, so that they survive a fork, and cached on disk."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from estimation.kernels.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile with strict floating point."""
    return _compile(function)


def vector_kernel(function: Function) -> Function:
    """Compile with sums free to be reordered, so that they vectorise. NaN and inf still work."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz", "arcp"})


def _compile(function: Function, **options: Any) -> Function:
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
    dispatcher._cache = KernelCache(dispatcher)
    return cast(Function, dispatcher)
