"""What the readers of xlsx, xls and ods have in common."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import polars as pl

from service.tables.cells import as_text, trimmed
from service.tables.layout.grid import Grid
from service.tables.options import ReadLimits, TooLargeError

Cell: TypeAlias = str | float | None  # a date, a truth value or an error is text

_BYTES_A_CELL = 32
_SMALL_AREA = 4_000_000
_SPARSEST = 100


@dataclass(frozen=True)
class Sheet:
    grid: Grid
    is_visible: bool


Book: TypeAlias = dict[str, Callable[[], Sheet]]  # each sheet by name, loaded when called


def check_area(rows: int, columns: int, cells: int, limits: ReadLimits) -> None:
    """A grid takes the whole rectangle around the filled cells."""
    limits.check_grid(rows, min(columns, cells))
    if rows * columns > max(_SMALL_AREA, _SPARSEST * cells):
        raise TooLargeError(
            f"The sheet's few cells are scattered over {rows:,} rows and "
            f"{columns:,} columns. Delete the stray ones, or copy the table to a new sheet.",
            field="file",
        )
    limits.check_bytes(rows * columns * _BYTES_A_CELL)


def grid_of(rows: Sequence[Sequence[Cell]], limits: ReadLimits) -> Grid:
    """From rows of any lengths, whose strings may be shared until they are copied here."""
    width = max(map(len, rows), default=0)
    check_area(len(rows), width, sum(len(row) - row.count(None) for row in rows), limits)
    limits.check_bytes(sum(len(cell) for row in rows for cell in row if isinstance(cell, str)))
    text, numbers = {}, {}
    for index in range(width):
        cells = [row[index] if index < len(row) else None for row in rows]
        words = pl.Series([c if isinstance(c, str) else None for c in cells], dtype=pl.String)
        floats = pl.Series([None if isinstance(c, str) else c for c in cells], dtype=pl.Float64)
        text[str(index)] = trimmed(words).fill_null(as_text(floats))
        if floats.null_count() < len(floats):
            numbers[index] = floats
    return Grid(pl.DataFrame(text), numbers)
