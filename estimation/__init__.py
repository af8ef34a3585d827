"""The statistics: arrays in, frozen dataclasses out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from estimation.errors import InputError

if TYPE_CHECKING:
    from estimation.call import Estimation, estimate, study

__all__ = ["Estimation", "InputError", "estimate", "study"]


def __getattr__(name: str) -> Any:
    # Loaded on first use: a process that only needs `InputError` should not wait for scipy.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("estimation.call"), name)
