"""Dates such as 9999-12-31, which databases write for a spell that is still running."""

from collections.abc import Sequence

import numpy as np

from estimation.arrays import BoolArray, FloatArray
from estimation.validation.cells.calendar import Moments
from estimation.validation.cells.date_counts import Counts
from estimation.validation.cells.date_spellings import BARE_YEARS
from estimation.validation.columns import Column
from estimation.validation.wording import quoted

_GAP = np.timedelta64(20 * 365, "D")
_LAST_YEARS = (2099, 2999, 9999)
_USUAL = np.array([*(f"{year}-12-31" for year in _LAST_YEARS), "2262-04-11"], dtype="M8[D]")
_ZEROS = np.array(["1753", "1800", "1899-12-30", "1899-12-31", "1900", "1960", "1970"], "M8[D]")


def refuse_far_off(columns: Sequence[Column], moments: Sequence[Moments]) -> None:
    """A date is far off if it is still to come, and follows twenty years with no date at all.

    So neither a long life nor a register whose dates are all shifted into the future has one.
    Far off too is a calendar's first day, such as 1900-01-01, twenty years before every start.
    """
    days = [each.local.astype("M8[D]") for each in moments]
    earliest = np.fmin.reduce(days[0]) - _GAP
    for column, each in zip(columns[1:], days[1:], strict=True):
        _refuse(column, (each < earliest) & np.isin(each, _ZEROS))
    today = np.datetime64("today")
    if not any((each > today).any() for each in days):
        return
    distinct = np.unique(np.concatenate(days))
    after_gap = distinct[1:][(np.diff(distinct) > _GAP) & (distinct[1:] > today)]
    # In a shifted register the starts too may be decades apart.
    last_start = np.fmax.reduce(np.where(np.isin(days[0], _USUAL), distinct[0], days[0]))
    for first in after_gap[~(after_gap <= last_start)][:1]:
        for column, each in zip(columns, days, strict=True):
            _refuse(column, each >= first)


def refuse_far_off_numbers(columns: Sequence[Column], numbers: Sequence[FloatArray]) -> None:
    """Plain numbers may be no dates at all, so only the usual far-off ones are looked for."""
    start = Counts.of(numbers[0])
    for column, values in zip(columns[1:], numbers[1:], strict=True):
        if start.is_present_day:
            days = Counts(values, start.typical).dates().astype("M8[D]")
            _refuse(column, np.isin(days, _USUAL))
        elif BARE_YEARS[0] <= np.fmin.reduce(start.numbers) <= np.fmax.reduce(start.numbers) < 2050:
            _refuse(column, np.isin(values, _LAST_YEARS))


def note_future(column: Column, start: Moments, end: Moments) -> None:
    """Of ends that are still to come, but too near to be refused."""
    tomorrow = np.datetime64("today") + 2  # whatever the zone
    if (end.local > tomorrow).any() and not (start.local > tomorrow).any():
        first = quoted(column.text(int(np.argmax(end.local > tomorrow))))
        column.note(f"future dates such as {first} count unless `missing_values` lists them")


def _refuse(column: Column, far_off: BoolArray) -> None:
    if (rows := np.flatnonzero(far_off)).size:
        advice = (
            "If it means that the spell is still running, or that there is no date, list "
            f"{quoted(column.text(int(rows[0])))} in `missing_values`. Otherwise correct it."
        )
        raise column.unreadable(rows, "is a far-off date", advice)
