"""Which of the sample's rows are used, and what is known of each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimation.arrays import BoolArray, FloatArray
from estimation.errors import InputError
from estimation.results import Notice
from estimation.validation.columns import Column
from estimation.validation.covariates import Coded
from estimation.validation.design import read_weights
from estimation.validation.durations import read_durations
from estimation.validation.flags import read_flags
from estimation.validation.inputs import SampleInput, columns_of
from estimation.validation.limits import SMALLEST_MAGNITUDE
from estimation.validation.wording import counted


@dataclass(frozen=True)
class Units:
    """Arrays run along all the sample's rows, used or not."""

    used: BoolArray
    time: FloatArray
    event: BoolArray
    responded: BoolArray | None


def read_units(
    sample: SampleInput, coded: Sequence[Coded], needs_id: bool, notices: list[Notice]
) -> Units:
    durations = read_durations(sample, notices)
    for fault in durations.invalid:
        fault.refuse()
    blanks = [(item.columns[0], np.isnan(item.values[0])) for item in coded]
    responded = np.ones(durations.time.size, dtype=np.bool_)
    if sample.responded is not None:
        flags = read_flags(sample.responded, "Recode it so that 1 means responded.")
        responded = flags == 1
        blanks.append((sample.responded, np.isnan(flags)))
    blanks[:0] = [(column, blank & responded) for column, blank in durations.blanks]
    for numeric in (sample.weight, sample.fpc, *columns_of(sample.replicate_weights)):
        if isinstance(numeric, Column):
            blanks.append((numeric, np.isnan(numeric.numbers())))
    for column in (sample.stratum, sample.cluster, sample.id if needs_id else None):
        if column is not None:
            blanks.append((column, column.blank()))

    used = _without_zero_weights(sample, responded.size, notices)
    used &= ~incomplete_rows(sample.part, blanks, used, sample.drop_missing, notices)
    _refuse_if_nothing_is_left(sample, used, responded)
    _note_lost_clusters(sample, used, notices)
    time = np.where(responded, durations.time, 0.0)
    if 0 < time[used].max() < SMALLEST_MAGNITUDE:
        raise InputError(
            f"Every duration is below {SMALLEST_MAGNITUDE:g}. Use a smaller unit.",
            field=f"{sample.part}.time",
        )
    event = (durations.event == 1) & responded
    return Units(used, time, event, None if sample.responded is None else responded)


def incomplete_rows(
    part: str,
    blanks: Sequence[tuple[Column, BoolArray]],
    among: BoolArray,
    drop: bool,
    notices: list[Notice],
) -> BoolArray:
    """The rows to leave out for a blank, which is refused unless the caller asked for that."""
    incomplete = np.zeros(among.size, dtype=np.bool_)
    causes = []
    for column, blank in blanks:
        positions = np.flatnonzero(blank & among)
        if positions.size and not drop:
            advice = "Fill in what is missing, or set drop_missing to leave such rows out."
            raise column.refusal("is blank", positions, advice)
        if positions.size:
            incomplete[positions] = True
            causes.append(f"{column.title} in {column.name_rows(positions)}")
    if causes:
        message = (
            f"Left out {counted(int(incomplete.sum()), 'row')} of the {part} for a blank: "
            f"{'; '.join(causes[:5])}. The result is biased if such rows differ from the rest."
        )
        code = "rows_left_out" if part == "sample" else f"{part}_rows_left_out"
        notices.append(Notice(code, message))
    return incomplete


def _without_zero_weights(sample: SampleInput, size: int, notices: list[Notice]) -> BoolArray:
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
            f"Every row of the {sample.part} has a blank or a weight of 0, so none is left.",
            field=sample.part,
        )
    if sample.responded is not None and not responded[used].any():
        raise InputError(
            f"{sample.responded.title} says that no unit responded.", field=sample.responded.field
        )


def _note_lost_clusters(sample: SampleInput, used: BoolArray, notices: list[Notice]) -> None:
    if sample.cluster is None or used.all():
        return
    columns = [column for column in (sample.stratum, sample.cluster) if column is not None]
    labels = [column.labels(used.size) for column in columns]
    codes = np.column_stack([item.codes for item in labels if item is not None])
    known = (codes >= 0).all(axis=1)
    lost = len(np.unique(codes[known], axis=0)) - len(np.unique(codes[used], axis=0))
    if lost:
        message = (
            f"The rows left out were the whole of {counted(lost, 'cluster')}, which the variance "
            "no longer counts. To estimate for a subgroup, keep every row and use domain."
        )
        notices.append(Notice("clusters_left_out", message))
