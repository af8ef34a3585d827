"""A call's data frames and files, as the sources from which the one builder takes its columns."""

from collections.abc import Callable, Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from estimation.errors import InputError
from estimation.validation.array_columns import array_column
from estimation.validation.columns import Column
from estimation.validation.missing_codes import MissingCodes
from estimation.validation.sources import ArraySource, Source
from estimation.validation.wording import counted, quoted

# A pandas or polars frame, a dict of columns, a table from `read_table`, or a file's path.
Data: TypeAlias = Any

_KEYS = ("data", "dataset")  # for a table in a dict of fields: Python's name, and the request's


def is_data(value: Any) -> bool:
    """A dict of columns cannot be told from a dict of fields, so it does not count here."""
    return isinstance(value, str | PathLike) or hasattr(type(value), "columns")


class Tables:
    """The tables of one call. Each is opened once, and stands where a request has a dataset."""

    def __init__(self) -> None:
        self.notes: list[str] = []  # what the reader decided about the files
        self._opened: dict[str, Callable[..., Source]] = {}

    def with_dataset(self, part: Any, path: str) -> Any:
        """A part of the request, with a `dataset` in place of its `data`, and so its margins."""
        if is_data(part):
            part = {"data": part}
        if not isinstance(part, Mapping):
            return part
        fields = dict(part)
        if all(key in fields for key in _KEYS):
            raise InputError(f"{path} has both data and dataset: give one.", field=path)
        if (data := fields.pop("data", fields.pop("dataset", None))) is not None:
            fields["dataset"] = self.add(data, f"{path}.data")
        if "margins" in fields:
            fields["margins"] = self.with_datasets(fields["margins"])
        return fields

    def with_datasets(self, margins: Any) -> Any:
        """The margins, with a `dataset` for each that is a table."""
        if not isinstance(margins, Mapping):
            return margins
        return {name: self._margin(each, name) for name, each in margins.items()}

    def _margin(self, margin: Any, name: str) -> Any:
        fields = {"data": margin} if is_data(margin) else margin
        # "data" may also be the name of a level, which has a number.
        if not isinstance(fields, Mapping) or not any(is_data(fields.get(key)) for key in _KEYS):
            return margin
        data = fields.get("data", fields.get("dataset"))
        if not isinstance(data, str | PathLike) and not _is_table(data):
            # The builder reads a data frame of totals itself, with its levels in the index.
            return {"dataset" if key == "data" else key: value for key, value in fields.items()}
        return self.with_dataset(fields, f"population.margins.{name}")

    def add(self, data: Data, field: str) -> str:
        """The id of the dataset. The same frame or file gets the same one."""
        path = Path(data).expanduser() if isinstance(data, str | PathLike) else None
        key = str(id(data) if path is None else path.resolve())
        if key not in self._opened:
            self._opened[key] = self._opener(data if path is None else self._read(path), field)
        return key

    def open_source(self, part: str, given: Mapping[str, Any], missing: MissingCodes) -> Source:
        opener = self._opened.get(given.get("dataset") or "", _Values)
        return opener(part, given, missing)

    def _read(self, path: Path) -> Any:
        from survcdf._files import read_table

        try:
            table = read_table(path)
        except InputError as error:
            raise InputError(f"{path.name}: {error}", field=error.field, rows=error.rows) from None
        self.notes += [f"{path.name}: {note}" for note in table.notes]
        return table

    def _opener(self, data: Data, field: str) -> Callable[..., Source]:
        if _is_table(data):
            from service.intake.table_columns import Reading

            return partial(_FileColumns, data, Reading())
        return partial(_FrameColumns, _columns_of(data, field))


def _is_table(data: Data) -> bool:
    """Whether it is from `read_table`, without importing the reader."""
    return hasattr(type(data), "cells") and hasattr(type(data), "from_contents")


def _columns_of(data: Data, field: str) -> list[tuple[str, Any]]:
    """By duck type, so that neither pandas nor polars is imported for the other's frame."""
    if hasattr(type(data), "collect_schema"):
        columns = [(c.name, c) for c in data.lazy().collect() if not c.dtype.is_nested()]
    elif hasattr(type(data), "columns") and hasattr(type(data), "reset_index"):
        # A named index, as groupby leaves it, holds columns too.
        index = [n for n in data.index.names if n is not None and n not in data.columns]
        columns = list((data.reset_index(index) if index else data).items())
    elif isinstance(data, Mapping):
        columns = list(data.items())
    else:
        raise InputError(
            f"{field} must be a pandas or polars frame, a dict of columns, a table from "
            f"read_table or the path of a file, not {type(data).__name__}.",
            field=field,
        )
    lengths = {len(values) if hasattr(values, "__len__") else -1 for _, values in columns}
    if len(lengths) != 1 or -1 in lengths:
        raise InputError(f"{field} needs columns, each with one value for every row.", field=field)
    return [(str(name), values) for name, values in columns]


class _Values(ArraySource):
    """Columns given by their values. Beside a table, they go with its rows in order."""

    def __init__(self, part: str, given: Mapping[str, Any], missing: MissingCodes) -> None:
        super().__init__(part, {**given, "dataset": None}, missing)

    def column(self, role: str, given: Any, alias: str | None = None, *also: str) -> Column:
        if isinstance(given, str):
            return self._named(role, given, alias, *also)
        column = super().column(role, given, alias, *also)
        if self.rows is not None and len(column) != self.rows:
            raise InputError(
                f"{column.title} has {counted(len(column), 'value')}, but its data have "
                f"{counted(self.rows, 'row')}. Give a column's name, or a value for every row.",
                field=column.field,
            )
        return column

    def _named(self, role: str, name: str, alias: str | None, *also: str) -> Column:
        field = f"{self.part}.{role}"
        data = "data=" if self.part == "sample" else f'"data" in {self.part}'
        raise InputError(
            f"{field} is the text {quoted(name)}. Give the column's values, or a frame or file "
            f"as {data} to use column names.",
            field=field,
        )


class _FrameColumns(_Values):
    """A frame's column is read just as it would be if it were given itself."""

    names: list[str]

    def __init__(self, columns: list[tuple[str, Any]], *arguments: Any) -> None:
        super().__init__(*arguments)
        self.table = self._columns = columns
        self.names, self.rows = [name for name, _ in columns], len(columns[0][1])

    def _named(self, role: str, name: str, alias: str | None, *also: str) -> Column:
        field = f"{self.part}.{role}"
        own, values = self._columns[self._position(name, field)]
        missing = self.missing.of(role, own, alias, name, *also)
        return array_column(values, field, own, missing, self._decimal)

    def _position(self, name: str, field: str) -> int:
        if self.names.count(name) == 1:
            return self.names.index(name)
        from service.tables import Column as Description
        from service.tables.names import find_column

        try:
            return find_column([Description(own) for own in self.names], name)
        except InputError as error:
            raise InputError(f"{field}: {error}", field=field) from None


class _FileColumns(_Values):
    """A file's column is read just as the service reads it."""

    def __init__(self, table: Any, reading: Any, *arguments: Any) -> None:
        from service.intake.sources import TableSource

        super().__init__(*arguments)
        self.table, self.names, self.rows = table, table.columns, table.rows
        self._file = TableSource(lambda _: table, reading, *arguments)

    def _named(self, role: str, name: str, alias: str | None, *also: str) -> Column:
        return self._file.column(role, name, alias, *also)
