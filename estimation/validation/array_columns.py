"""Columns from Python: lists, numpy arrays, and whatever converts to one, such as a Series."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from estimation.arrays import BoolArray, FloatArray, IntArray, places_among
from estimation.errors import InputError
from estimation.validation.cells.blanks import PADDING, is_mark, suspect_codes
from estimation.validation.cells.calendar import Moments
from estimation.validation.cells.kinds import (
    CELLS_PROBED,
    NOT_A_NUMBER,
    Kind,
    blank_marks,
    commonest_kind,
    looks_like_number,
)
from estimation.validation.cells.python_values import (
    as_array,
    plain_cell,
    uniform,
)
from estimation.validation.cells.time_units import DAY
from estimation.validation.choices import DecimalMark
from estimation.validation.columns import Column, Labels
from estimation.validation.spelling import Code, as_number, code_text, words_and_numbers

_TEXT = np.dtypes.StringDType()
_BLOCK = 1 << 16


@dataclass(eq=False)
class ArrayColumn(Column):
    notes: dict[str, None] = field(default_factory=dict, kw_only=True)
    field: str
    name: str | None
    cells: NDArray[Any]  # numbers, datetime64, timedelta64, or text
    is_blank: BoolArray
    missing: Sequence[Code] = ()
    decimal: DecimalMark | None = None
    row_numbers: IntArray | None = None  # where they are not 1, 2, 3 and so on

    def __len__(self) -> int:
        return self.cells.size

    @cached_property
    def _kind(self) -> Kind:
        if self.cells.dtype != _TEXT:
            return "date" if self.cells.dtype.kind == "M" else "number"
        filled = np.flatnonzero(~self.is_blank)
        return commonest_kind(self.cells[filled[:: filled.size // CELLS_PROBED + 1]].tolist())

    @property
    def kind(self) -> Kind:
        return self._kind

    @property
    def holds_integers(self) -> bool:
        if self.cells.dtype.kind == "f":
            whole = (np.rint(self.cells) == self.cells) & (np.abs(self.cells) < 2**63)
            return bool(np.all(self.is_blank | whole))
        return self.cells.dtype.kind in "iu"

    def rows(self, positions: IntArray) -> IntArray:
        return positions + 1 if self.row_numbers is None else self.row_numbers[positions]

    def take(self, positions: IntArray) -> Self:
        return replace(
            self,
            cells=self.cells[positions],
            is_blank=self.is_blank[positions],
            row_numbers=self.rows(positions),
        )

    def blank(self) -> BoolArray:
        return self.is_blank

    def text(self, position: int) -> str:
        return next(_texts(self.cells[position : position + 1]))

    def numbers(self) -> FloatArray:
        if self.cells.dtype.kind in "biuf":
            values = self.cells.astype(np.float64, copy=False)
            values = np.where(self.is_blank, np.nan, values) if self.is_blank.any() else values
        elif (seconds := self.spans()) is not None:
            values = seconds / DAY
        else:
            values = self._written_numbers
        self.note(*suspect_codes(values[values < 0]))
        return values

    @cached_property
    def _written_numbers(self) -> FloatArray:
        numbers = (as_number(text) for text in _texts(self.cells))
        values = np.fromiter((np.nan if n is None else n for n in numbers), np.float64, len(self))
        values[self.is_blank] = np.nan
        odd = np.flatnonzero(np.isnan(values) & ~self.is_blank)
        texts = list(_texts(self.cells[odd]))
        words = [not (is_mark(text) or looks_like_number(text)) for text in texts]
        if any(words):
            raise self.unreadable(odd[words], *NOT_A_NUMBER)
        if all(map(is_mark, texts)) and self.decimal != ",":
            return values
        from estimation.validation.cells.numbers import decorated_numbers  # loads polars

        filled = np.where(self.is_blank, "", self.cells).tolist()
        return decorated_numbers(filled, self, self.decimal)

    def labels(self, limit: int) -> Labels | None:
        filled = self.cells[~self.is_blank] if self.is_blank.any() else self.cells
        found = _text_codes(filled, limit) if filled.dtype == _TEXT else _codes(filled, limit)
        if found is None:
            return None
        codes = np.full(len(self), -1, dtype=np.int64)
        levels, codes[~self.is_blank] = found
        return self._labels(codes, levels, filled.dtype.kind == "f")

    def keys(self, as_text: bool) -> IntArray:
        if not as_text:
            return np.where(self.is_blank, 0, self.cells).astype(np.int64, copy=False)
        suffix = ".0" if self.kind == "number" else ""
        texts = (text.removesuffix(suffix) for text in _texts(self.cells))
        return np.fromiter(map(hash, texts), np.int64, len(self))

    def moments(self) -> Moments | None:
        if self.cells.dtype.kind != "M":
            return None
        return Moments(np.where(self.is_blank, np.datetime64("NaT"), self.cells).astype("M8[us]"))

    def spans(self) -> FloatArray | None:
        if self.cells.dtype.kind != "m":
            return None
        return np.where(self.is_blank, np.nan, self.cells / np.timedelta64(1, "s"))


def array_column(
    values: Any,
    field: str,
    name: str | None,
    missing: Sequence[Code],
    decimal: DecimalMark | None = None,
) -> ArrayColumn:
    """Raises `InputError` unless there is one value for each row."""
    cells, blank = _cells(values, field)
    words, numbers = words_and_numbers(missing)
    if cells.dtype.kind in "iuf":
        for number in numbers:
            blank |= cells == number
    elif words:
        is_code = (t.lower() in words or as_number(t) in numbers for t in _texts(cells))
        blank |= np.fromiter(is_code, np.bool_, cells.size)
    if np.ma.isMaskedArray(values):
        blank |= np.ma.getmaskarray(values).ravel()
    return ArrayColumn(field, name, cells, blank, missing, decimal)


def _cells(values: Any, field: str) -> tuple[NDArray[Any], BoolArray]:
    cells = as_array(values)
    if cells.ndim == 2 and cells.shape[1] == 1:
        cells = as_array(cells[:, 0])
    if cells.ndim != 1 or cells.dtype.kind not in "biufmMUSTO":
        raise InputError(
            f"{field} must be a list or array with one number, text or date for each row.",
            field=field,
        )
    if cells.dtype.kind in "biufmM":
        return cells, np.isnan(cells)
    listed = cells.tolist()
    types = set(map(type, listed))
    if types == {str}:
        with suppress(UnicodeError):  # half a surrogate pair
            return _from_text(listed)
    if any(issubclass(kind, Iterable) and not issubclass(kind, str | bytes) for kind in types):
        raise InputError(f"{field} must hold one value for each row, not lists.", field=field)
    kind, listed = uniform(list(map(plain_cell, listed)))
    filled = [kind() if cell is None else cell for cell in listed]
    if kind is str:
        return _from_text(filled)
    return np.array(filled, dtype=kind), np.array([cell is None for cell in listed], dtype=np.bool_)


def _from_text(texts: list[str]) -> tuple[NDArray[Any], BoolArray]:
    """As a file's column is read: marks among values are blank, and integers are integers."""
    cleaned = {text: text.strip(PADDING) for text in set(texts)}
    marks = blank_marks(cleaned.values())
    if marks or any(given != text for given, text in cleaned.items()):
        texts = ["" if (text := cleaned[given]) in marks else text for given in texts]
    blank = ~np.fromiter(map(bool, texts), np.bool_, len(texts))
    # Only where nothing is lost: 007 and +33 stay text.
    with suppress(ValueError, OverflowError):
        if all(str(int(text)) == text for text in filter(None, texts)):
            return np.array([int(text or 0) for text in texts], dtype=np.int64), blank
    return np.array(texts, dtype=_TEXT), blank


def _codes(cells: NDArray[Any], limit: int) -> tuple[tuple[str, ...], IntArray] | None:
    """The levels in order, and each cell's. None where there are more than `limit`."""
    distinct = np.unique(cells)
    if distinct.size > limit:
        return None
    return tuple(_texts(distinct)), places_among(distinct, cells)


def _text_codes(cells: NDArray[Any], limit: int) -> tuple[tuple[str, ...], IntArray] | None:
    """The same in one pass, since numpy is slow to sort and search text."""
    seen: dict[str, int] = defaultdict(count().__next__)
    codes = np.empty(cells.size, dtype=np.int64)
    for first in range(0, cells.size, _BLOCK):
        block = cells[first : first + _BLOCK].tolist()
        codes[first : first + _BLOCK] = np.fromiter(map(seen.__getitem__, block), np.int64)
        if len(seen) > limit:
            return None
    levels = tuple(sorted(seen))
    return levels, np.argsort([seen[level] for level in levels])[codes]


def _texts(cells: NDArray[Any]) -> Iterator[str]:
    for first in range(0, cells.size, _BLOCK):
        block = cells[first : first + _BLOCK]
        if block.dtype.kind == "M":
            yield from (str(plain_cell(date) or "") for date in block)
        elif block.dtype.kind == "m":
            yield from map(code_text, (block / np.timedelta64(1, "D")).tolist())
        else:
            yield from block.tolist() if block.dtype == _TEXT else map(code_text, block.tolist())
