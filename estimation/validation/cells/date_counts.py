"""Dates held as a count of days or seconds since an origin, as spreadsheets and packages do."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimation.arrays import DateArray, FloatArray
from estimation.errors import InputError
from estimation.validation import scalars
from estimation.validation.cells.calendar import Moments
from estimation.validation.cells.date_spellings import BARE_YEARS, NO_DATE, read_spellings
from estimation.validation.cells.kinds import CELLS_PROBED, NOT_A_DATE
from estimation.validation.cells.time_units import DAY, YEAR
from estimation.validation.choices import Unit
from estimation.validation.columns import Column
from estimation.validation.spelling import code_text

_UNIX = np.datetime64("1970-01-01", "us")
_SPREADSHEET = np.datetime64("1899-12-30", "us")
_SHORTEST_SPELT_MONTH = 1800_01
_FARTHEST = 10_000 * YEAR
# SAS and Stata count from 1960, ten years before Unix. Half of that tells the two apart.
_HALF_WAY = 5 * YEAR


@dataclass(frozen=True)
class _Step:
    name: str
    seconds: float
    below: float  # a count of anything but this step is larger
    origin: np.datetime64  # the usual one
    present: tuple[float, float]  # the counts of present-day dates, from the usual origin


_STEPS = (
    _Step("days", DAY, 3e6, _SPREADSHEET, (25_569, 73_050)),
    _Step("seconds", 1, 1e11, _UNIX, (3e8, 4e9)),
    _Step("milliseconds", 1e-3, 1e14, _UNIX, (3e11, 4e12)),
    _Step("microseconds", 1e-6, 1e17, _UNIX, (3e14, 4e15)),
    _Step("nanoseconds", 1e-9, np.inf, _UNIX, (3e17, 4e18)),
)


@dataclass(frozen=True)
class Counts:
    """A column's numbers, taken as dates."""

    numbers: FloatArray
    typical: float  # the median of the distinct values, which a code for missing cannot move far

    @classmethod
    def of(cls, numbers: FloatArray) -> "Counts":
        distinct = np.unique(np.abs(numbers[~np.isnan(numbers)]))
        return cls(numbers, distinct[(distinct.size - 1) // 2] if distinct.size else 0.0)

    @property
    def step(self) -> _Step:
        return next((step for step in _STEPS if self.typical < step.below), _STEPS[-1])

    @property
    def is_present_day(self) -> bool:
        return bool(self.step.present[0] <= self.typical <= self.step.present[1])

    def dates(self, origin: np.datetime64 | None = None) -> DateArray:
        """To the millisecond, since a fraction of a day is no more exact. NaT if out of range."""
        seconds = self.numbers * self.step.seconds
        milliseconds = np.where(np.abs(seconds) < _FARTHEST, np.rint(seconds * 1e3), np.nan)
        start = self.step.origin if origin is None else origin
        return np.asarray(start + milliseconds.astype("m8[ms]"), dtype="M8[us]")


def is_counted(column: Column, has_origin: bool) -> bool:
    """Whether the column holds numbers other than dates spelt 20210506, 202105 or 2021."""
    if column.kind != "number":
        return False
    try:
        numbers = column.numbers()
    except InputError:
        return False  # years among dates, or a typo: the dates' reader names the cell
    distinct = np.unique(numbers[~np.isnan(numbers)])
    if not distinct.size:
        return False
    if distinct[-1] < _SHORTEST_SPELT_MONTH and (has_origin or distinct[0] < BARE_YEARS[0]):
        return True
    distinct = distinct[distinct > 0]  # 0 and -9 are codes for missing
    probe = distinct[:: distinct.size // CELLS_PROBED + 1].tolist()
    # Of any numbers of eight digits, one in thirty spells a date.
    return bool(read_spellings([code_text(number) for number in probe]).readable.mean() < 0.5)


def counted_dates(
    columns: Sequence[Column], others: Sequence[Moments], origin: str | None, unit: Unit | None
) -> dict[Column, Moments]:
    """Without an origin, the usual one is taken where it cannot matter or `others` bear it out."""
    given = None if origin is None else np.datetime64(origin, "us")
    counts = {column: Counts.of(column.finite_numbers()) for column in columns}
    if counts and given is None:
        _check_usual_origin(counts, others, unit)
    read = {}
    for column, count in counts.items():
        dates = count.dates(given)
        if (beyond := np.flatnonzero(np.isnat(dates) & ~np.isnan(count.numbers))).size:
            raise column.unreadable(beyond, *NOT_A_DATE)
        column.note(f"the numbers were read as {_described(count, origin)}")
        read[column] = Moments(dates)
    return read


def _described(count: Counts, origin: str | None) -> str:
    if origin is not None:
        return f"{count.step.name} since {origin}"
    if count.step.origin == _UNIX:
        return f"{count.step.name} since 1970, for want of a `date_origin`"
    return "spreadsheet day numbers" if count.is_present_day else "day numbers"


def read_origin(given: object, field: str) -> str:
    """The date as numpy writes it."""
    read = read_spellings([str(given)])
    if not (read.year_first & read.readable).all():
        raise scalars.refusal(field, "a date, written 1960-01-01", given)
    return str(np.datetime_as_string(read.dates["ymd"][0], unit="auto"))


def _check_usual_origin(
    counts: dict[Column, Counts], others: Sequence[Moments], unit: Unit | None
) -> None:
    true_dates = np.concatenate([[NO_DATE], *(moments.local for moments in others)])
    true_dates = true_dates[~np.isnat(true_dates)]
    # Where one column's origin is plain, another's dates, such as births, may be much earlier.
    present = {count.step for count in counts.values() if count.is_present_day}
    for column, count in counts.items():
        if count.step not in present:
            is_known = unit in ("days", "weeks") and count.typical < _STEPS[0].present[0]
            is_known &= not true_dates.size and not present
        elif count.step.origin == _UNIX and true_dates.size:
            dates = np.concatenate([each.dates() for each in counts.values()])
            lag = (true_dates.max() - np.nanmax(dates)) / np.timedelta64(1, "s")
            is_known = -YEAR < lag < _HALF_WAY
        else:
            is_known = True
        if not is_known:
            raise _origin_needed(column, bool(true_dates.size))


def _origin_needed(column: Column, beside_dates: bool) -> InputError:
    first = column.text(int(np.argmin(np.isnan(column.numbers()))))
    otherwise = "" if beside_dates else " For their plain differences, leave unit out."
    return InputError(
        f"{column.title} holds numbers such as {first}. If they count days or seconds, give the "
        "date that they count from as date_origin: 1960-01-01 for SAS and Stata, 1970-01-01 for R "
        f"and Unix, 1899-12-30 for spreadsheets, 1582-10-14 for SPSS.{otherwise}",
        field=column.field,
    )
