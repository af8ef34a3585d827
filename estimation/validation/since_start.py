"""The time from each spell's start to other dates, in the job's unit."""

from collections.abc import Sequence

import numpy as np

from estimation.arrays import FloatArray
from estimation.errors import InputError
from estimation.results import Notice
from estimation.validation import scalars
from estimation.validation.array_columns import array_column
from estimation.validation.cells.calendar import elapsed
from estimation.validation.cells.date_spellings import BARE_YEARS
from estimation.validation.cells.dates import read_dates
from estimation.validation.cells.far_off import note_future, refuse_far_off, refuse_far_off_numbers
from estimation.validation.columns import Column
from estimation.validation.inputs import SampleInput

_OLDEST_AGE = 150


def one_date(sample: SampleInput, role: str, given: object) -> Column:
    """A date, or a number on the scale of `start`, that serves every row."""
    assert sample.start is not None
    column = array_column([given], f"{sample.part}.{role}", None, ())
    if column.kind == "text" or column.blank().all():
        raise scalars.refusal(column.field, "a column, or one date written 2024-12-31", given)
    column.notes = sample.start.notes
    return column


def since_start(
    sample: SampleInput, stops: Sequence[Column], notices: list[Notice]
) -> list[FloatArray]:
    """For each of `stops`: NaN where it or the start is blank, negative where it comes first.

    Give all the job's dates in one call, since they settle each other's order and origin.
    """
    assert sample.start is not None
    columns = list(dict.fromkeys([sample.start, *stops]))
    filled = [column for column in columns if not column.blank().all()]
    if filled and _are_plain_numbers(sample, filled):
        numbers = [column.numbers() for column in columns]
        refuse_far_off_numbers(columns, numbers)
        scale = "their own unit. To have them read as dates, give unit"
        if sample.unit is not None:
            scale = f"{sample.unit}. If they count days or seconds, give date_origin"
        message = f"{filled[0].title} holds plain numbers, so durations are their differences, in"
        notices.append(Notice("dates_are_numbers", f"{message} {scale}."))
        with np.errstate(invalid="ignore"):
            return [numbers[columns.index(stop)] - numbers[0] for stop in stops]
    unit = sample.unit or "days"
    moments = read_dates(columns, sample.date_order, sample.date_origin, unit)
    # A window may well be left open by a far-off date.
    own = [at for at, column in enumerate(columns) if ".window." not in column.field]
    refuse_far_off([columns[at] for at in own], [moments[at] for at in own])
    if sample.end is not None and sample.end in stops:
        note_future(sample.end, moments[0], moments[columns.index(sample.end)])
    if sample.time is not None and sample.unit is None:
        sample.time.note("the durations were taken to be in days; set `unit` if they are not")
    return [elapsed(moments[0], moments[columns.index(stop)], unit) for stop in stops]


def _are_plain_numbers(sample: SampleInput, columns: Sequence[Column]) -> bool:
    """Numbers on a time scale of their own, such as ages or century months, and not dates."""
    if sample.date_order or sample.date_origin or any(c.kind != "number" for c in columns):
        return False
    try:
        numbers = [values[~np.isnan(values)] for values in (c.numbers() for c in columns)]
    except InputError:
        return False  # dates among years, or a typo, which the dates' reader names
    if sample.unit is None:
        return all(map(_spells_no_dates, columns, numbers))
    # Anything larger may be a year or a day number.
    largest = _OLDEST_AGE if sample.unit == "years" else BARE_YEARS[0]
    return all(np.all(values < largest) for values in numbers)


def _spells_no_dates(column: Column, values: FloatArray) -> bool:
    if not (values := values[np.isfinite(values)]).size:
        return True
    if np.mean((values >= 1_800_01) & (values <= 2_199_12) & (values % 100 <= 12)) == 1:
        raise InputError(
            f"{column.title} seems to hold years and months such as 202105, whose differences "
            "are not durations. Give unit to have them read as dates.",
            field=column.field,
        )
    # Eight digits are ymd, dmy or mdy; a day or month below 10 in front loses its zero.
    return not np.mean((values >= 1_01_1800) & (values <= 31_12_2199) & (values % 1 == 0)) > 0.5
