"""A job's columns of dates, which share one order of day and month, and one origin."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import BoolArray, IntArray
from estimation.validation.cells.blanks import is_mark
from estimation.validation.cells.calendar import Moments
from estimation.validation.cells.date_counts import counted_dates, is_counted
from estimation.validation.cells.date_spellings import (
    NO_DATE,
    ORDER_NAMES,
    Spellings,
    read_spellings,
)
from estimation.validation.cells.kinds import NOT_A_DATE
from estimation.validation.choices import DateOrder, Unit
from estimation.validation.columns import Column
from estimation.validation.spelling import code_text

_FEWEST_CONVERTED = 3


@dataclass(frozen=True)
class _Written:
    """A column of text, by its distinct cells."""

    column: Column
    codes: IntArray  # -1 where blank
    is_value: BoolArray  # and not a mark for missing
    spellings: Spellings

    def refuse(self, faulty: BoolArray, cause: str, remedy: str) -> None:
        self.column.refuse_labels(self.codes, faulty & self.is_value, cause, remedy)


def read_dates(
    columns: Sequence[Column],
    order: DateOrder | None = None,
    origin: str | None = None,
    unit: Unit | None = None,
) -> list[Moments]:
    """`origin` is the date from which numbers count; whether it matters depends on `unit`."""
    read = {column: moments for column in columns if (moments := column.moments()) is not None}
    counted = [c for c in columns if c not in read and is_counted(c, origin is not None)]
    written = [_written(c) for c in columns if c not in read and c not in counted]
    shared = _shared_orders([each.spellings for each in written])
    for each in written:
        given = order or each.column.date_order
        read[each.column] = _moments(each, [given] if given else shared)
    read = {column: _without_codes(column, moments, order) for column, moments in read.items()}
    for column, moments in counted_dates(counted, list(read.values()), origin, unit).items():
        read[column] = _without_codes(column, moments, order)
    return [read[column] for column in columns]


def _written(column: Column) -> _Written:
    labels = column.all_labels()
    is_value = np.array([not is_mark(level) for level in labels.levels], dtype=np.bool_)
    written = _Written(column, labels.codes, is_value, read_spellings(labels.levels))
    written.refuse(~written.spellings.readable, *NOT_A_DATE)
    written.refuse(
        _left_by_spreadsheet(written.spellings),
        "is text among true dates whose days are all 12 or less",
        "A spreadsheet has probably swapped day and month in the others. Go back to the "
        "original export, or write every date as 2024-12-31.",
    )
    return written


def _left_by_spreadsheet(read: Spellings) -> BoolArray:
    """A spreadsheet in the wrong locale converts only the dates that it can read the wrong way.

    It leaves true dates whose day is at most 12, beside text whose day is above 12.
    """
    converted = read.dates["ymd"][read.year_first & read.readable & (read.days == 0)]
    left = ~read.year_first & read.readable
    days = converted.astype("M8[D]") - converted.astype("M8[M]")
    one_way = np.isnat(read.dates["dmy"]) | np.isnat(read.dates["mdy"])
    is_so = converted.size >= _FEWEST_CONVERTED and (days.astype(int) < 12).all()
    return left & bool(is_so and one_way[left].all())


def _shared_orders(columns: Sequence[Spellings]) -> list[DateOrder]:
    """The orders that fit all the columns; where none does, the best for the first in doubt."""
    allowed = [column.orders for column in columns]
    if shared := [order for order in ORDER_NAMES if all(order in each for each in allowed)]:
        return shared
    first = next(column for column in columns if len(column.orders) < len(ORDER_NAMES))
    return [min(ORDER_NAMES, key=lambda order: np.isnat(first.dates[order]).sum())]


def _moments(written: _Written, orders: list[DateOrder]) -> Moments:
    """The dates, provided that all of `orders` agree on them."""
    read, codes = written.spellings, written.codes
    dates = read.dates[orders[0]]
    written.refuse(
        np.isnat(dates),
        f"is not a date when read {ORDER_NAMES[orders[0]]}",
        "Write all the dates in one order, and give that order as `date_order`.",
    )
    choices = " or ".join(f'"{each}" ({ORDER_NAMES[each]})' for each in orders)
    written.refuse(
        read.differing(orders),
        "is ambiguous: nothing shows which part is the day",
        f"Set `date_order` to {choices}.",
    )
    written.column.note(*read.remarks)
    return Moments(
        np.append(dates, NO_DATE)[codes],
        np.nan if np.isnan(read.offset).all() else np.append(read.offset, np.nan)[codes],
        np.append(read.days, 0)[codes] if read.days.any() else 0,
    )


def _without_codes(column: Column, moments: Moments, order: DateOrder | None) -> Moments:
    """A date among the codes for missing is found however the cells spell it, all day long."""
    if not column.missing:
        return moments
    read = read_spellings([code_text(code) for code in column.missing])
    orders = [order] if order else [o for o in ORDER_NAMES if o in read.orders]
    certain = ~read.differing(orders) & (read.days == 0)
    codes = read.dates[orders[0] if orders else "ymd"][certain]
    found = np.isin(moments.local, codes) | np.isin(moments.local.astype("M8[D]"), codes)
    return replace(moments, local=np.where(found, NO_DATE, moments.local))
