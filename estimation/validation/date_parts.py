"""A date whose year, month and day stand in columns of their own."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from estimation.errors import InputError
from estimation.validation.array_columns import array_column
from estimation.validation.cells.blanks import is_mark
from estimation.validation.columns import Column

PARTS = ("year", "month", "day")


def joined_date(parts: Mapping[str, Column], field: str) -> Column:
    """The dates as text, such as 2021-5. One whose last parts are blank is a partial date."""
    if not parts or set(parts) != set(PARTS[: len(parts)]):
        raise InputError(f"{field} in parts needs year, month and perhaps day.", field=field)
    year = parts["year"]
    if len({len(column) for column in parts.values()}) > 1:
        raise InputError(f"The parts of {field} differ in length.", field=field)
    years, *others = (_texts(parts[name]) for name in PARTS if name in parts)
    advice = "Write years with four digits, or list it in `missing_values` if it means no year."
    if short := [row for row, text in enumerate(years) if len(text) not in (0, 4)]:
        raise year.unreadable(np.array(short), "is not a year", advice)
    dates = [_joined(row) for row in zip(years, *others, strict=True)]
    return replace(
        array_column(dates, field, year.name, ()), row_numbers=year.rows(np.arange(len(year)))
    )


def _texts(column: Column) -> list[str]:
    labels = column.all_labels()
    levels = ["" if is_mark(level) else level for level in labels.levels] + [""]
    return [levels[code] for code in labels.codes.tolist()]


def _joined(parts: tuple[str, ...]) -> str:
    """A month without its year is kept, to be refused: a blank end would mean censored."""
    known = max((index + 1 for index, part in enumerate(parts) if part), default=0)
    return "-".join(part or "?" for part in parts[:known])
