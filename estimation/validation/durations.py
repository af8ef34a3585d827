"""Times and events: given as such, made from dates, or a time that is blank where censored."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from estimation.arrays import BoolArray, FloatArray
from estimation.errors import InputError
from estimation.results import Notice
from estimation.validation.causes import ending_codes
from estimation.validation.cells.spans import read_lengths
from estimation.validation.columns import Column, Fault, negative, too_large
from estimation.validation.flags import read_events
from estimation.validation.inputs import SampleInput
from estimation.validation.since_start import one_date, since_start
from estimation.validation.wording import counted

_WAYS = (
    "Give time and event (with event_values if need be); or the dates start, end and last_seen; "
    "or time, blank where the spell is censored, with start and last_seen; or time_from and "
    "time_to."
)
_IF_RUNNING = "If such a date means that the spell is still running, list it in missing_values."


@dataclass(frozen=True)
class Durations:
    time: FloatArray  # NaN where unknown
    event: FloatArray  # 1, 0 or NaN
    blanks: list[tuple[Column, BoolArray]]  # which column leaves which rows unknown
    invalid: list[Fault]  # which column makes which rows impossible; their `time` means nothing
    since: dict[Column, FloatArray] = field(default_factory=dict)  # from the start to each date
    entry: FloatArray | None = None
    ends_on_entry: BoolArray | bool = False
    ended_within: FloatArray | None = None  # as in `Sample`


def check_duration_fields(sample: SampleInput) -> None:
    """The fields must make up one way to give durations."""
    part = sample.part
    last_seen = sample.last_seen_by_all if sample.last_seen is None else sample.last_seen
    if sample.time is not None and sample.end is not None:
        raise InputError(f"{part}.end cannot be given with time. {_WAYS}", field=f"{part}.end")
    needed: dict[str, object] = {"time": sample.time, "event": sample.event}
    if any(given is not None for given in (sample.start, sample.end, last_seen)):
        needed = {"start": sample.start}
        is_placed = sample.entry is not None or sample.window is not None
        if sample.time is None:
            needed["end"] = sample.end
        elif not (is_placed and sample.event is not None):  # or `start` would serve nothing
            needed["last_seen"] = last_seen
        if sample.event_values is not None or sample.causes is not None:
            needed["event"] = sample.event
    if sample.event_values is not None and sample.causes is not None:
        raise InputError(
            f"{part}.causes names every code that means ended, so leave out event_values.",
            field=f"{part}.event_values",
            remedy={f"{part}.event_values": None},
        )
    for name, given in needed.items():
        if given is None:
            raise InputError(f"{part}.{name} is required. {_WAYS}", field=f"{part}.{name}")


def rows_without_duration(sample: SampleInput) -> BoolArray:
    unended = sample.end.blank() if sample.end is not None else np.isnan(_times(sample))
    if sample.start is None or (sample.last_seen is None and sample.last_seen_by_all is None):
        return unended
    unbounded = sample.start.blank()
    return unended & (
        unbounded if sample.last_seen is None else unbounded | sample.last_seen.blank()
    )


def read_ended(sample: SampleInput, notices: list[Notice]) -> FloatArray:
    """1 where `event` says that the spell ended, in any way, 0 where censored, NaN where blank."""
    assert sample.event is not None
    if sample.causes is None:
        return read_events(sample.event, sample.event_values, notices)
    return read_events(sample.event, ending_codes(sample.causes), notices, "causes")


def read_durations(
    sample: SampleInput, notices: list[Notice], dates: Sequence[Column] = ()
) -> Durations:
    """`dates` are read along with the spells' own, for `Durations.since`."""
    if sample.start is not None:
        return _with_dates(sample, sample.start, dates, notices)
    assert sample.time is not None and sample.event is not None
    time = _times(sample)
    event = read_ended(sample, notices)
    blanks = [(sample.time, np.isnan(time)), (sample.event, np.isnan(event))]
    return Durations(time, event, blanks, _impossible(sample.time, time))


def _times(sample: SampleInput) -> FloatArray:
    assert sample.time is not None
    time = read_lengths(sample.time, sample.unit)
    if time is None:
        time = sample.time.numbers()
        if sample.unit is not None and sample.start is None:
            raise InputError(
                f"{sample.part}.unit is for dates, and for durations that name their own unit, but "
                f"{sample.time.title} holds plain numbers. Leave it out to use their own.",
                field=f"{sample.part}.unit",
            )
    elif sample.unit is None and sample.start is not None:
        message = f"{sample.part}.unit is required, to put {sample.time.title} and dates in one."
        raise InputError(message, field=f"{sample.part}.unit")
    return time + 0.0  # -0.0 becomes 0.0


def _impossible(column: Column, time: FloatArray) -> list[Fault]:
    return [*too_large(column, time), negative(column, time)]


def _with_dates(
    sample: SampleInput, start: Column, dates: Sequence[Column], notices: list[Notice]
) -> Durations:
    """A spell lasts until its `end`, or for its `time`, and without one until `last_seen`."""
    last_seen = sample.last_seen
    if sample.last_seen_by_all is not None:
        last_seen = one_date(sample, "last_seen", sample.last_seen_by_all)
    stops = [column for column in (start, sample.end, last_seen, *dates) if column is not None]
    since = dict(zip(stops, since_start(sample, stops, notices), strict=True))
    has_start = ~np.isnan(since[start])
    followed = np.full(len(start), np.nan) if last_seen is None else since[last_seen]
    if sample.end is not None:
        ending, lasted = sample.end, since[sample.end]
        before = Fault(ending, lasted < 0, f"is before {start.title}", _IF_RUNNING)
        invalid = [before, *too_large(ending, lasted)]
    else:
        assert sample.time is not None
        ending, lasted = sample.time, _times(sample)
        invalid = _impossible(ending, lasted)
    is_open = np.isnan(lasted)
    time = np.where(is_open, followed, lasted)
    blanks = [(start, is_open & ~has_start)]
    unbounded = np.isnan(time) & has_start
    blanks.append((ending if sample.last_seen is None else sample.last_seen, unbounded))
    censored_at = np.where(is_open, followed, np.nan)
    if sample.last_seen is not None:
        invalid.append(Fault(sample.last_seen, censored_at < 0, f"is before {start.title}"))
        invalid += too_large(sample.last_seen, censored_at)
    else:
        invalid.append(Fault(start, censored_at < 0, f"is after {sample.part}.last_seen"))
    if sample.event is None:
        if last_seen is None:
            # Dropping these as incomplete would keep only the spells that ended.
            advice = "A spell that has not ended needs last_seen, the date at which it is censored."
            ending.refuse_where(unbounded, "is blank", advice)
        event = np.where(has_start | ~is_open, ~is_open, np.nan)
    else:
        event = read_ended(sample, notices)
        if sample.causes is not None:  # A spell that has no end has no cause to give.
            event = np.where(np.isnan(event) & is_open & ~np.isnan(followed), 0.0, event)
        blanks += [(sample.event, np.isnan(event)), (ending, (event == 1) & is_open & has_start)]
    # A column of last_seen beside `end` often speaks only of the spells that had not ended.
    is_binding = sample.last_seen is None or sample.end is None
    if is_binding and (late := int(np.sum(lasted > followed))):
        message = f"{ending.title} is after last_seen in {counted(late, 'row')}; it was kept."
        notices.append(Notice("end_after_last_seen", message))
    return Durations(time, event, blanks, invalid, since)
