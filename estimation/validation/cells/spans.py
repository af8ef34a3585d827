"""Durations that carry their unit: "6 months", "1y 6m", "01:30:00", "PT90M", and timedeltas."""

import re
from dataclasses import dataclass
from functools import partial

import numpy as np

from estimation.arrays import FloatArray
from estimation.errors import InputError
from estimation.validation.cells.bands import read_band
from estimation.validation.cells.blanks import is_mark
from estimation.validation.cells.dates import read_dates
from estimation.validation.cells.kinds import looks_like_number
from estimation.validation.cells.time_units import DAY, SECONDS, UNIT_WORDS
from estimation.validation.choices import Unit
from estimation.validation.columns import Column, Labels
from estimation.validation.spelling import as_number, folded
from estimation.validation.wording import quoted

_LONGEST = 80
_NUMBER_WORDS = "zero one two three four five six seven eight nine ten eleven twelve"
_AMOUNTS = {word: float(value) for value, word in enumerate(_NUMBER_WORDS.split())}
_AMOUNTS |= {"half an": 0.5, "half a": 0.5, "an": 1.0, "a": 1.0}
# A comma before three digits may separate thousands, so it is not read.
_AMOUNT = rf"\d*\.\d+|\d+(?:,(?!\d{{3}}(?!\d))\d+)?|(?:{'|'.join(_AMOUNTS)})(?= )"
_TERM = re.compile(rf"({_AMOUNT})[ -]?([a-z]+)(?:\(s\)|\.)?,? ?(?:(?:and|und|et|&) )?")
_CLOCK = re.compile(r"\+?(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_ISO = re.compile(r"p((?:[\d.]+[ymwd])*)(?:t((?:[\d.]+[hms])+))?")

# A spreadsheet's cell formatted [h]:mm:ss comes as a date. Its calendar has a 29 February 1900.
_DAY_ZERO, _AFTER_LEAP_DAY, _LONGEST_CELL = np.array(["1899-12-31", "1900-03", "1903"], "M8[us]")


@dataclass(frozen=True)
class Span:
    seconds: float
    units: frozenset[Unit]  # those that it is worded in; none for a clock


def read_span(cell: str) -> Span | None:
    """None if the text is no duration. "01:30" is none: it may be hours or minutes."""
    text = " ".join(folded(cell).split())
    if not text or len(text) > _LONGEST:
        return None
    sign, text = (-1, text[1:]) if text.startswith("-") else (1, text)
    if iso := _ISO.fullmatch(text):
        text = iso[1].replace("m", "mo") + (iso[2] or "").replace("m", "min")
    terms, position = [], 0
    while term := _TERM.match(text, position):
        terms.append((term[1], term[2]))
        position = term.end()
    clock = _CLOCK.fullmatch(text, position)
    units = _units([word for _, word in terms])
    if units is None or not (clock or (terms and position == len(text))):
        return None
    seconds = sum(
        _amount(amount) * SECONDS[unit] for (amount, _), unit in zip(terms, units, strict=True)
    )
    if clock:
        seconds += 3600 * int(clock[1]) + 60 * int(clock[2]) + _amount(clock[3])
    return Span(sign * seconds, frozenset(() if clock or (iso and iso[2]) else units))


def _amount(text: str) -> float:
    return _AMOUNTS[text] if text in _AMOUNTS else float(text.replace(",", "."))


def _units(words: list[str]) -> list[Unit] | None:
    """The terms' units, which must go from the longest down. That tells what "m" is."""
    for m in ("months", "minutes") if len(words) > 1 else ("",):
        units = [UNIT_WORDS.get(m if word == "m" else word) for word in words]
        known = [unit for unit in units if unit is not None]
        lengths = [SECONDS[unit] for unit in known]
        if len(known) == len(words) and lengths == sorted(set(lengths), reverse=True):
            return known
    return None


def read_lengths(column: Column, unit: Unit | None) -> FloatArray | None:
    """The column's durations in `unit`, NaN where blank; None if it holds plain numbers."""
    seconds = column.spans()
    worded: set[Unit] = set()
    if seconds is None and column.kind == "date":
        seconds = _spreadsheet_seconds(column)
    elif seconds is None:
        seconds = _written_seconds(column, worded)
    if seconds is None:
        return None
    if unit is None:
        if len(worded) > 1:
            raise several_units(column)
        unit = next(iter(worded), "days")
        column.note(f"the durations were read in {unit}; set `unit` for another")
    column.read_in = unit
    return seconds / SECONDS[unit]


def several_units(column: Column) -> InputError:
    field = f"{column.field.partition('.')[0]}.unit"
    message = f"{column.title} is written in several units. Choose the job's with {field}."
    return InputError(message, field=field)


def _spreadsheet_seconds(column: Column) -> FloatArray:
    try:
        moments = read_dates([column])[0].local
    except InputError:
        moments = np.array([_LONGEST_CELL])
    if ((moments < _DAY_ZERO) | (moments >= _LONGEST_CELL)).any():
        raise InputError(
            f"{column.title} holds dates, not durations. Give dates as start, end and last_seen.",
            field=column.field,
        )
    seconds: FloatArray = (moments - _DAY_ZERO) / np.timedelta64(1, "s")
    return np.where(moments >= _AFTER_LEAP_DAY, seconds + DAY, seconds)


def written_cells(column: Column) -> tuple[Labels, list[str]] | None:
    """Its levels, and what each says or is labelled. None if it holds plain numbers."""
    named = column.value_labels if column.is_all_labelled else {}
    if column.kind == "number" and not named and _are_numbers(column):
        return None
    labels = column.all_labels()
    return labels, [named.get(level, level) for level in labels.levels]


def _written_seconds(column: Column, worded: set[Unit]) -> FloatArray | None:
    """Adds the units that the cells name to `worded`."""
    if (cells := written_cells(column)) is None:
        return None
    labels, texts = cells
    spans = [read_span(text) for text in texts]
    refuse = partial(column.refuse_labels, labels.codes)

    if any(banded := list(map(is_banded, texts))):
        label = texts[banded.index(True)]
        cause = "is" if label in labels.levels else f"stands for {quoted(label)}, which is"
        refuse(banded, f"{cause} a band, not one duration", "No single time can stand for it.")
    unread = [
        span is None and not is_mark(text) and as_number(text) != 0
        for span, text in zip(spans, texts, strict=True)
    ]
    is_clock = any(":" in text for text in texts)
    if (column.kind == "number" and any(unread)) or not (any(spans) or is_clock):
        return None  # for the reader of numbers to take or refuse
    refuse(
        unread,
        "is not a duration with its unit",
        'Write it as "6 months" or "01:30:00", or list it in `missing_values` if it means that '
        "there is no value.",
    )
    worded.update(*(span.units for span in spans if span))
    seconds = [
        np.nan if is_mark(text) else span.seconds if span else 0.0
        for span, text in zip(spans, texts, strict=True)
    ]
    return np.array([*seconds, np.nan])[labels.codes]


def _are_numbers(column: Column) -> bool:
    try:
        column.numbers()
    except InputError:
        return False
    return True


def is_banded(text: str) -> bool:
    band = None if looks_like_number(text) else read_band(text)
    return band is not None and not band.is_point
