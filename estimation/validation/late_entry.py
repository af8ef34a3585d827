"""The part of each spell that was under observation: `entry`, `window` and `given_survival_to`."""

from dataclasses import replace

import numpy as np

from estimation.arrays import BoolArray, FloatArray
from estimation.errors import InputError
from estimation.results import Notice
from estimation.survival.ties import latest_tie
from estimation.validation.cells.spans import read_lengths
from estimation.validation.columns import Column, Fault, too_large
from estimation.validation.durations import Durations, read_durations
from estimation.validation.inputs import SampleInput
from estimation.validation.since_start import one_date
from estimation.validation.spelling import code_text
from estimation.validation.wording import counted, quoted

FROM_THE_START = -1.0  # an entry that puts a unit at risk at time 0 too


def read_spells(sample: SampleInput, notices: list[Notice]) -> Durations:
    """Durations cut off at the window's end, with the time at which each came into view."""
    if sample.entry is None and sample.window is None:
        return read_durations(sample, notices)
    opens, closes = _bounds(sample)
    dated = sample.entry if _is_dated(sample) else None
    dates = [column for column in (dated, opens, closes) if column is not None]
    spells = read_durations(sample, notices, dates)
    if sample.start is not None and dates:
        unplaced = np.isnan(spells.since[sample.start])
        blanks = [(sample.start, unplaced)]
        blanks += [(column, np.isnan(spells.since[column]) & ~unplaced) for column in dates]
        spells = replace(spells, blanks=spells.blanks + blanks)
    if sample.entry is not None:
        spells = _with_entry(spells, sample, sample.entry, notices)
    return spells if sample.window is None else _within(spells, opens, closes)


def at_risk_from(
    sample: SampleInput, spells: Durations, used: BoolArray, notices: list[Notice]
) -> FloatArray | None:
    """Each row's entry, or NaN if it is never at risk. `used` marks those with a duration."""
    given, entry = sample.given_survival_to, spells.entry
    if given is not None:
        entry = np.full(used.size, given) if entry is None else np.maximum(entry, given)
    if entry is None:
        return None
    is_seen = used & (spells.time > latest_tie(entry))
    if not is_seen.any():
        raise _nothing_seen(sample, spells, used)
    if sample.entry is not None and spells.entry is not None:
        lost = used & (spells.event == 1) & spells.ends_on_entry
        if (lost := lost if given is None else lost & (spells.time > latest_tie(given))).any():
            message = (
                f"{counted(int(lost.sum()), 'spell')} ended at the very time of "
                f"{sample.entry.title}: {sample.entry.name_rows(np.flatnonzero(lost))}. A unit is "
                "at risk only after its entry, so those ends do not count. If they should, put "
                "their entry a little earlier (below 0 for a time of 0)."
            )
            notices.append(Notice("ended_on_entry", message))
    return np.where(is_seen, np.where(entry < 0, FROM_THE_START, entry), np.nan)


def window_in_words(sample: SampleInput) -> str | None:
    if sample.window is None:
        return None
    bounds = {"from": sample.window.opens, "to": sample.window.closes}
    return " ".join(
        f"{side} {_bound_in_words(bound)}" for side, bound in bounds.items() if bound is not None
    )


def _bound_in_words(bound: Column | str | float) -> str:
    if not isinstance(bound, Column):
        return code_text(bound).removesuffix(" 00:00:00")
    return "each row's own date" if bound.name is None else f"each row's {quoted(bound.name)}"


def _bounds(sample: SampleInput) -> tuple[Column | None, Column | None]:
    window, field = sample.window, f"{sample.part}.window"
    if window is None:
        return None, None
    if window.opens is None and window.closes is None:
        raise InputError(f"{field} needs from, to, or both.", field=field)
    if sample.start is None:
        raise InputError(
            f"{field} needs {sample.part}.start, which places each spell in the calendar. To "
            "leave out the early part of every spell, use given_survival_to.",
            field=f"{sample.part}.start",
        )
    opens, closes = (
        one_date(sample, f"window.{side}", bound) if isinstance(bound, str | float) else bound
        for side, bound in (("from", window.opens), ("to", window.closes))
    )
    return opens, closes


def _is_dated(sample: SampleInput) -> bool:
    """Whether `entry` is on the scale of `start`, and not on that of the durations."""
    entry, start = sample.entry, sample.start
    if entry is None:
        return False
    if start is None:
        if entry.kind == "date" and entry.spans() is None:
            raise InputError(
                f"{entry.title} holds dates, so it needs {sample.part}.start. Or give it as the "
                "time that each spell had already lasted.",
                field=entry.field,
            )
        return False
    if entry.kind != "number":
        return entry.kind == "date" and entry.spans() is None
    is_dated = _numbers_are_dates(sample, entry.numbers(), start)
    scale = "dates, like start" if is_dated else "the time that each spell had already lasted"
    if is_dated or start.kind == "number":
        entry.note(f"the numbers were read as {scale}")
    return is_dated


def _numbers_are_dates(sample: SampleInput, entry: FloatArray, start: Column) -> bool:
    """The reading that puts more entries within their spells; dates, if that is a draw."""
    time = read_durations(sample, []).time
    if start.kind != "number":
        return bool(np.sum(entry > time) > np.sum(entry <= time))
    assert sample.entry is not None
    if np.fmax.reduce(entry) < np.fmin.reduce(start.numbers()):
        return False
    dated = read_durations(sample, [], [sample.entry]).since[sample.entry]
    late_as_dates, late_as_lengths = np.sum(dated > time), np.sum(entry > time)
    return bool(late_as_dates < late_as_lengths or np.sum(dated < 0) <= np.sum(entry < 0))


def _with_entry(
    spells: Durations, sample: SampleInput, column: Column, notices: list[Notice]
) -> Durations:
    blanks = spells.blanks
    if (entry := spells.since.get(column)) is None:
        entry = _lengths(sample, column)
        blanks = [*blanks, (column, np.isnan(entry))]
        if (early := np.flatnonzero(entry < 0)).size:
            message = (
                f"{column.title} is negative in {column.name_rows(early)}, so those spells count "
                "from their start. If that is a code for missing, give it in missing_values."
            )
            notices.append(Notice("entry_before_start", message))
    invalid = [*spells.invalid, *too_large(column, entry)]
    entry = np.where(np.isinf(entry), np.nan, entry)
    advice = (
        "Entry is counted from the spell's start, as its length is. If such spells were over "
        "before observation began, leave them out with where."
    )
    after = Fault(column, entry > latest_tie(spells.time), "is after the exit", advice)
    return replace(
        spells,
        entry=entry,
        ends_on_entry=spells.time <= latest_tie(entry),
        blanks=blanks,
        invalid=[*invalid, after],
    )


def _lengths(sample: SampleInput, column: Column) -> FloatArray:
    lengths = read_lengths(column, sample.unit)
    if lengths is None:
        return column.numbers() + 0.0
    # Without a unit, time spans and the time between dates are both in days.
    own = sample.time if sample.start is None else sample.start
    is_in_days = own is not None and (own.spans() is not None or own.kind == "date")
    if sample.unit is None and not (is_in_days and column.spans() is not None):
        message = f"{sample.part}.unit is required, to put {column.title} and the durations in one."
        raise InputError(message, field=f"{sample.part}.unit")
    return lengths


def _within(spells: Durations, opens: Column | None, closes: Column | None) -> Durations:
    """A window holds the ends in (from, to] and the starts in [from, to), so that windows which
    follow each other share nothing and miss nothing."""
    time, event, invalid = spells.time, spells.event, spells.invalid
    entry = np.full(time.size, FROM_THE_START) if spells.entry is None else spells.entry
    if opens is not None:
        begins = spells.since[opens]
        entry = np.maximum(entry, np.where(begins <= 0, FROM_THE_START, begins))
    if closes is not None:
        ends = spells.since[closes]
        if opens is not None:
            backwards = ends < spells.since[opens]
            if backwards.any() and len(opens) == len(closes) == 1:
                raise InputError(f"{closes.field} is before {opens.field}.", field=closes.field)
            named = (closes, f"is before {opens.title}")
            named = named if len(closes) > 1 else (opens, f"is after {closes.title}")
            invalid = [*invalid, Fault(named[0], backwards, named[1])]
        event = np.where((time > latest_tie(ends)) & ~np.isnan(event), 0.0, event)
        time = np.minimum(time, np.maximum(ends, 0.0))
        entry = np.where(ends <= 0, np.maximum(entry, 0.0), entry)
    return replace(spells, time=time, event=event, entry=entry, invalid=invalid)


def _nothing_seen(sample: SampleInput, spells: Durations, used: BoolArray) -> InputError:
    if spells.entry is None or np.any(used & (spells.time > latest_tie(spells.entry))):
        longest = spells.time[used].max()
        return InputError(
            f"No spell is seen to last beyond given_survival_to: the longest is {longest:g}.",
            field="given_survival_to",
        )
    if sample.window is not None:
        message = f"No spell has any time within {sample.part}.window, {window_in_words(sample)}."
        return InputError(message, field=f"{sample.part}.window")
    return InputError(
        f"{sample.part}.entry equals the exit in every row, so no spell was followed at all. "
        "Spells that were running at one interview, and never seen again, cannot give a curve.",
        field=f"{sample.part}.entry",
    )
