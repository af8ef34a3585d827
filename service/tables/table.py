"""A table as read, and typed access to its columns."""

import io
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from estimation.arrays import IntArray
from estimation.errors import InputError
from estimation.validation.cells.blanks import suspect_codes
from estimation.validation.cells.numbers import CellError, read_numbers
from estimation.validation.choices import DecimalMark
from estimation.validation.spelling import Code
from estimation.validation.wording import listed_rows, quoted
from service.tables.cells import as_text, from_python, in_days, without_codes
from service.tables.columns import Column, Values
from service.tables.contents import Contents
from service.tables.layout.edges import Edges
from service.tables.names import find_column
from service.tables.options import ReadOptions
from service.tables.profiling import profile_columns

FORMAT_VERSION = 1

_METADATA_KEY = "survcdf"
_ROW_NUMBERS = "row"
_MOST_ROWS_NAMED = 1000


@dataclass(frozen=True, eq=False)
class Table:
    """Cells are kept as the file wrote them, and interpreted when a job asks for them."""

    rows: int
    described: tuple[Column, ...]
    notes: tuple[str, ...]
    # Each column under its position as text, and _ROW_NUMBERS where empty rows were left out.
    _frame: pl.LazyFrame
    edges: Edges | None = None

    def __repr__(self) -> str:
        return f"Table(rows={self.rows}, columns={list(self.columns)}, notes={list(self.notes)})"

    @classmethod
    def from_contents(cls, contents: Contents) -> Self:
        data = {str(index): cells for index, cells in enumerate(contents.cells)}
        if contents.row_numbers is not None:
            data[_ROW_NUMBERS] = contents.row_numbers
        frame = pl.DataFrame(data)
        columns, notes = tuple(contents.columns), tuple(contents.notes)
        return cls(frame.height, columns, notes, frame.lazy(), contents.edges)

    @classmethod
    def from_columns(cls, columns: Mapping[str, Sequence[Any]]) -> Self:
        """A table of values given inline, as JSON holds them."""
        if len({len(values) for values in columns.values()}) > 1:
            lengths = ", ".join(f"{name} has {len(values):,}" for name, values in columns.items())
            raise InputError(f"The lists must have the same length, but {lengths}.")
        cells = [from_python(values) for values in columns.values()]
        named = [Column(name) for name in columns]
        contents = Contents(named, cells, point_by_default=True, one_decimal_mark=False)
        return cls.from_contents(profile_columns(contents, ReadOptions()))

    def to_bytes(self) -> bytes:
        """A Parquet file, with the description in its metadata."""
        description = {
            "version": FORMAT_VERSION,
            "rows": self.rows,
            "columns": [asdict(column) for column in self.described],
            "notes": self.notes,
            "edges": self.edges and asdict(self.edges),
        }
        metadata = {_METADATA_KEY: json.dumps(description)}
        buffer = io.BytesIO()
        self._frame.sink_parquet(buffer, compression_level=1, statistics=False, metadata=metadata)
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Costs next to nothing: a column is unpacked only when it is asked for."""
        description = json.loads(pl.read_parquet_metadata(data)[_METADATA_KEY])
        if description["version"] > FORMAT_VERSION:
            raise InputError("The dataset was stored by a newer release. Upload it again.")
        columns = tuple(
            Column(**{**column, "aliases": tuple(column["aliases"])})
            for column in description["columns"]
        )
        notes, edges = tuple(description["notes"]), description.get("edges")
        frame = pl.scan_parquet(data)
        return cls(description["rows"], columns, notes, frame, edges and Edges(**edges))

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.described)

    def column(self, name: str) -> Column:
        """Whatever its case and spacing. An unknown name is refused with the nearest ones."""
        return self.described[find_column(self.described, name)]

    def preview(self, rows: int = 5) -> list[list[str | None]]:
        head = self._frame.head(rows).drop(_ROW_NUMBERS, strict=False).collect()
        return [list(row) for row in zip(*(as_text(cells) for cells in head), strict=True)]

    def row_numbers(self, positions: ArrayLike) -> IntArray:
        """The data rows, from 1 and counting any empty ones left out, at these positions."""
        indices = np.asarray(positions, dtype=np.int64)
        if _ROW_NUMBERS not in self._frame.collect_schema():
            return indices + 1
        return self._load(_ROW_NUMBERS).gather(indices).to_numpy().astype(np.int64)

    def cells(self, name: str, *, missing: Iterable[Code] = ()) -> pl.Series:
        """The column as stored, and null where it is missing."""
        index = find_column(self.described, name)
        column = self.described[index]
        return without_codes(self._load(str(index)), missing, column.value_labels)

    def numbers(
        self, name: str, *, missing: Sequence[Code] = (), decimal: DecimalMark | None = None
    ) -> Values:
        column, cells, remarks = self.column(name), self.cells(name, missing=missing), []
        with self._naming_rows(column, cells):
            if cells.dtype == pl.Datetime and cells.null_count() < len(cells):
                raise CellError("is a date, not a number", "", cells.is_not_null())
            if cells.dtype == pl.String:
                readings = read_numbers(cells)
                remarks = readings.remarks if "%" in readings.units else []
                # Again, for codes that only now show: -99,00 is -99.
                cells = without_codes(readings.values(decimal or column.decimal), missing, {})
        numbers = in_days(cells) if cells.dtype == pl.Duration else cells.cast(pl.Float64)
        remarks += suspect_codes(numbers.filter(numbers < 0).to_numpy())
        notes = tuple(f"In {quoted(column.name)}, {remark}." for remark in remarks)
        return Values(numbers.to_numpy(writable=True), notes)

    def _load(self, key: str) -> pl.Series:
        return self._frame.select(key).collect().to_series()

    @contextmanager
    def _naming_rows(self, column: Column, cells: pl.Series) -> Iterator[None]:
        try:
            yield
        except CellError as error:
            rows = self.row_numbers(error.positions[:_MOST_ROWS_NAMED]).tolist()
            example = as_text(cells.slice(int(error.positions[0]), 1))[0]
            where = f"Column {quoted(column.name)}, {listed_rows(rows, len(error.positions))}"
            message = f"{where}: {quoted(example)} {error.cause}. {error.remedy}"
            raise InputError(message.strip(), rows=rows) from None
