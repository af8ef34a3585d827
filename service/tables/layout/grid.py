"""A sheet or a text file as rows of cells, before anything is known of its header."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl

from estimation.arrays import BoolArray, IntArray
from estimation.validation.cells.blanks import MISSING_MARKS
from estimation.validation.cells.date_spellings import looks_like_date
from estimation.validation.cells.kinds import NUMBER_LIKE

_TOP_ROWS = 120
_LONGEST_VALUE = 60
_YEAR = re.compile(r"(19|20)\d\d")


def is_value(cell: str) -> bool:
    """Whether the cell looks like a number or a date, and so unlike a column's name."""
    return len(cell) <= _LONGEST_VALUE and bool(
        NUMBER_LIKE.fullmatch(cell) or looks_like_date(cell)
    )


def _is_date(cell: str) -> bool:
    return not cell.isdecimal() and looks_like_date(cell)


@dataclass(frozen=True)
class Top:
    """The first rows that hold anything. Blank cells are empty strings."""

    positions: list[int]
    rows: list[list[str]]

    def _where(self, test: Callable[[str], object]) -> BoolArray:
        return np.array([[bool(cell and test(cell)) for cell in row] for row in self.rows])

    @cached_property
    def filled(self) -> BoolArray:
        return self._where(bool)

    @cached_property
    def values(self) -> BoolArray:
        return self._where(is_value)

    @cached_property
    def years(self) -> BoolArray:
        return self._where(_YEAR.fullmatch)

    @cached_property
    def periods(self) -> BoolArray:
        return self.years | (self.values & self._where(_is_date))

    @cached_property
    def words(self) -> BoolArray:
        return self._where(lambda cell: cell.lower() not in MISSING_MARKS) & ~self.values

    @cached_property
    def body(self) -> slice:
        """Rows that are surely data: the lower half, but for remarks with few values under it."""
        cells, values = self.filled.sum(axis=1).cumsum(), self.values.sum(axis=1)
        stop = len(self.rows)
        if values.any():
            last = np.flatnonzero(2 * values > np.median(np.repeat(values, values)))[-1]
            stop = int(last) + 1 if 2 * cells[last] > cells[-1] else stop
        return slice(max(stop // 2, int(np.searchsorted(2 * cells, cells[stop - 1]))), stop)

    @cached_property
    def typed(self) -> BoolArray:
        """The columns that hold mostly numbers or dates."""
        values, words = self.values[self.body].sum(axis=0), self.words[self.body].sum(axis=0)
        return np.asarray((values > 0) & (values >= words))

    @cached_property
    def usual_count(self) -> int:
        """How many cells a row of data fills."""
        counts = np.sort(self.filled[self.body].sum(axis=1))
        return int(counts[len(counts) // 2])

    def follows_gap(self, row: int) -> bool:
        return row > 0 and self.positions[row] > self.positions[row - 1] + 1


@dataclass(frozen=True)
class Grid:
    text: pl.DataFrame  # trimmed, null where blank
    numbers: Mapping[int, pl.Series] = field(default_factory=dict)  # a sheet's true numbers
    widths: IntArray | None = None  # the fields on each line of a text file
    separator: str | None = None
    ends_mid_line: bool = False

    @cached_property
    def filled_rows(self) -> BoolArray:
        if not self.text.width:
            return np.zeros(0, dtype=bool)
        return self.text.select(pl.any_horizontal(pl.all().is_not_null())).to_series().to_numpy()

    @cached_property
    def top(self) -> Top:
        positions = np.flatnonzero(self.filled_rows)[:_TOP_ROWS].tolist()
        rows = self.text[positions].fill_null("").rows()
        return Top(positions, [list(row) for row in rows])

    def row(self, position: int) -> list[str]:
        return [cell or "" for cell in self.text.row(position)]
