"""Python's, numpy's, pandas' and polars' values, as the plain ones that JSON and files hold."""

import json
import math
import re
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from estimation.arrays import FloatArray
from estimation.validation.spelling import code_text, valid_text

Cell: TypeAlias = bool | int | float | str | None

LARGEST_EXACT_WHOLE = 2**53
THREE_DECIMALS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")

_BLANK_TYPES = frozenset({"NAType", "NaTType", "MaskedConstant"})
_BLOCK = 1 << 14
_POWERS_OF_TEN = np.array([float(10**power) for power in range(60)])


def widened(numbers: NDArray[np.floating]) -> FloatArray:
    """Each as the shortest decimal that it stands for: a single-precision 0.1 is 0.1."""
    wide = numbers.astype(np.float64, copy=False)
    if numbers.dtype.itemsize >= 8:
        return wide
    flat, exact = wide.reshape(-1), np.finfo(numbers.dtype).precision
    with np.errstate(all="ignore"):  # zeros, blanks and infinities fit no scale, and stay
        for first in range(0, flat.size, _BLOCK):
            values = flat[first : first + _BLOCK]
            leading = np.floor(np.log10(np.abs(values))).astype(np.intp)
            shortest = values
            for digits in range(exact + 3, exact - 1, -1):
                scale = _POWERS_OF_TEN.take(digits - 1 - leading, mode="clip")
                rounded = np.rint(values * scale) / scale
                shortest = np.where(rounded.astype(numbers.dtype) == values, rounded, shortest)
            values[:] = shortest
    return flat.reshape(numbers.shape)


def plain_cell(cell: Any) -> Cell:
    """None if blank. A date becomes 2021-05-06 10:30:00, and a time span 36:00:00."""
    if isinstance(cell, np.generic):
        cell = _from_numpy(cell)
    if cell is None or type(cell) in (bool, int, str, float):
        return cell if cell == cell else None
    if type(cell).__name__ in _BLANK_TYPES:
        return None
    if isinstance(cell, Integral) or (isinstance(cell, Decimal) and _is_whole(cell)):
        return int(cell)
    if isinstance(cell, Real | Decimal):
        return None if math.isnan(cell) else float(cell)
    if isinstance(cell, bytes):
        return _decoded(cell)
    if isinstance(cell, timedelta):
        seconds, microseconds = divmod(abs(cell) // timedelta(microseconds=1), 10**6)
        clock = f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}.{microseconds:06}"
        return "-" * (cell < timedelta()) + clock.removesuffix(".000000")
    if isinstance(cell, date):
        return str(cell).removesuffix(" 00:00:00")
    return str.__str__(cell) if isinstance(cell, str) else str(cell)


def _from_numpy(cell: Any) -> Any:
    if cell.dtype.kind == "f":
        return float(widened(np.asarray(cell)))
    if cell.dtype.kind not in "mM":
        return cell.item()
    if np.isnat(cell):
        return None
    if _is_by_calendar(cell.dtype):
        return str(cell)
    return cell.astype(f"{cell.dtype.kind}8[us]").item()


def _is_by_calendar(dtype: np.dtype[Any]) -> bool:
    """Whether these are numpy's dates or time spans in whole months or years."""
    return dtype.kind in "mM" and np.datetime_data(dtype)[0] in ("Y", "M")


def _is_whole(number: Decimal) -> bool:
    return number.is_finite() and number == number.to_integral_value()


def _decoded(cell: bytes) -> str:
    try:
        return cell.decode()
    except UnicodeDecodeError:
        return cell.decode("latin-1")


def as_array(values: Any) -> NDArray[Any]:
    """The values in an array that has lost nothing: of objects, where numbers would lose."""
    if isinstance(values, list | tuple) and not set(map(type, values)) <= {int, float}:
        return _objects(values)
    if getattr(getattr(values, "dtype", None), "time_zone", None):
        return _objects(values)  # polars would give UTC
    try:
        cells = np.asarray(values)
    except TypeError:  # integers of 128 bits
        return _objects(values)
    if cells.dtype.kind == "f":
        # Integers beside a blank have become floats, which cannot hold 18 digits.
        is_converted = cells is not values and cells.ndim == 1 and cells.itemsize == 8
        if is_converted and np.fmax.reduce(np.abs(cells), initial=0) >= LARGEST_EXACT_WHOLE:
            return _objects(values)
        return widened(cells)
    if _is_by_calendar(cells.dtype) and cells.ndim == 1:
        return _objects(cells)
    return _objects(cells) if cells.dtype.kind == "O" and cells.ndim == 1 else cells


def _objects(values: Iterable[Any]) -> NDArray[Any]:
    """Or time spans, if that is what they all are."""
    cells = np.fromiter(values, dtype=object)
    if any(issubclass(kind, timedelta | np.timedelta64) for kind in set(map(type, cells))):
        spans = [None if plain_cell(cell) is None else cell for cell in cells]
        if all(map(_is_span, spans)):
            return np.array(spans, dtype="m8[us]")
    return cells


def _is_span(cell: Any) -> bool:
    if isinstance(cell, np.timedelta64):
        return not _is_by_calendar(cell.dtype)
    return cell is None or isinstance(cell, timedelta)


def uniform(cells: Sequence[Any]) -> tuple[type, Sequence[Any]]:
    """The one type that holds all these JSON values, and the values in it. A mixture is text."""
    types = set(map(type, cells)) - {type(None)}
    if types in ({bool}, {float}):
        return types.pop(), cells
    if types and types <= {bool, int, float}:
        if types != {int}:  # among numbers, true and false are 1 and 0
            cells = [None if c != c else int(c) if isinstance(c, bool) else c for c in cells]
        whole = cells if types == {int} else [cell for cell in cells if type(cell) is int]
        largest = max(map(abs, filter(None, whole)), default=0)
        if largest <= LARGEST_EXACT_WHOLE and float in types:
            return float, cells
        if largest < 2**63 and float not in types:
            return int, cells
    return str, [cell if type(cell) is str and cell.isascii() else _written(cell) for cell in cells]


def _written(value: Any) -> str | None:
    if value is None or value != value:
        return None
    if isinstance(value, float):
        text = code_text(value)
        # A fourth decimal keeps a true 1.234 from being taken for a thousand and more.
        return text + "0" if THREE_DECIMALS.fullmatch(text) else text
    if isinstance(value, bool | list | dict):
        value = json.dumps(value, ensure_ascii=False)
    return valid_text(str(value))


def plain_cells(values: Any) -> list[Cell]:
    """A column as JSON holds it."""
    cells = as_array(values)
    blank = np.ma.getmask(values)
    if cells.dtype.kind in "biuf":
        listed, blank = cells.tolist(), blank | np.isnan(cells)
    else:
        listed = list(map(plain_cell, cells))
    for position in np.flatnonzero(blank):
        listed[position] = None
    return list(listed)
