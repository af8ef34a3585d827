"""Which of the sample's rows are used, and what is known of each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimation.arrays import BoolArray, FloatArray
from estimation.errors import InputError
from estimation.results import Notice
from estimation.validation.causes import Endings, read_endings
from estimation.validation.columns import Column, Fault
from estimation.validation.covariates import Coded
from estimation.validation.design import read_counts, read_weights
from estimation.validation.flags import read_flags
from estimation.validation.inputs import SampleInput, columns_of
from estimation.validation.intervals import interval_source, read_intervals, true_intervals
from estimation.validation.late_entry import at_risk_from, read_spells
from estimation.validation.left_out import BLANK, INVALID, Outcomes, blank, leave_out
from estimation.validation.limits import SMALLEST_MAGNITUDE
from estimation.validation.wording import counted


@dataclass(frozen=True)
class Units:
    """Arrays run along all the sample's rows, used or not."""

    used: BoolArray
    time: FloatArray
    event: BoolArray
    responded: BoolArray | None
    count: FloatArray  # the units in each row; 0 where that is blank
    entry: FloatArray | None = None
    endings: Endings | None = None
    ended_within: FloatArray | None = None

    @property
    def size(self) -> float:
        return float(self.count[self.used].sum())


def read_units(
    sample: SampleInput, coded: Sequence[Coded], needs_id: bool, notices: list[Notice]
) -> Units:
    endings = None
    if sample.event is not None and sample.causes is not None:
        endings = read_endings(sample.event, sample.causes)
    source = interval_source(sample)
    durations = read_intervals(sample, source, notices) if source else read_spells(sample, notices)
    size = durations.time.size
    blanks = [blank(item.columns[0], np.isnan(item.values[0])) for item in coded]
    responded = np.ones(size, dtype=np.bool_)
    if sample.responded is not None:
        flags = read_flags(sample.responded, "Recode it so that 1 means responded.")
        responded = flags == 1
        blanks.append(blank(sample.responded, np.isnan(flags)))
    blanks[:0] = [blank(column, rows & responded) for column, rows in durations.blanks]
    blanks += _design_blanks(sample, needs_id)
    invalid = [fault._replace(rows=fault.rows & responded) for fault in durations.invalid]

    count = np.ones(size) if sample.count is None else read_counts(sample.count)
    used = (count != 0) & _with_weight(sample, size, notices)
    count = np.where(np.isnan(count), 0.0, count)
    known = count * responded
    outcomes = Outcomes(known * (durations.event == 1), known * (durations.event == 0))
    for faults, reason in ((invalid, INVALID), (blanks, BLANK)):
        is_allowed = getattr(sample, reason.switch)
        used &= ~leave_out(sample.part, faults, used, reason, is_allowed, notices, outcomes)
    _refuse_if_nothing_is_left(sample, used, responded)
    is_seen, entry = responded, at_risk_from(sample, durations, used & responded, notices)
    if entry is not None:
        is_seen, entry = ~np.isnan(entry), np.nan_to_num(entry)
    time = np.where(is_seen, durations.time, 0.0)
    if 0 < time[used].max() < SMALLEST_MAGNITUDE:
        raise InputError(
            f"Every duration is below {SMALLEST_MAGNITUDE:g}. Use a smaller unit.",
            field=f"{sample.part}.time",
        )
    event = (durations.event == 1) & is_seen
    answers = None if sample.responded is None else responded
    within = true_intervals(durations.ended_within, used & is_seen)
    return Units(used, time, event, answers, count, entry, endings, within)


def _design_blanks(sample: SampleInput, needs_id: bool) -> list[Fault]:
    numbers = (sample.weight, sample.count, sample.fpc, *columns_of(sample.replicate_weights))
    labels = (sample.stratum, sample.cluster, sample.id if needs_id else None)
    return [
        *(blank(item, np.isnan(item.numbers())) for item in numbers if isinstance(item, Column)),
        *(blank(item, item.blank()) for item in labels if item is not None),
    ]


def _with_weight(sample: SampleInput, size: int, notices: list[Notice]) -> BoolArray:
    if sample.weight is None:
        return np.ones(size, dtype=np.bool_)
    zero: BoolArray = read_weights(sample.weight) == 0
    if zero.all():
        raise InputError(f"{sample.weight.title} is 0 in every row.", field=sample.weight.field)
    if zero.any():
        rows = sample.weight.name_rows(np.flatnonzero(zero))
        message = f"Left out {counted(int(zero.sum()), 'row')} of weight 0: {rows}."
        notices.append(Notice("zero_weights", message))
    return ~zero


def _refuse_if_nothing_is_left(sample: SampleInput, used: BoolArray, responded: BoolArray) -> None:
    if not used.any():
        raise InputError(
            f"Every row of the {sample.part} has a blank, an impossible duration, or a weight or "
            "count of 0, so none is left.",
            field=sample.part,
        )
    if sample.responded is not None and not responded[used].any():
        raise InputError(
            f"{sample.responded.title} says that no unit responded.", field=sample.responded.field
        )
