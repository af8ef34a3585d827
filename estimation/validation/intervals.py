"""Ends known only roughly: `time_from` and `time_to`, `current_status`, or bands in `time`."""

from collections.abc import Iterator, Sequence

import numpy as np

from estimation.arrays import BoolArray, FloatArray
from estimation.errors import InputError
from estimation.results import Notice
from estimation.survival.product_limit import product_limit
from estimation.survival.risk_sets import RiskSets
from estimation.survival.ties import latest_tie
from estimation.validation.cells.banded_times import holds_bands, read_banded_times
from estimation.validation.cells.spans import read_lengths
from estimation.validation.columns import Column, Fault, negative, too_large
from estimation.validation.durations import Durations, read_ended
from estimation.validation.inputs import SampleInput
from estimation.validation.since_start import one_date, since_start
from estimation.validation.wording import counted

_BOUNDS, _STATUS, _BANDS = "time_from and time_to", "current_status", "bands in time"
# Fields that tell of durations. Each way refuses those that it does not read.
_FIELDS = ("time", "event", "event_values", "start", "end", "last_seen", "current_status")
_EXACT_ONLY = ("entry", "window", "causes")
_READS = {
    _BOUNDS: ("start",),
    _STATUS: _FIELDS,
    _BANDS: ("time", "event", "event_values"),
}
_STATUS_WAYS = "Give event, and the time at which it was asked: time, or start and last_seen."


def interval_source(sample: SampleInput) -> str | None:
    """How the sample gives intervals, in words, if it does. A study's population gives none."""
    if sample.time_from is not None or sample.time_to is not None:
        return _BOUNDS
    if sample.current_status:
        return _STATUS
    is_banded = sample.part == "sample" and sample.time is not None and holds_bands(sample.time)
    return _BANDS if is_banded else None


def check_interval_fields(sample: SampleInput, source: str) -> None:
    given = {name: getattr(sample, name) for name in (*_FIELDS, *_EXACT_ONLY)}
    if sample.last_seen is None:
        given["last_seen"] = sample.last_seen_by_all
    names = [name for name, value in given.items() if value is not None and value is not False]
    needed, advice = [], ""
    if source == _BOUNDS:
        needed = [name for name in ("time_from", "time_to") if getattr(sample, name) is None]
        advice = "The spell ended after time_from and by time_to, which is blank if it had not."
    elif source == _STATUS:
        asked = [name for name in ("time", "last_seen", "end") if name in names] or ["time"]
        wanted, advice = ["event", asked[0], *["start"] * (asked[0] != "time")], _STATUS_WAYS
        needed = [name for name in wanted if name not in names]
        for name in {*asked, "start"}.intersection(names).difference(wanted):
            raise _cannot(f"sample.{name}", f"current_status and {asked[0]}", advice)
    elif "event_values" in names and "event" not in names:
        needed = ["event"]
    for name in names:
        if name in _EXACT_ONLY:
            raise _cannot(f"sample.{name}", source, "It needs exact times.")
        if name not in _READS[source]:
            raise _cannot(f"sample.{name}", source, advice or "Leave it out.")
    for name in needed:
        raise InputError(f"sample.{name} is required. {advice}".strip(), field=f"sample.{name}")


def _cannot(field: str, source: str, advice: str) -> InputError:
    return InputError(f"{field} cannot be given with {source}. {advice}", field=field)


def rows_without_interval(sample: SampleInput) -> BoolArray:
    """For a table that also lists unsampled units."""
    columns = (sample.time_from, sample.time_to, sample.time, sample.end, sample.last_seen)
    blanks = [column.blank() for column in columns if column is not None]
    if sample.event is not None and sample.time is None:  # Dates may be known of every unit.
        blanks = [sample.event.blank()]
    return np.asarray(np.all(blanks, axis=0))


def read_intervals(sample: SampleInput, source: str, notices: list[Notice]) -> Durations:
    if sample.given_survival_to is not None:
        raise _cannot("given_survival_to", source, "It needs exact times.")
    read = {_BOUNDS: _bounds, _STATUS: _current_status, _BANDS: _bands}[source]
    low, high, blanks, invalid = read(sample, notices)
    unknown = np.any([rows for _, rows in blanks], axis=0)
    has_ended = np.isfinite(high)
    return Durations(
        time=np.where(unknown, np.nan, np.where(has_ended, high, np.maximum(low, 0.0))),
        event=np.where(unknown, np.nan, has_ended),
        blanks=blanks,
        invalid=invalid,
        ended_within=np.column_stack([low, high]) + 0.0,
    )


def true_intervals(within: FloatArray | None, is_seen: BoolArray) -> FloatArray | None:
    """None if every row that `is_seen` is exact or still running, as `time` and `event` tell."""
    if within is None:
        return None
    within = np.where(is_seen[:, None], within, [0.0, np.inf])
    low, high = within.T
    return within if np.any(np.isfinite(high) & (high > latest_tie(np.maximum(low, 0)))) else None


_Read = tuple[FloatArray, FloatArray, list[tuple[Column, BoolArray]], list[Fault]]


def _bounds(sample: SampleInput, notices: list[Notice]) -> _Read:
    first, last, start = sample.time_from, sample.time_to, sample.start
    assert first is not None and last is not None
    blanks, unplaced = [], np.zeros(len(first), np.bool_)
    if start is None:
        low, high = _lengths(sample, [first, last])
        invalid = [negative(first, np.where(low == -np.inf, 0.0, low)), negative(last, high)]
    else:
        placed, low, high = since_start(sample, [start, first, last], notices)
        blanks.append((start, unplaced := np.isnan(placed)))
        early = f"is before {start.title}"
        advice = "If nothing is known before time_to, leave it blank."
        invalid = [Fault(first, low < 0, early, advice), Fault(last, high < 0, early)]
    high = np.where(np.isnan(high), np.inf, high)
    is_open = np.isnan(low) | (low == -np.inf)
    blanks.append((first, is_open & (high == np.inf) & ~unplaced))
    if by_then := int(np.sum(np.isnan(low) & np.isfinite(high))):
        first.note(f"a blank was taken to mean ended by `time_to`, in {counted(by_then, 'row')}")
    invalid += too_large(first, np.where(is_open, 0.0, low))
    invalid += too_large(last, np.where(high == np.inf, 0.0, high))
    advice = "If the spell was still running, leave it blank."
    backwards = (latest_tie(np.abs(high)) < low) & (high >= 0)
    invalid.append(Fault(last, backwards, f"is before {first.title}", advice))
    return np.where(is_open, -np.inf, low), high, blanks, invalid


def _current_status(sample: SampleInput, notices: list[Notice]) -> _Read:
    assert sample.event is not None
    if sample.time is not None:
        if holds_bands(sample.time):
            raise InputError(
                f"current_status needs the time at which each unit was asked, but "
                f"{sample.time.title} holds bands.",
                field=sample.time.field,
            )
        (time,) = _lengths(sample, [sample.time])
        blanks = [(sample.time, np.isnan(time))]
        invalid = [*too_large(sample.time, time), negative(sample.time, time)]
    else:
        start, asked = sample.start, sample.last_seen if sample.end is None else sample.end
        assert start is not None
        date = one_date(sample, "last_seen", sample.last_seen_by_all) if asked is None else asked
        placed, time = since_start(sample, [start, date], notices)
        named = start if asked is None else asked
        blanks = [(start, np.isnan(placed)), (named, np.isnan(time) & ~np.isnan(placed))]
        cause = f"is after {date.field}" if asked is None else f"is before {start.title}"
        invalid = [Fault(named, time < 0, cause), *too_large(named, time)]
    ended = read_ended(sample, notices)
    low, high = np.where(ended == 1, -np.inf, time), np.where(ended == 1, time, np.inf)
    return low, high, [*blanks, (sample.event, np.isnan(ended))], invalid


def _bands(sample: SampleInput, notices: list[Notice]) -> _Read:
    column = sample.time
    assert column is not None
    low, high = read_banded_times(column, sample.unit).T
    blanks, first = [(column, np.isnan(low))], np.where(low == -np.inf, 0.0, low)
    largest = np.where(high == np.inf, first, high)
    invalid = [*too_large(column, largest), negative(column, np.minimum(first, high))]
    if sample.event is None:
        column.note(
            "every spell was taken to have ended within its band; give `event` if some were "
            "still running"
        )
        return low, high, blanks, invalid
    ended = read_ended(sample, notices)
    is_known = ~np.isnan(ended) & (first >= 0) & np.isfinite(largest)
    if np.any(is_known & (ended == 0) & (first < largest)):
        has_ended = (ended == 1) & np.isfinite(high)
        notices.extend(_censored_within_band(sample, first, largest, has_ended, is_known))
    high = np.where(ended == 0, np.inf, high)
    return low, high, [*blanks, (sample.event, np.isnan(ended))], invalid


def _censored_within_band(
    sample: SampleInput, low: FloatArray, high: FloatArray, ended: BoolArray, rows: BoolArray
) -> Iterator[Notice]:
    """Ends within a band count, but not the running spells' time in it, so its hazard is high."""
    weight = np.ones(low.size)
    for column in (sample.weight, sample.count):
        weight = weight if column is None else weight * np.nan_to_num(column.numbers()).clip(0)
    curves = []
    for censored_at in (low, high):
        risk_sets = RiskSets.of(np.where(ended, high, censored_at)[rows], ended[rows])
        curve = product_limit(*risk_sets.counts(weight[rows]))
        curves.append(curve[risk_sets.knot_of(np.unique(high[rows]))])
    if (points := round(100 * np.max(curves[0] - curves[1]), 1)) <= 0:
        return
    running = counted(int(np.sum(rows & ~ended & (low < high))), "row")
    yield Notice(
        "censored_within_band",
        f"In {running} the spell was still running at some time within a band, and counts only up "
        "to the band's start. That makes the share ended too high: had they all lasted to its end, "
        f"the curve would be lower by up to {points:.1f} points. The "
        "intervals do not allow for this.",
    )


def _lengths(sample: SampleInput, columns: Sequence[Column]) -> list[FloatArray]:
    """Plain numbers, or durations that name their unit."""
    filled = [column for column in columns if not column.blank().all()]
    for column in filled:
        if column.kind == "date" and column.spans() is None and column is not sample.time:
            raise InputError(
                f"{column.title} holds dates, so it needs sample.start.", field="sample.start"
            )
    worded = {column: read_lengths(column, sample.unit) for column in filled}
    has_units = any(lengths is not None for lengths in worded.values())
    if has_units and sample.unit is None and len(columns) > 1:
        message = "sample.unit is required, to put time_from and time_to in one."
        raise InputError(message, field="sample.unit")
    if not has_units and sample.unit is not None:
        raise InputError(
            "sample.unit is for dates, and for durations that name their own unit, but "
            f"{columns[0].title} holds plain numbers. Leave it out to use their own.",
            field="sample.unit",
        )
    found = [worded.get(column) for column in columns]
    return [c.numbers() if x is None else x for c, x in zip(columns, found, strict=True)]
