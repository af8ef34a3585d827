"""Times and events, given as such or made from dates."""

from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from estimation.arrays import BoolArray, FloatArray
from estimation.errors import InputError
from estimation.results import Notice
from estimation.validation import scalars
from estimation.validation.choices import DateOrder, Unit
from estimation.validation.columns import Column, Fault, negative, too_large
from estimation.validation.flags import read_events
from estimation.validation.inputs import SampleInput
from estimation.validation.wording import counted

DAY = 86_400.0
_SECONDS: dict[Unit, float] = {
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3_600.0,
    "days": DAY,
    "weeks": 7 * DAY,
    "months": 365.25 / 12 * DAY,
    "years": 365.25 * DAY,
}


@dataclass(frozen=True)
class Durations:
    time: FloatArray  # NaN where unknown
    event: FloatArray  # 1, 0 or NaN
    blanks: list[tuple[Column, BoolArray]]  # which column leaves which rows unknown
    invalid: list[Fault]  # which column makes which rows impossible; their `time` means nothing


def check_duration_fields(sample: SampleInput) -> None:
    """Either time and event, or start with what ends the spell."""
    part = sample.part
    dated = {
        "start": sample.start,
        "end": sample.end,
        "last_seen": sample.last_seen_by_all if sample.last_seen is None else sample.last_seen,
        "unit": sample.unit,
    }
    given = [name for name, value in dated.items() if value is not None]
    if sample.time is not None and given:
        raise InputError(
            f"{part}.{given[0]} is for durations made from dates, but {part}.time is given too. "
            "Give time and event, or start, end and last_seen.",
            field=f"{part}.{given[0]}",
        )
    needed = {"start": sample.start, "end": sample.end} if given else {"time": sample.time}
    if not given or sample.event_values is not None:
        needed["event"] = sample.event
    for name, column in needed.items():
        if column is None:
            raise InputError(
                f"{part}.{name} is required. Give time and event (with event_values if need be), "
                "or the dates start, end and last_seen.",
                field=f"{part}.{name}",
            )
    if sample.unit is not None:
        scalars.choice(sample.unit, Unit, f"{part}.unit")
    if sample.date_order is not None:
        scalars.choice(sample.date_order, DateOrder, f"{part}.date_order")


def rows_without_duration(sample: SampleInput) -> BoolArray:
    if sample.time is not None:
        return np.isnan(sample.time.numbers())
    assert sample.start is not None and sample.end is not None
    unbounded = sample.start.blank()
    if sample.last_seen is not None:
        unbounded = unbounded | sample.last_seen.blank()
    elif sample.last_seen_by_all is None:
        return sample.end.blank()
    return sample.end.blank() & unbounded


def read_durations(sample: SampleInput, notices: list[Notice]) -> Durations:
    if sample.time is None:
        return _from_dates(sample, notices)
    assert sample.event is not None
    if sample.time.kind == "date":
        raise InputError(
            f"{sample.time.title} holds dates, not durations. Give dates as start, end and "
            "last_seen.",
            field=sample.time.field,
        )
    time = sample.time.numbers() + 0.0  # -0.0 becomes 0.0
    event = read_events(sample.event, sample.event_values, notices)
    blanks = [(sample.time, np.isnan(time)), (sample.event, np.isnan(event))]
    return Durations(
        time, event, blanks, [*too_large(sample.time, time), negative(sample.time, time)]
    )


def _from_dates(sample: SampleInput, notices: list[Notice]) -> Durations:
    assert sample.start is not None and sample.end is not None
    (start, end, last_seen), unit = _moments(sample, notices)
    has_end = ~np.isnan(end)
    invalid = [Fault(sample.end, end < start, f"is before {sample.start.title}")]
    seen_too_early = ~has_end & (last_seen < start)
    if sample.last_seen is not None:
        invalid.append(Fault(sample.last_seen, seen_too_early, f"is before {sample.start.title}"))
    else:
        invalid.append(Fault(sample.start, seen_too_early, f"is after {sample.part}.last_seen"))
    stop = np.where(has_end, end, last_seen)
    blanks = [
        (sample.start, np.isnan(start)),
        (sample.end if sample.last_seen is None else sample.last_seen, np.isnan(stop)),
    ]
    if sample.event is None:
        if sample.last_seen is None and sample.last_seen_by_all is None:
            # Dropping these as incomplete would keep only the spells that ended.
            advice = "A spell that has not ended needs last_seen, the date at which it is censored."
            sample.end.refuse_where(~has_end & ~np.isnan(start), "is blank", advice)
        event = has_end.astype(np.float64)
    else:
        event = read_events(sample.event, sample.event_values, notices)
        blanks += [(sample.event, np.isnan(event)), (sample.end, (event == 1) & ~has_end)]
    if sample.last_seen_by_all is not None and (late := int(np.sum(end > last_seen))):
        message = f"{sample.end.title} is after last_seen in {counted(late, 'row')}; it was kept."
        notices.append(Notice("end_after_last_seen", message))
    return Durations((stop - start) / unit, event, blanks, invalid)


def _moments(sample: SampleInput, notices: list[Notice]) -> tuple[list[FloatArray], float]:
    """Start, end and last seen on one scale, and the length of the unit on it."""
    columns = [item for item in (sample.start, sample.end, sample.last_seen) if item is not None]
    filled = [column for column in columns if not column.blank().all()]
    speaks_of_dates = sample.unit or sample.date_order or sample.last_seen_by_all
    if filled and not speaks_of_dates and all(map(_is_plain_numbers, filled)):
        moments, unit = [column.finite_numbers() for column in columns], 1.0
        message = (
            f"{filled[0].title} holds plain numbers, so durations are their differences, in their "
            "own unit. To have them read as dates, give unit."
        )
        notices.append(Notice("dates_are_numbers", message))
    else:
        moments = [column.seconds(filled, sample.date_order) for column in columns]
        unit = _SECONDS[sample.unit or "days"]
    if sample.last_seen is None:
        moments.append(np.full(moments[0].size, _last_seen_by_all(sample)))
    return moments, unit


def _is_plain_numbers(column: Column) -> bool:
    """Numbers on a time scale, as opposed to dates spelt 20210506."""
    if column.kind != "number":
        return False
    values = column.finite_numbers()
    values = values[~np.isnan(values)]
    if np.mean((values >= 1_800_01) & (values <= 2_199_12) & (values % 100 <= 12)) == 1:
        raise InputError(
            f"{column.title} seems to hold years and months such as 202105, whose differences "
            "are not durations. Give full dates, or months counted from any origin.",
            field=column.field,
        )
    # Eight digits are ymd, dmy or mdy; a day or month below 10 in front loses its zero.
    return not np.mean((values >= 1_01_1800) & (values <= 31_12_2199) & (values % 1 == 0)) > 0.5


def _last_seen_by_all(sample: SampleInput) -> float:
    if sample.last_seen_by_all is None:
        return np.nan
    seconds = iso_seconds(sample.last_seen_by_all)
    if seconds is None:
        expected = "a column, or one date written 2024-12-31"
        raise scalars.refusal(f"{sample.part}.last_seen", expected, sample.last_seen_by_all)
    return seconds


def iso_seconds(text: str) -> float | None:
    """Seconds since 1970. A moment without a time zone is taken as UTC."""
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return None
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
