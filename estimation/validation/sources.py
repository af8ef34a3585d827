"""Where the columns of a request's part come from: the request's own values, or a table."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from estimation.errors import InputError
from estimation.validation.array_columns import array_column
from estimation.validation.cells.date_spellings import read_spellings
from estimation.validation.choices import DateOrder
from estimation.validation.columns import Column
from estimation.validation.covariates import check_covariate_count
from estimation.validation.date_parts import PARTS, joined_date
from estimation.validation.missing_codes import MissingCodes
from estimation.validation.replicates import check_replicate_count
from estimation.validation.spelling import as_number
from estimation.validation.where import Selection, select_by_conditions, select_by_flags
from estimation.validation.wording import listed_names, quoted


class Source(ABC):
    """The columns of one part of a request. With a table, a column is given by its name."""

    names: Sequence[str] | None = None  # of the table's columns, if there is a table
    rows: int | None = None  # of the table
    table: object = None  # tells whether two parts read the same one

    def __init__(self, part: str, missing: MissingCodes) -> None:
        self.part = part
        self.missing = missing

    @abstractmethod
    def column(self, role: str, given: Any, alias: str | None = None, *also: str) -> Column:
        """The column for a field such as "time", from its name or its values.

        `alias` is a name that the caller gave it. `missing_values` may also use those in `also`.
        """

    def is_one_date(self, given: Any) -> bool:
        if not isinstance(given, str):
            return isinstance(given, date | np.datetime64)
        if self.names is None:
            return True
        is_date = read_spellings([given]).readable.all() or as_number(given) is not None
        return bool(is_date) and given not in self.names

    def dates(self, role: str, given: Any) -> Column:
        """From one column, or from those of year, month and day: by name, or listed in order."""
        if self.names is not None and _is_list_of_names(given) and len(given) <= len(PARTS):
            given = dict(zip(PARTS, given, strict=False))
        if not isinstance(given, Mapping):
            return self.column(role, given)
        parts = {name: self.column(role, item) for name, item in given.items()}
        return joined_date(parts, f"{self.part}.{role}")

    def selection(self, given: Any, order: DateOrder | None) -> Selection | None:
        """What a `where` keeps."""
        if not isinstance(given, Mapping):
            return select_by_flags(self.column("where", given))
        if given and self.rows is None:
            raise InputError(
                f"{self.part}.where names columns, but there is no table to find them in. Give a "
                "column of true and false.",
                field=f"{self.part}.where",
            )
        named = partial(self.column, "where")
        return select_by_conditions(given, named, self.rows or 0, order) if given else None

    def covariates(self, given: Any, partners: Sequence[str] = ()) -> dict[str, Column]:
        """From one column, a list of column names, or columns by name.

        `partners` names the sample's covariates, when these are the frame's.
        """
        named = _by_name(given, "x")
        if named is not None:
            items: list[tuple[Any, str | None]] = [(item, name) for name, item in named.items()]
        elif self.names is not None and _is_list_of_names(given):
            items = [(name, None) for name in given]
        else:
            items = [(given, None)]
        check_covariate_count(len(items), f"{self.part}.covariate")
        columns: dict[str, Column] = {}
        for index, (item, alias) in enumerate(items):
            name = alias or (item if isinstance(item, str) else getattr(item, "name", None))
            # Covariates whose names differ are paired in order.
            partner = () if name in partners else partners[index : index + 1]
            column = self.column("covariate", item, alias, *partner)
            _add(columns, alias or column.name or "covariate", column)
        return columns

    def replicates(self, given: Any, prefix: Any) -> list[Column]:
        field = f"{self.part}.replicate_weights"
        if (given is None) == (prefix is None):
            raise InputError(f"{field} needs either columns or prefix.", field=field)
        if prefix is not None:
            given = self._numbered(prefix, f"{field}.prefix")
        if isinstance(given, list | tuple):
            given = {f"replicate {index}": item for index, item in enumerate(given, 1)}
        named = _by_name(given, "replicate ") or {}
        check_replicate_count(len(named))
        columns: dict[str, Column] = {}
        for alias, item in named.items():
            column = self.column("replicate_weights", item, alias)
            _add(columns, column.name or alias, column)
        return list(columns.values())

    def _numbered(self, prefix: str, field: str) -> list[str]:
        """The columns called the prefix and a number, in the order of those numbers."""
        if self.names is None:
            message = f"{field} names columns, but there is no table to find them in. Give columns."
            raise InputError(message, field=field)
        pattern = re.compile(re.escape(prefix.strip()) + r"[ _.]?(\d{1,9})", re.IGNORECASE)
        numbers = {name: int(match[1]) for name in self.names if (match := pattern.fullmatch(name))}
        # Agencies number the full sample's own weight 0.
        found = sorted((name for name in numbers if numbers[name]), key=numbers.__getitem__)
        if not found:
            raise InputError(
                f"{field}: no column is named {quoted(prefix)} and then a number. The columns "
                f"are {listed_names(self.names)}.",
                field=field,
            )
        return found


# Takes a part's name, its fields as they were given, and its codes for missing.
OpenSource: TypeAlias = Callable[[str, Mapping[str, Any], MissingCodes], Source]


class ArraySource(Source):
    """Python's lists, arrays and series."""

    def __init__(self, part: str, given: Mapping[str, Any], missing: MissingCodes) -> None:
        super().__init__(part, missing)
        if given.get("dataset") is not None:
            field = f"{part}.dataset"
            raise InputError(f"{field} is for files that the service reads.", field=field)
        self._decimal = given.get("decimal")

    def column(self, role: str, given: Any, alias: str | None = None, *also: str) -> Column:
        own = getattr(given, "name", None)
        name = alias or (own if own and isinstance(own, str) else None)
        missing = self.missing.of(role, name, *also)
        return array_column(given, f"{self.part}.{role}", name, missing, self._decimal)


def _add(columns: dict[str, Column], name: str, column: Column) -> None:
    if name in columns:
        raise InputError(f"{column.field} names {quoted(name)} twice.", field=column.field)
    columns[name] = column


def _is_list_of_names(given: Any) -> bool:
    return isinstance(given, list | tuple) and all(isinstance(item, str) for item in given)


def _by_name(given: Any, prefix: str) -> dict[str, Any] | None:
    """The columns of a mapping, a data frame or a matrix; None for anything else."""
    if isinstance(given, Mapping):
        return {str(name): column for name, column in given.items()}
    if hasattr(given, "columns"):
        return {str(name): given[name] for name in given.columns}
    if isinstance(given, list | tuple) and given and np.ndim(given[0]):
        given = np.array(given, dtype=object)
    if isinstance(given, np.ndarray) and given.ndim == 2:
        return {f"{prefix}{index}": column for index, column in enumerate(given.T, 1)}
    return None
