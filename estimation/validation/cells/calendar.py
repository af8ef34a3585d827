"""Moments, and the time between two of them as the calendar counts it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimation.arrays import BoolArray, DateArray, FloatArray
from estimation.validation.cells.time_units import DAY, SECONDS
from estimation.validation.choices import Unit

_EPOCH = np.datetime64(0, "us")
_ONE_DAY = np.timedelta64(1, "D")
_ONE_SECOND = np.timedelta64(1, "s")
_MONTHS: dict[Unit, int] = {"months": 1, "years": 12}
_LARGEST_CLOCK_CHANGE = 3600


@dataclass(frozen=True)
class Moments:
    """A column of dates. `offset` and `days` may each be one number for all."""

    local: DateArray  # by each one's own clock; NaT where blank
    offset: NDArray[Any] | float = np.nan  # seconds ahead of UTC; NaN without a zone
    days: NDArray[Any] | int = 0  # the length of the month or year that a partial date names

    @property
    def at_midnight(self) -> BoolArray:
        """Where there is no time of day, which most formats cannot tell from 00:00."""
        return np.asarray(self.local == self.local.astype("M8[D]"))

    @property
    def last(self) -> DateArray:
        """The last moment of the day, month or year that each names; with a time, itself."""
        after = self.local + np.maximum(self.days, self.at_midnight) * _ONE_DAY
        return np.asarray(np.maximum(self.local, after - np.timedelta64(1, "us")))

    def days_since_1970(self) -> FloatArray:
        seconds: FloatArray = (self.local - _EPOCH) / _ONE_SECOND
        return np.asarray((seconds - np.nan_to_num(self.offset)) / DAY)


def elapsed(start: Moments, stop: Moments, unit: Unit) -> FloatArray:
    """NaN where either is blank, and negative where the stop comes first."""
    begin = start.local
    finish = stop.local - _zone_shift(start, stop, unit).astype("m8[s]")
    # A stop that names only the day, month or year in which the spell began is not before it.
    is_within = (finish < begin) & (begin <= finish + (stop.last - stop.local))
    finish = np.where(is_within, begin, finish)
    seconds: FloatArray = (finish - begin) / _ONE_SECOND
    if unit not in _MONTHS:
        return seconds / SECONDS[unit]
    known = ~np.isnan(seconds)
    seconds[known] = _calendar_periods(begin[known], finish[known], _MONTHS[unit])
    return seconds


def _zone_shift(start: Moments, stop: Moments, unit: Unit) -> NDArray[np.int64]:
    """The seconds by which the stop's clock is ahead of the start's."""
    shift = np.nan_to_num(stop.offset) - np.nan_to_num(start.offset)
    # A date without a time belongs to no zone; a time without a zone is UTC.
    counts = ~(np.isnan(start.offset) & start.at_midnight)
    counts = counts & ~(np.isnan(stop.offset) & stop.at_midnight)
    if SECONDS[unit] >= DAY:
        # Noon to noon is a day, although the clocks went forward in the night.
        counts &= (np.abs(shift) > _LARGEST_CLOCK_CHANGE) | (stop.local - start.local < _ONE_DAY)
    return np.where(counts, shift, 0).astype(np.int64)


def _calendar_periods(begin: DateArray, finish: DateArray, months: int) -> FloatArray:
    """Anniversaries passed, plus the share that has gone by of the time to the next one."""
    month, date = begin.astype("M8[M]"), begin.astype("M8[D]")
    # From one month's last day to another's is whole, however long the two are.
    day = np.where(_ends_month(begin) & _ends_month(finish), 31 * _ONE_DAY, date - month)

    def anniversary(count: NDArray[np.int64]) -> DateArray:
        then = month + count * months
        reached: DateArray = np.minimum(then + day, then + 1 - _ONE_DAY) + (begin - date)
        return reached

    whole = (finish.astype("M8[M]") - month).astype(np.int64) // months
    whole -= anniversary(whole) > finish
    last, following = anniversary(whole), anniversary(whole + 1)
    return np.asarray(whole + (finish - last) / (following - last))


def _ends_month(moments: DateArray) -> BoolArray:
    return np.asarray((moments + _ONE_DAY).astype("M8[M]") != moments.astype("M8[M]"))
