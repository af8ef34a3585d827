"""`where`: the rows to use, chosen by conditions on a table's columns or by a column of flags."""

import json
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from estimation.arrays import BoolArray
from estimation.errors import InputError
from estimation.results import Notice
from estimation.validation.cells.calendar import Moments
from estimation.validation.cells.date_spellings import read_spellings
from estimation.validation.cells.dates import read_dates
from estimation.validation.choices import DateOrder
from estimation.validation.columns import Column
from estimation.validation.flags import read_flags
from estimation.validation.missing_codes import read_codes
from estimation.validation.spelling import (
    TRUTH_WORDS,
    Code,
    as_number,
    code_text,
    folded,
    loose_name,
)
from estimation.validation.tabulated.ranges import read_ranges
from estimation.validation.wording import listed, listed_names, quoted

_LIMITS = ("min", "max")
# Beyond this many different values, a column of numbers is compared as numbers.
_MOST_LEVELS = 10_000


class Selection(NamedTuple):
    """The rows that a `where` keeps."""

    keeps: BoolArray
    words: str  # such as: sex is "Male", and age is at least 18
    notices: tuple[Notice, ...] = ()


def select_by_flags(column: Column) -> Selection:
    keeps = read_flags(column, "It says whether each row is to be used.") == 1
    return Selection(keeps, f"{column.name or 'the condition given'} is true")


def select_by_conditions(
    conditions: Mapping[str, Any],
    column_named: Callable[[str], Column],
    rows: int,
    order: DateOrder | None,
) -> Selection:
    """Every condition must hold, limits are inclusive, and a blank fails."""
    keeps = np.ones(rows, dtype=np.bool_)
    words: list[str] = []
    notices: list[Notice] = []
    limited = []
    for name, condition in conditions.items():
        column = column_named(name)
        parts = _parts(condition, column)
        for key in sorted(parts.keys() - _LIMITS):
            codes = read_codes(parts[key], column.field)
            found = _holds(column, codes, order, notices)
            keeps &= found if key == "is" else ~found & ~column.blank()
            shown = " or ".join(map(_shown, codes[:10])) + " or others" * (len(codes) > 10)
            words.append(f"{column.name} is {'not ' * (key == 'not')}{shown}")
        if limits := {key: _limit(parts[key], column) for key in _LIMITS if key in parts}:
            limited.append((column, limits))
            said = {"min": "at least", "max": "at most"}
            bounds = (f"{said[key]} {code_text(limit)}" for key, limit in limits.items())
            words.append(f"{column.name} is {' and '.join(bounds)}")
    # Last, so that a cell such as "Total" need not be a number if its row has gone.
    for column, limits in limited:
        rest = column if keeps.all() else column.take(np.flatnonzero(keeps))
        keeps[keeps.copy()] = _within(rest, limits.get("min"), limits.get("max"), order)
    return Selection(keeps, listed(words, most=len(words)), tuple(notices))


def as_json(conditions: Mapping[str, Any]) -> str:
    """For a message that gives a `where` to copy."""
    return json.dumps(conditions, ensure_ascii=False, default=str)


def merged(given: Mapping[str, Any], added: Mapping[str, Any]) -> dict[str, Any]:
    """Conditions with others added. A `not` joins those that its column has; the rest replace."""
    names = {loose_name(name): name for name in given}
    both = dict(given)
    for name, new in added.items():
        old = both.pop(names.get(loose_name(name), name), None)
        if isinstance(old, Mapping) and isinstance(new, Mapping) and "not" in new:
            before = read_codes(old.get("not", []), name)
            new = {**old, **new, "not": [*before, *new["not"]]}
        both[name] = new
    return both


def _parts(condition: Any, column: Column) -> Mapping[str, Any]:
    parts = condition if isinstance(condition, Mapping) else {"is": condition}
    is_known = not isinstance(condition, Mapping) or parts.keys() <= {*_LIMITS, "not"}
    if not parts or not is_known or (isinstance(condition, list | tuple) and not condition):
        raise InputError(
            f"{column.title} needs a value, a list of values, or an object with min, max or not.",
            field=column.field,
        )
    return parts


def _limit(given: Any, column: Column) -> Code:
    codes = read_codes(given, column.field)
    if len(codes) != 1 or isinstance(codes[0], bool):
        message = f"{column.title} needs one number or date for each of min and max."
        raise InputError(message, field=column.field)
    return codes[0]


def _shown(code: Code) -> str:
    return quoted(code) if isinstance(code, str) and as_number(code) is None else code_text(code)


def _holds(
    column: Column, codes: list[Code], order: DateOrder | None, notices: list[Notice]
) -> BoolArray:
    """Where the cell is one of the codes. A code that never occurs may be misspelt."""
    found = np.zeros(len(column), dtype=np.bool_)
    absent, offer = [], ""
    labels = None
    if column.kind != "date":
        labels = column.labels(_MOST_LEVELS if column.kind == "number" else len(column))
    elif (written := column.labels(_MOST_LEVELS)) and set(codes) <= set(written.levels):
        labels = None if any(re.match(r"\d{4}(-|$)", str(code)) for code in codes) else written
    if labels is not None:
        names = [_names(level, column) for level in labels.levels]
        wanted, held = set(map(_name, codes)), set().union(*names)
        found = np.array([*(not wanted.isdisjoint(each) for each in names), False])[labels.codes]
        absent = [code for code in codes if _name(code) not in held]
        levels = (column.value_labels.get(level, level) for level in labels.levels)
        offer = f" It holds {listed_names(levels)}." if labels.levels else ""
    elif column.kind == "number":
        values, numbers = column.numbers(), [as_number(code_text(code)) for code in codes]
        found = np.isin(values, [number for number in numbers if number is not None])
        held = set(np.unique(values[found]).tolist())
        absent = [code for code, number in zip(codes, numbers, strict=True) if number not in held]
    else:
        for code in codes:
            found |= (rows := _within(column, code, code, order))
            absent += [code] * (not rows.any())
    if absent:
        message = f"{column.title} is never {listed(list(map(_shown, absent)))}.{offer}"
        notices.append(Notice("where_value_absent", message))
    return found


def _name(code: Code) -> float | str:
    """Equal for 1 and "1.0", and for words whatever their case and accents."""
    number = as_number(text := code_text(code))
    return " ".join(folded(text).split()) if number is None else number


def _names(level: str, column: Column) -> set[float | str]:
    """What a condition may call a level: its code, its label, and true or false for a flag."""
    names = {_name(level), _name(column.value_labels.get(level, level))}
    truths = {TRUTH_WORDS.get(name) if isinstance(name, str) else name for name in names}
    names |= {word for word, truth in (("true", 1), ("false", 0)) if truth in truths}
    return names | ({float(level == "true")} if level in ("true", "false") else set())


def _within(
    column: Column, low: Code | None, high: Code | None, order: DateOrder | None
) -> BoolArray:
    limits = [code_text(limit) for limit in (low, high) if limit is not None]
    values: Any
    if column.kind != "date" and None not in map(as_number, limits):
        lowest, highest = float(limits[0]), float(limits[-1])
        try:
            values = column.numbers()
        except InputError:
            bounds = (-np.inf if low is None else lowest, np.inf if high is None else highest)
            if (banded := _bands_within(column, *bounds)) is None:
                raise
            return banded
    else:
        values = read_dates([column], order)[0].local
        lowest, highest = _period(limits[0], column)[0], _period(limits[-1], column)[1]
    inside = np.ones(len(column), dtype=np.bool_)
    if low is not None:
        inside &= values >= lowest
    if high is not None:
        inside &= values <= highest
    return inside


def _bands_within(column: Column, low: float, high: float) -> BoolArray | None:
    """None unless there are bands, and the rest are numbers or words, which are in no range."""
    read = column.labels(_MOST_LEVELS)
    if read is None:
        return None
    labels, ranges = np.array(read.levels, dtype=object), read_ranges(read.levels)
    are_plain = None not in map(as_number, labels[ranges.known])
    if are_plain or re.search(r"\d", "".join(labels[~ranges.known])):
        return None
    inside, cut = ranges.within(low, high)
    if cut.any():
        message = f"{column.title} has a limit inside the band {quoted(labels[cut][0])}."
        raise InputError(f"{message} Move it to an end of that band.", field=column.field)
    return np.append(inside, False)[read.codes]


def _period(text: str, column: Column) -> tuple[Any, Any]:
    """The first and last moment that a date names: 2021-12 is the whole of that month."""
    read = read_spellings([text])
    if not read.readable.all() or read.differing(read.orders).any():
        message = f"{column.title} needs numbers, or dates written 2024-12-31, not {quoted(text)}."
        raise InputError(message, field=column.field)
    named = Moments(read.dates[read.orders[0]], days=read.days)
    return named.local[0], named.last[0]
