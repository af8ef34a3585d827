"""The ways a date is written, and what each means under each order of day, month and year.

Cells that differ only in their digits have one shape. A shape is parsed once, and the digits of
all its cells are then read together.
"""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimation.arrays import BoolArray, DateArray, IntArray
from estimation.validation.cells.months import MONTHS, WEEKDAYS
from estimation.validation.choices import DateOrder

ORDER_NAMES: dict[DateOrder, str] = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
NO_DATE = np.datetime64("NaT", "us")
BARE_YEARS = (1800, 2199)

_CENTURY_PIVOT = 50  # 49 is 2049 and 50 is 1950
_LONGEST = 100
_BLOCK = 1 << 16
# In a shape, the digit at position i is the private-use character _DIGIT + i.
_DIGIT = 0xE000
_AS_ZEROS = str.maketrans("123456789", "0" * 9)

_ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_ZONES |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}


def _compiled(pattern: str) -> re.Pattern[str]:
    """With # for a digit."""
    return re.compile(pattern.replace("#", "[\ue000-\ue0ff]"))


_TIDYING = [
    (_compiled(pattern), tidied)
    for pattern, tidied in (
        (r"\s+", " "),
        (rf"^(?:{'|'.join(WEEKDAYS)})\.?,? | \([^()]*\)$|\[[^\]]*\]$", ""),  # and a zone's name
        (r"^([a-z]{3} ##?) (##?:\S+(?: \S+)?) (####)$", r"\1 \3 \2"),  # Java: the year comes last
        (r"(?<=#)t(##)(##)(##)?(?!#)", r"t\1:\2:\3"),
        (r"(?<=#)t(##)(?=$|[-+z])", r"t\1:"),
    )
]
_CLOCK = _compiled(
    r"(?P<date>.+?)(?:t|:|,? (?:at )?)(?P<hour>##?)[:h](?P<minute>##)?"
    r"(?::(?P<second>##)?(?:[.,](?P<fraction>#{1,6})#*)?)? ?(?:(?P<half>[ap])\.? ?m\.?)?"
    rf" ?(?P<zone>{'|'.join(_ZONES)})? ?"
    r"(?:(?P<sign>[-+])(?P<zone_hour>##?):?(?P<zone_minute>##)?(?::##)?)?"
)
_JOINED_PARTS = _compiled(r"(####)(##)(##)?|(##?)([a-z]{3})(#{2,4})|(####)m(##?)|([a-z]{3})(####)")
_BETWEEN_PARTS = _compiled(r"(?<=#)(?:st|nd|rd|th|er)\b| (?:of|de|del)(?= )|[-/.,' 年月日\u2013]")
_ISO_WEEK = _compiled(r"(?P<y>####)-?w(?P<w>##)(?:-?(?P<d>#))?")
_DIGITS = _compiled("#+")
_DECIMAL_NUMBER = _compiled("#+[., ]#+")
_MONTH_AND_YEAR = _compiled(r"[^\W\d]+\.?(?:[-/]| ?')##")  # as spreadsheets write: Sep-67

# Which part is which, by their sizes: the count of digits, or N for a month's name.
_CERTAIN = {"4": "y", "4[12N]": "ym", "[12N]4|N2": "my", "4[12N][12]": "ymd"}
_CERTAIN |= {"N[12][24]": "mdy", "[12]N4": "dmy"}
_BY_ORDER: dict[DateOrder, dict[str, str]] = {
    "dmy": {"[12][12N][24]": "dmy"},
    "mdy": {"[12]N2": "dmy", "[12][12][24]": "mdy"},
    "ymd": {"2[12N][12]": "ymd"},
}


@dataclass(frozen=True)
class Spellings:
    """Cells, each read under every order. 2021-05-06 gives one date under all three."""

    dates: dict[DateOrder, DateArray]  # by the cell's own clock; NaT where that order gives none
    offset: NDArray[np.float32]  # seconds ahead of UTC; NaN without a zone
    days: NDArray[np.int16]  # the length of the month or year that a partial date names, else 0
    year_first: BoolArray
    short_year: BoolArray

    @property
    def readable(self) -> BoolArray:
        dmy, mdy, ymd = map(np.isnat, self.dates.values())
        return np.asarray(~(dmy & mdy & ymd))

    @property
    def orders(self) -> list[DateOrder]:
        """The orders under which every cell that can be a date is one."""
        readable = self.readable
        fitting = {o: d for o, d in self.dates.items() if not (np.isnat(d) & readable).any()}
        if "ymd" in fitting and self.short_year.any():
            # 06/05/21 could be 2006, but read so its days would scatter the column over decades.
            spans = {
                order: np.ptp(dates[readable].view(np.int64)) for order, dates in fitting.items()
            }
            if 2 * min(spans.values()) < spans["ymd"]:
                del fitting["ymd"]
        return list(fitting)

    def differing(self, orders: list[DateOrder]) -> BoolArray:
        """The cells on which these orders give different dates."""
        differs = np.zeros(self.days.size, dtype=np.bool_)
        for order in orders[1:]:
            first, other = self.dates[orders[0]], self.dates[order]
            differs |= (first < other) | (first > other)
        return differs

    @property
    def remarks(self) -> list[str]:
        """What was assumed."""
        first_year = 1900 + _CENTURY_PIVOT
        in_months = (self.days > 0) & (self.days <= 31)
        assumed = {
            "dates without a day were put on the first of the month": in_months,
            "years alone were put on the first of January": self.days >= 365,
            f"two-digit years were taken to lie in {first_year} to {first_year + 99}": (
                self.short_year
            ),
        }
        return [remark for remark, cells in assumed.items() if cells.any()]


@dataclass(frozen=True)
class _Shape:
    parts: dict[DateOrder, dict[str, str]]  # y, m (or w) and d, for each order that can read it
    clock: dict[str, str]
    only_digits: bool
    year_first: bool


def looks_like_date(cell: str) -> bool:
    """A quick first look, which `read_spellings` must confirm. Digits alone are a number."""
    shape = _shape(cell[: _LONGEST + 1].translate(_AS_ZEROS))
    return shape is not None and not shape.only_digits


def read_spellings(texts: Any) -> Spellings:
    """`texts` is a list, array or series of text."""
    size = len(texts)
    read = Spellings(
        {order: np.full(size, NO_DATE) for order in ORDER_NAMES},
        np.full(size, np.nan, dtype=np.float32),
        np.zeros(size, dtype=np.int16),
        np.zeros(size, dtype=np.bool_),
        np.zeros(size, dtype=np.bool_),
    )
    for first in range(0, size, _BLOCK):
        block = np.asarray(texts[first : first + _BLOCK], dtype=object)
        width = np.clip(max(map(len, block)), 1, _LONGEST + 1)
        characters = block.astype(f"U{width}").view(np.uint32).reshape(-1, width)
        digits = characters - np.uint32(ord("0"))
        shapes = np.where(digits < 10, np.uint32(ord("0")), characters).view(f"U{width}")[:, 0]
        distinct, counts = np.unique(shapes, return_counts=True)
        groups = np.split(np.argsort(shapes, kind="stable"), np.cumsum(counts)[:-1])
        for text, rows in zip(distinct.tolist(), groups, strict=True):
            if shape := _shape(text):
                _read_cells(shape, digits[rows], first + rows, read)
    return read


@lru_cache(maxsize=4096)
def _shape(zeroed: str) -> _Shape | None:
    if len(zeroed) > _LONGEST or "0" not in zeroed or _DIGITS.search(zeroed):
        return None
    text = "".join(chr(_DIGIT + i) if c == "0" else c for i, c in enumerate(zeroed)).lower()
    for pattern, tidied in _TIDYING:
        text = pattern.sub(tidied, text)
    found = _CLOCK.fullmatch(text)
    clock = {name: part for name, part in found.groupdict().items() if part} if found else {}
    date = clock.pop("date", text)
    if week := _ISO_WEEK.fullmatch(date):
        return _Shape(dict.fromkeys(ORDER_NAMES, week.groupdict("")), clock, False, True)
    joined = _JOINED_PARTS.fullmatch(date)
    parts = list(filter(None, joined.groups() if joined else _BETWEEN_PARTS.split(date)))
    sizes = "".join(map(_size, parts))
    if (
        (len(parts) < 3 and (clock or _DECIMAL_NUMBER.fullmatch(date)))
        or (len(parts) == 1 and parts[0] != date)
        or (sizes == "N2" and not _MONTH_AND_YEAR.fullmatch(date))  # May 21 may be a day
    ):
        return None
    by_order = {}
    for order, own in _BY_ORDER.items():
        fitting = (roles for form, roles in (_CERTAIN | own).items() if re.fullmatch(form, sizes))
        if roles := next(fitting, None):
            by_order[order] = dict(zip(roles, parts, strict=True))
    only_digits = bool(_DIGITS.fullmatch(text))
    return _Shape(by_order, clock, only_digits, sizes[0] == "4") if by_order else None


def _size(part: str) -> str:
    if part in MONTHS:
        return "N"
    return str(len(part)) if len(part) <= 4 and _DIGITS.fullmatch(part) else "?"


def _read_cells(shape: _Shape, digits: NDArray[np.uint32], rows: IntArray, read: Spellings) -> None:
    time_of_day, offset = _clock(shape.clock, digits)
    read.offset[rows] = offset
    read.year_first[rows] = shape.year_first
    last_parts = None
    for order, parts in shape.parts.items():
        if parts != last_parts:
            last_parts, dates = parts, _dates(parts, digits, shape.only_digits) + time_of_day
        read.dates[order][rows] = dates
        dated = ~np.isnat(dates)
        read.short_year[rows[dated]] = len(parts["y"]) == 2
        if "d" not in parts:
            period = dates[dated].astype("M8[M]" if "m" in parts else "M8[Y]")
            read.days[rows[dated]] = (period + 1 - period.astype("M8[D]")).astype(np.int64)


def _number(part: str, digits: NDArray[np.uint32]) -> IntArray:
    value = np.full(len(digits), MONTHS.get(part, 0), dtype=np.int64)
    for place in "" if part in MONTHS else part:
        value = 10 * value + digits[:, ord(place) - _DIGIT]
    return value


def _dates(parts: dict[str, str], digits: NDArray[np.uint32], only_digits: bool) -> DateArray:
    year = _number(parts["y"], digits)
    if len(parts["y"]) == 2:
        year += np.where(year < _CENTURY_PIVOT, 2000, 1900)
    if "w" in parts:  # ISO 8601: week 1 holds 4 January, and day 1 is Monday.
        week, day = _number(parts["w"], digits), _number(parts["d"], digits) + (not parts["d"])
        years = (year - 1970).astype("M8[Y]")
        monday = np.busday_offset(years.astype("M8[D]") + 3, 0, "backward", "Mon") + 7 * (week - 1)
        possible = ((monday + 3).astype("M8[Y]") == years) & (day >= 1) & (day <= 7)
        return np.where(possible, monday + (day - 1), NO_DATE)
    month, day = (_number(parts[r], digits) if r in parts else np.ones_like(year) for r in "md")
    months = (12 * (year - 1970) + month - 1).astype("M8[M]")
    dates = months.astype("M8[D]") + (day - 1)
    possible = (year >= 1000) & (month >= 1) & (month <= 12) & (dates.astype("M8[M]") == months)
    if only_digits:
        possible &= (year >= BARE_YEARS[0]) & ((year <= BARE_YEARS[1]) | ("d" in parts))
    return np.where(possible, dates, NO_DATE)


def _clock(clock: dict[str, str], digits: NDArray[np.uint32]) -> tuple[Any, Any]:
    """The time since midnight, NaT where it is impossible, and the zone's offset in seconds."""
    if not clock:
        return np.timedelta64(0, "us"), np.nan
    hour, minute, second, fraction, zone_hour, zone_minute = (
        _number(clock.get(name, ""), digits)
        for name in ("hour", "minute", "second", "fraction", "zone_hour", "zone_minute")
    )
    possible = (hour <= (12 if "half" in clock else 24)) & (minute < 60) & (second <= 60)
    if "half" in clock:
        hour = hour % 12 + 12 * (clock["half"] == "p")
    microseconds = ((60 * hour + minute) * 60 + second) * 10**6
    microseconds += fraction * 10 ** (6 - len(clock.get("fraction", "")))
    time_of_day = np.where(possible, microseconds.astype("m8[us]"), np.timedelta64("NaT"))
    if "zone" not in clock and "sign" not in clock:
        return time_of_day, np.nan
    ahead = (3600 * zone_hour + 60 * zone_minute) * (-1 if clock.get("sign") == "-" else 1)
    return time_of_day, ahead + 3600 * _ZONES.get(clock.get("zone", ""), 0)
