"""Distributions of censored durations from survey samples.

`estimate` and `study` run in this process, `Client` talks to a server, and `read_table` reads a
file as the service does. Bad input raises `InputError`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from survcdf._shadowing import refuse_shadowed_packages

refuse_shadowed_packages()

# Each is loaded on first use, since numba and polars take a second or more.
_HOMES = {
    "estimation": ("Estimation", "InputError", "estimate", "study"),
    "service.client": ("Client", "JobError", "RefusedError", "ServiceError", "UnreachableError"),
    "survcdf._files": ("read_table",),
}
__all__ = [
    "Client",
    "Estimation",
    "InputError",
    "JobError",
    "RefusedError",
    "ServiceError",
    "UnreachableError",
    "estimate",
    "read_table",
    "study",
]
__version__: str

if TYPE_CHECKING:
    from estimation import Estimation, InputError, estimate, study
    from service.client import Client, JobError, RefusedError, ServiceError, UnreachableError
    from survcdf._files import read_table
else:

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return import_module("importlib.metadata").version("survcdf")
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(home), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
