"""A table's column as the validation reads it. Inline values are tables of one column."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self, cast

import numpy as np
import polars as pl

from estimation.arrays import BoolArray, FloatArray, IntArray
from estimation.errors import InputError
from estimation.validation.cells.calendar import Moments
from estimation.validation.cells.kinds import CELLS_PROBED, Kind, commonest_kind
from estimation.validation.choices import DateOrder
from estimation.validation.columns import Column, Labels
from estimation.validation.spelling import Code
from estimation.validation.wording import quoted
from service.tables import Column as Description
from service.tables import DecimalMark, Table
from service.tables.cells import as_text
from service.tables.contents import Contents

_ROWS_LISTED = 100_000
_SECOND = np.timedelta64(1, "s")


class Reading:
    """What the columns of one request share."""

    def __init__(self) -> None:
        # Only the column last used stays unpacked: a large frame's would not all fit.
        self.latest: tuple[Column, pl.Series] | None = None


@dataclass(eq=False)
class TableColumn(Column):
    notes: dict[str, None] = field(default_factory=dict, kw_only=True)
    field: str
    name: str | None
    table: Table
    described: Description
    missing: Sequence[Code]
    decimal: DecimalMark | None
    reading: Reading

    def __len__(self) -> int:
        return self.table.rows

    @property
    def cells(self) -> pl.Series:
        if self.reading.latest is None or self.reading.latest[0] is not self:
            self.reading.latest = None
            self.reading.latest = self, self.table.cells(self.described.name, missing=self.missing)
        return self.reading.latest[1]

    @cached_property
    def _kind(self) -> Kind:
        if self.described.kind == "date":
            return "date"
        if self.described.kind in ("number", "empty") or self.cells.dtype != pl.String:
            return "number"
        filled = self.cells.drop_nulls()
        return commonest_kind(filled.gather_every(len(filled) // CELLS_PROBED + 1).to_list())

    @property
    def kind(self) -> Kind:
        return self._kind

    @property
    def holds_integers(self) -> bool:
        return self.described.kind == "number" and self.cells.dtype.is_integer()

    @property
    def value_labels(self) -> Mapping[str, str]:
        return self.described.value_labels

    @property
    def date_order(self) -> DateOrder | None:
        return self.described.date_order

    def rows(self, positions: IntArray) -> IntArray:
        return self.table.row_numbers(positions)

    def take(self, positions: IntArray) -> Self:
        rows = pl.Series(self.rows(positions))
        cells = self.cells.gather(positions)
        taken = Contents([self.described], [cells], row_numbers=rows, edges=self.table.edges)
        return replace(self, table=Table.from_contents(taken))

    def advice_on_rows(self, rows: Sequence[int]) -> str:
        return self.table.edges.advice(rows) if self.table.edges else ""

    def blank(self) -> BoolArray:
        return self.cells.is_null().to_numpy()

    def text(self, position: int) -> str:
        return as_text(self.cells.slice(position, 1))[0] or ""

    def numbers(self) -> FloatArray:
        self.reading.latest = None
        with _naming_field(self):
            read = self.table.numbers(
                self.described.name, missing=self.missing, decimal=self.decimal
            )
        self.notes.update(dict.fromkeys(read.notes))
        return read.values

    def labels(self, limit: int) -> Labels | None:
        # The estimate spares a column of ten million different values from being listed.
        if len(self) > _ROWS_LISTED and cast(int, self.cells.approx_n_unique()) > 2 * limit + 100:
            return None
        distinct = self.cells.drop_nulls().unique().sort()
        if len(distinct) > limit:
            return None
        positions = range(len(distinct))
        codes = self.cells.replace_strict(distinct, positions, default=-1, return_dtype=pl.Int64)
        return self._labels(
            codes.to_numpy(), tuple(as_text(distinct).to_list()), distinct.dtype.is_float()
        )

    def keys(self, as_text: bool) -> IntArray:
        if not as_text:
            return self.cells.fill_null(0).to_numpy()
        return _hashes(self.cells, is_number=self.described.kind == "number")

    def keys_of(self, texts: Sequence[str]) -> IntArray:
        return _hashes(pl.Series(texts, dtype=pl.String), is_number=False)

    def moments(self) -> Moments | None:
        cells = self.cells
        if not isinstance(cells.dtype, pl.Datetime):
            return None
        if cells.dtype.time_zone is None:
            return Moments(cells.to_numpy())
        local = cells.dt.replace_time_zone(None).to_numpy()
        return Moments(local, (local - cells.to_numpy()) / _SECOND)

    def spans(self) -> FloatArray | None:
        return self.cells.to_numpy() / _SECOND if self.cells.dtype == pl.Duration else None


def _hashes(cells: pl.Series, is_number: bool) -> IntArray:
    text = as_text(cells)
    if is_number and cells.dtype == pl.String:
        text = text.str.strip_suffix(".0")
    return text.hash().to_numpy().view(np.int64)


@contextmanager
def _naming_field(column: TableColumn) -> Iterator[None]:
    """The reader knows a column only by its name; the caller also needs the request's field."""
    try:
        yield
    except InputError as error:
        message = column.title + str(error).removeprefix(f"Column {quoted(column.described.name)}")
        message += column.advice_on_rows(error.rows)
        raise InputError(message, field=column.field, rows=error.rows) from None
