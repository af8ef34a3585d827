"""Checks on single options. Python callers can pass anything, so types are checked too."""

from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any, get_args

import numpy as np

from estimation.errors import InputError
from estimation.validation.cells.python_values import plain_cell, plain_cells
from estimation.validation.limits import LARGEST_MAGNITUDE, MAX_COVARIATES, SMALLEST_MAGNITUDE
from estimation.validation.wording import quoted


def refusal(field: str, expected: str, value: Any) -> InputError:
    shown = quoted(value) if isinstance(value, str) else f"{value!s:.60}"
    return InputError(f"{field} must be {expected}, not {shown}.", field=field)


def choice(value: Any, words: Any, field: str) -> Any:
    """`words` is a Literal type."""
    if not isinstance(value, str) or value not in get_args(words):
        raise refusal(field, "one of " + ", ".join(get_args(words)), value)
    return str(value)


def switch(value: Any, field: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise refusal(field, "true or false", value)
    return bool(value)


def text(value: Any, field: str) -> str:
    if not isinstance(value, str):
        raise refusal(field, "text", value)
    return value


def names_or_all(value: Any, field: str) -> list[str] | bool:
    if isinstance(value, bool):
        return value
    return [str(name) for name in items(value, field, MAX_COVARIATES)]


def number(value: Any, field: str) -> float:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not is_number:
        raise refusal(field, "a number", value)
    if not abs(value) <= LARGEST_MAGNITUDE:
        raise refusal(field, f"a finite number within {LARGEST_MAGNITUDE:g}", value)
    return float(plain_cell(value) or 0.0)


def positive(value: Any, field: str) -> float:
    checked = number(value, field)
    if checked < SMALLEST_MAGNITUDE:
        expected = "above 0" if checked <= 0 else f"at least {SMALLEST_MAGNITUDE:g}"
        raise refusal(field, expected, value)
    return checked


def nonnegative(value: Any, field: str) -> float:
    if (checked := number(value, field)) < 0:
        raise refusal(field, "0 or more", value)
    return checked


def probability(value: Any, field: str) -> float:
    checked = number(value, field)
    # Closer to an end than this, 1 - p loses the digits that a limit is read from.
    if not 1e-9 <= checked <= 1 - 1e-9:
        raise refusal(field, "strictly between 0 and 1, such as 0.95 for 95%", value)
    return checked


def integer(value: Any, field: str, lowest: int, highest: int) -> int:
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not is_whole or not lowest <= value <= highest:
        raise refusal(field, f"a whole number from {lowest:,} to {highest:,}", value)
    return int(value)


def items(value: Any, field: str, limit: int) -> list[Any]:
    """A list of at most `limit` items; a bare value is a list of one."""
    if hasattr(value, "dtype") and len(value.shape) == 1:
        value = plain_cells(value)
    elif isinstance(value, np.ndarray):
        value = [items(row, field, value.size) for row in value] if value.ndim else value[()]
    is_bare = isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable)
    listed = [value] if is_bare else list(value)
    if len(listed) > limit:
        raise InputError(
            f"{field} has {len(listed):,} values; the limit is {limit:,}.", field=field
        )
    return listed
