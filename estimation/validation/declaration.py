"""How a request's field is declared: once, as an attribute of a dataclass.

The annotation is the field's kind. The builder, the HTTP models and the command line are all
derived from it, and know these kinds: a column, alone or in a union with `float` (one number),
`str` (one date) or `DateParts`; the aliases below; `Selection`; `bool`, `int`, `float`, `str`, a
`Literal`, a tuple of numbers or of a `Literal`; and another such dataclass. Any other annotation is
taken as the shape of plain JSON, and needs a `read`.
"""

import operator
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, field, fields, is_dataclass
from functools import cache, reduce
from types import NoneType
from typing import Any, Literal, TypeAlias, get_args

from estimation.errors import InputError
from estimation.validation.columns import Column
from estimation.validation.spelling import Code
from estimation.validation.wording import listed_names, quoted

Covariates: TypeAlias = dict[str, Column]
DateParts: TypeAlias = Mapping[Literal["year", "month", "day"], Column]
Replicates: TypeAlias = list[Column]
Codes: TypeAlias = list[Code]
CodesByColumn: TypeAlias = Codes | dict[str, Codes]
NamesOrAll: TypeAlias = list[str] | bool
CovariateRows: TypeAlias = list[Code | Codes | dict[str, Code]]

# Takes the value given and the field's path. Returns the value to use, or raises `InputError`.
Reader: TypeAlias = Callable[[Any, str], Any]

REQUIRED: Any = MISSING


@dataclass(frozen=True)
class Declared:
    attribute: str
    name: str  # in a request
    kind: Any  # without None
    default: Any
    takes_null: bool
    help: str | None
    read: Reader | None
    example: Any

    @property
    def is_object(self) -> bool:
        return is_dataclass(self.kind)

    @property
    def is_column(self) -> bool:
        return self.kind not in (Covariates, Replicates) and Column in (
            get_args(self.kind) or (self.kind,)
        )


def declare(
    help: str | None = None,
    default: Any = None,
    *,
    read: Reader | None = None,
    kind: Any = None,
    name: str | None = None,
    example: Any = None,
) -> Any:
    """A field of a request. A `default` that can be called, such as `dict`, stands for null.

    `read` replaces the check that the kind implies. `kind` and `name` are for a field whose
    attribute holds something other than what a request writes, or is named otherwise.
    """
    metadata = {"help": help, "read": read, "kind": kind, "name": name, "example": example}
    if callable(default):
        return field(default_factory=default, metadata=metadata)
    return field(default=default, metadata=metadata)


@cache
def declared(holder: Any) -> Mapping[str, Declared]:
    """The fields that a dataclass declares, by their names in a request."""
    found = {}
    for item in fields(holder):
        if not item.metadata:
            continue
        said = dict(item.metadata)
        name, kind = said.pop("name") or item.name, said.pop("kind") or item.type
        default = item.default if item.default_factory is MISSING else None
        takes_null = default is None or NoneType in get_args(kind)
        if NoneType in get_args(kind):
            kind = reduce(operator.or_, (each for each in get_args(kind) if each is not NoneType))
        found[name] = Declared(item.name, name, kind, default, takes_null, **said)
    return found


def as_given(value: Any, field: str) -> Any:
    """For a field that can only be checked beside others."""
    return value


def known_fields(given: Any, holder: Any, path: str) -> Mapping[str, Any]:
    """`given`, which must be a mapping of fields that `holder` declares."""
    names = declared(holder)
    if not isinstance(given, Mapping):
        raise InputError(
            f"{path} must be a dict, with keys among {listed_names(names)}.", field=path
        )
    for key in given:
        if key not in names:
            raise InputError(
                f"{path} has no field {quoted(key)}. Its fields are {listed_names(names, 50)}.",
                field=f"{path}.{key}",
            )
    return given
