"""Cells as stored: Int64, Float64, Boolean, Datetime, Duration or trimmed text, null if blank."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import polars as pl

from estimation.validation.cells.blanks import PADDING
from estimation.validation.cells.numbers import blanked
from estimation.validation.cells.python_values import (
    LARGEST_EXACT_WHOLE,
    THREE_DECIMALS,
    uniform,
    widened,
)
from estimation.validation.spelling import Code, words_and_numbers

_DTYPES = {str: pl.String, bool: pl.Boolean, int: pl.Int64, float: pl.Float64}


def trimmed(text: pl.Series) -> pl.Series:
    cell = pl.first().str.strip_chars(PADDING)
    return text.to_frame().select(pl.when(cell != "").then(cell)).to_series()


def stored(cells: pl.Series) -> pl.Series:
    """Any flat series, in one of the stored types."""
    dtype = cells.dtype
    if dtype == pl.Boolean:
        return cells
    if dtype.is_integer():
        whole = cells.cast(pl.Int64, strict=False)
        return whole if whole.null_count() == cells.null_count() else cells.cast(pl.String)
    if dtype.is_float():
        exact = cells if dtype == pl.Float64 else pl.Series(cells.name, widened(cells.to_numpy()))
        return _whole_if_possible(exact.fill_nan(None))
    if isinstance(dtype, pl.Decimal):
        return stored(cells.cast(pl.Int128 if dtype.scale == 0 else pl.Float64))
    if dtype in (pl.Date, pl.Datetime):
        return cells.cast(pl.Datetime("us", getattr(dtype, "time_zone", None)), strict=False)
    if dtype == pl.Duration:
        return cells.cast(pl.Duration("us"))
    return trimmed(cells.cast(pl.String))


def _whole_if_possible(numbers: pl.Series) -> pl.Series:
    whole = (numbers == numbers.floor()) & (numbers.abs() <= LARGEST_EXACT_WHOLE)
    return numbers.cast(pl.Int64) if whole.all() else numbers


def from_python(values: Sequence[Any]) -> pl.Series:
    """Values as JSON holds them. A mixture of types becomes text."""
    if set(map(type, values)) <= {str, type(None)}:
        with suppress(ValueError):  # half a surrogate pair
            return stored(pl.Series(values, dtype=pl.String))
    kind, cells = uniform(values)
    return stored(pl.Series(cells, dtype=_DTYPES[kind]))


def in_days(spans: pl.Series) -> pl.Series:
    return pl.Series(spans.name, spans.to_numpy() / np.timedelta64(1, "D"), nan_to_null=True)


def numbers_among_text(numbers: pl.Series) -> pl.Series:
    """True numbers, written so that they read back the same whatever the text around them."""
    return as_text(numbers).str.replace(f"^({THREE_DECIMALS.pattern})$", "${1}0")


def as_text(cells: pl.Series) -> pl.Series:
    if cells.dtype == pl.Float64:
        return cells.cast(pl.String).str.strip_suffix(".0")
    if isinstance(cells.dtype, pl.Datetime):
        spelling = "%Y-%m-%d %H:%M:%S%.f" + ("%:z" if cells.dtype.time_zone else "")
        return cells.dt.to_string(spelling).str.strip_suffix(" 00:00:00")
    if cells.dtype == pl.Duration:
        return as_text(in_days(cells))
    return cells.cast(pl.String)


def without_codes(
    cells: pl.Series, codes: Iterable[Code], value_labels: Mapping[str, str]
) -> pl.Series:
    """Blank the caller's missing codes, given as values or as value labels, in any case."""
    words, _ = words_and_numbers(codes)
    labelled = [code for code, label in value_labels.items() if label.lower() in words]
    words, numbers = words_and_numbers([*words, *labelled])
    if not words:
        return cells
    if cells.dtype.is_numeric():
        return blanked(cells, cells.cast(pl.Float64).is_in(numbers))
    text = as_text(cells)
    found = text.str.to_lowercase().is_in(words)
    if numbers:
        found |= text.cast(pl.Float64, strict=False).is_in(numbers).fill_null(False)
    return blanked(cells, found)
