"""One table that holds the whole frame, with the duration blank for the unsampled units."""

import numpy as np

from estimation.arrays import BoolArray, IntArray
from estimation.errors import InputError
from estimation.results import Notice
from estimation.validation.durations import read_ended, rows_without_duration
from estimation.validation.inputs import PopulationInput, SampleInput, row_count
from estimation.validation.intervals import interval_source, rows_without_interval
from estimation.validation.wording import counted


def population_within(sample: SampleInput, population: PopulationInput | None) -> PopulationInput:
    """The frame that `includes_unsampled` stands for."""
    if population is not None:
        raise InputError(
            "sample.includes_unsampled says that the sample's rows are the whole frame, so "
            "population must be left out.",
            field="population",
        )
    return PopulationInput(
        covariates=sample.covariates,
        includes_sample=True,
        domain=sample.domain,
        count=sample.count,
        rows=row_count(sample),
        drop_missing=sample.drop_missing,
        shares_rows=True,
    )


def holds_sample_by_row(population: PopulationInput, sample: SampleInput) -> bool:
    """Whether each of the sample's rows is the frame's row too, with as many units."""
    counts = {
        None if column is None else column.name for column in (sample.count, population.count)
    }
    return population.shares_rows and bool(population.includes_sample) and len(counts) == 1


def seem_sampled(sample: SampleInput) -> BoolArray:
    """For rows that are not in use, whose values need not be readable."""
    if sample.start is None and sample.time is not None:
        unsampled = sample.time.blank()
    else:
        unsampled = _without_duration(sample)
    return ~unsampled if sample.responded is None else ~(unsampled & sample.responded.blank())


def sampled_rows(sample: SampleInput, notices: list[Notice]) -> IntArray:
    unsampled = _without_duration(sample)
    if sample.responded is not None:
        unsampled = unsampled & sample.responded.blank()
    if sample.event is not None:
        with_event = unsampled & ~sample.event.blank()
        # An event without a duration is a sampled unit with a blank, unless it is a mere filler.
        if with_event.any() and not _is_filler(sample, with_event, unsampled, notices):
            unsampled = unsampled & ~with_event
    if unsampled.all():
        raise InputError(
            "The duration is blank in every row, so no unit is in the sample.", field="sample.time"
        )
    return np.flatnonzero(~unsampled)


def _without_duration(sample: SampleInput) -> BoolArray:
    return (rows_without_interval if interval_source(sample) else rows_without_duration)(sample)


def _is_filler(
    sample: SampleInput, with_event: BoolArray, unsampled: BoolArray, notices: list[Notice]
) -> bool:
    assert sample.event is not None
    if not np.array_equal(with_event, unsampled):
        return False
    events = read_ended(sample, [])
    if np.any(events[with_event] == 1):
        return False
    message = (
        f"{counted(int(with_event.sum()), 'row')} with a blank duration were taken as unsampled "
        f"units, although {sample.event.title} says censored there. If they are sampled spells "
        "that had not ended, the share ended is too high: give start and last_seen beside time."
    )
    notices.append(Notice("blank_durations_unsampled", message))
    return True
