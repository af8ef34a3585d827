"""Distributions of censored durations from survey samples.

    result = survcdf.estimate(data="spells.csv", time="months", event="ended")
    result.plot()

`estimate` and `study` run in this process, `Client` talks to a server, and `read_table` reads a
file as the service does. Bad input raises `InputError`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from survcdf._shadowing import refuse_shadowed_packages

refuse_shadowed_packages()

# Each is loaded on first use, since numba and polars take a second or more.
_HOMES = {
    "estimation": ("InputError",),
    "service.client": ("Client", "JobError", "RefusedError", "ServiceError", "UnreachableError"),
    "survcdf._calls": ("estimate", "study"),
    "survcdf._files": ("read_table",),
    "survcdf._results": ("Estimation", "StudyResult"),
}
__all__ = [
    "Client",
    "Estimation",
    "InputError",
    "JobError",
    "RefusedError",
    "ServiceError",
    "StudyResult",
    "UnreachableError",
    "estimate",
    "read_table",
    "study",
]
__version__: str

if TYPE_CHECKING:
    from estimation import InputError
    from service.client import Client, JobError, RefusedError, ServiceError, UnreachableError
    from survcdf._calls import estimate, study
    from survcdf._files import read_table
    from survcdf._results import Estimation, StudyResult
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
