"""The population's unsampled units, however the caller gave the population."""

from collections.abc import Sequence

import numpy as np

from estimation.arrays import BoolArray, FloatArray, IntArray
from estimation.errors import InputError
from estimation.problem import Frame
from estimation.results import Notice
from estimation.validation import scalars
from estimation.validation.covariates import Coded
from estimation.validation.distinct import Tally, are_close, holds_all, take_out, tally
from estimation.validation.ids import locate
from estimation.validation.inputs import PopulationInput, SampleInput, columns_of, row_count
from estimation.validation.left_out import BLANK, blank, leave_out
from estimation.validation.limits import MAX_POPULATION
from estimation.validation.spelling import words_and_numbers
from estimation.validation.units import Units
from estimation.validation.wording import counted, listed_names


def lists_units(population: PopulationInput) -> bool:
    return population.rows is not None or next(columns_of(population), None) is not None


def check_population_fields(population: PopulationInput) -> None:
    if not lists_units(population):
        if population.size is None:
            raise InputError(
                "population needs a covariate, or at least its size.", field="population.covariate"
            )
        if population.where is not None:
            message = "population.where chooses rows, but the population is only a size."
            raise InputError(message, field="population.where", remedy={"population.where": None})
        return
    row_count(population)
    if population.includes_sample is None:
        raise InputError(
            "population.includes_sample is required: true if the sampled units are among the "
            "population's rows, false if those are only the unsampled units. A wrong guess would "
            "bias every result.",
            field="population.includes_sample",
        )
    if population.id is not None and population.count is not None:
        raise InputError(
            "A row with an id is one unit, so with population.count leave out population.id.",
            field="population.count",
            remedy={"population.id": None},
        )


def frame_of_size(population: PopulationInput, units: Units) -> Frame:
    size = scalars.number(population.size, "population.size")
    if population.includes_sample is False:
        raise InputError(
            "population.size counts the whole population, the sample included. Give that "
            "number, and leave includes_sample out.",
            field="population.includes_sample",
        )
    sampled = units.count.sum()
    if not sampled <= size <= MAX_POPULATION:
        expected = f"from the sample's {sampled:,.0f} units up to {MAX_POPULATION:g}"
        raise scalars.refusal("population.size", expected, f"{size:.12g}")
    count = np.array([size - units.size])
    count = count[count > 0]
    return Frame(np.empty((count.size, 0)), count)


def match_units(
    sample: SampleInput, population: PopulationInput, used: BoolArray
) -> IntArray | None:
    """The sample's positions in the frame, where ids tell them and the frame includes it."""
    if sample.id is None or population.id is None:
        return None
    positions = locate(sample.id, population.id)
    faulty = np.flatnonzero(
        (positions < 0) & used if population.includes_sample else positions >= 0
    )
    if not faulty.size:
        return positions if population.includes_sample else None
    ids = listed_names([sample.id.text(position) for position in faulty[:10].tolist()])
    if population.includes_sample:
        cause = f"holds ids that {population.id.title} lacks, such as {ids},"
        advice = "With includes_sample true, the frame must hold every sampled unit."
    else:
        cause = f"holds ids that are also in {population.id.title}, such as {ids},"
        advice = "Set includes_sample to true or, if the two ids are unrelated, leave one out."
    raise sample.id.refusal(cause, faulty, advice)


def unsampled_units(
    population: PopulationInput,
    shared: Sequence[Coded],
    units: Units,
    positions: IntArray | None,
    notices: list[Notice],
) -> Tally:
    """The frame without the rows used; a sampled unit left out is one more unsampled unit.

    `shared` is what both sides have. `positions` places the sample in the frame, where known.
    """
    size, used = row_count(population), units.used
    count = None if population.count is None else population.count.nonnegative_numbers()
    stays = np.ones(size, dtype=np.bool_) if count is None else count != 0
    if positions is not None:
        stays[positions[used]] = False
        for item in shared:
            _note_disagreement(item, np.flatnonzero(used), positions, notices)
    for item in shared:
        _note_sample_codes(item, notices)
    stays &= ~_incomplete(population, shared, count, stays, positions, notices)
    # Popped, so that a large frame is never held more than twice over.
    kept = slice(None) if stays.all() else stays
    columns = [item.values.pop()[kept] for item in shared]
    count = None if count is None else count[kept]
    if population.includes_sample:
        frame = tally(columns, count, int(stays.sum()))
        columns.clear()
        return frame if positions is not None else _without_sample(frame, shared, units)

    returned = ~used & (units.count > 0)
    for item in shared:
        returned &= ~np.isnan(item.values[0])
    if returned.any():
        columns = [
            np.append(c, item.values[0][returned]) for c, item in zip(columns, shared, strict=True)
        ]
        if count is not None or np.any(units.count[returned] > 1):
            count = np.ones(stays.sum()) if count is None else count
            count = np.append(count, units.count[returned])
    frame = tally(columns, count, int(stays.sum() + returned.sum()))
    _note_if_sample_is_there(frame, population, shared, used, notices)
    return frame


def check_size(frame: Frame, population: PopulationInput, sample_size: float) -> None:
    total = frame.size + sample_size
    if total > MAX_POPULATION:
        raise InputError(
            f"population.count adds up to {total:g}; the limit is {MAX_POPULATION:g}.",
            field="population.count",
        )
    size = population.size
    if size is not None and abs(scalars.number(size, "population.size") - total) > 0.5:
        raise InputError(
            f"population.size is {size:,.0f}, but the frame and the sample hold {total:,.0f} "
            "units. Check includes_sample, or leave size out.",
            field="population.size",
        )


def _incomplete(
    population: PopulationInput,
    shared: Sequence[Coded],
    count: FloatArray | None,
    stays: BoolArray,
    positions: IntArray | None,
    notices: list[Notice],
) -> BoolArray:
    blanks = [blank(item.columns[1], np.isnan(item.values[1])) for item in shared]
    if population.count is not None and count is not None:
        blanks.append(blank(population.count, np.isnan(count)))
    # The blanks of sampled units that were left out have been counted already.
    excused = np.zeros(stays.size, dtype=np.bool_)
    if positions is not None:
        found = positions[positions >= 0]
        for fault in blanks:
            excused[found] |= fault.rows[found]
    among = stays & ~excused
    return excused | leave_out("population", blanks, among, BLANK, population.drop_missing, notices)


def _without_sample(frame: Tally, shared: Sequence[Coded], units: Units) -> Tally:
    used = units.used
    if not shared:
        rest = frame.count - units.size
        if rest.sum() < 0 or not rest.size:
            raise InputError(
                "The population has fewer units than the sample that it is said to include.",
                field="population.includes_sample",
            )
        return Tally([], rest[rest > 0])
    rest_of_frame, lacking = take_out(
        frame, [item.values[0][used] for item in shared], units.count[used]
    )
    if lacking.size:
        column = shared[0].columns[0]
        raise column.refusal(
            "has values that the population lacks, or has too few of,",
            np.flatnonzero(used)[lacking],
            "With includes_sample true and no ids, each sampled unit is taken out of the frame by "
            "its covariate values. Where each row is one unit, give id on both sides. Set "
            "includes_sample to false only if the frame holds none of the sampled units.",
        )
    return rest_of_frame


def _note_sample_codes(item: Coded, notices: list[Notice]) -> None:
    """The sample's codes for missing are not the frame's, but may have been meant for it."""
    ours, theirs = item.columns
    codes = words_and_numbers(ours.missing)[1]
    if not codes or theirs.missing or item.variable.levels is not None:
        return
    if (rows := np.flatnonzero(np.isin(item.values[1], codes))).size:
        message = (
            f"{theirs.title} is {theirs.text(int(rows[0]))} in {theirs.name_rows(rows)}, which was "
            "read as a value, although it means missing in the sample. If it does here too, give "
            "it in population.missing_values."
        )
        notices.append(Notice("reading_assumed", message))


def _note_disagreement(
    item: Coded, units: IntArray, positions: IntArray, notices: list[Notice]
) -> None:
    ours, theirs = item.values[0][units], item.values[1][positions[units]]
    differing = units[~are_close(ours, theirs) & ~np.isnan(theirs)]
    if differing.size:
        sample, frame = item.columns
        first = int(differing[0])
        message = (
            f"{sample.title} disagrees with {frame.title} for {differing.size:,} of the "
            f"{counted(units.size, 'sampled unit')}, in {sample.name_rows(differing)} (the first: "
            f"{listed_names([sample.text(first), frame.text(int(positions[first]))])}). The "
            "sample's values were used. If the two were measured differently, or in different "
            "units, estimates that use the frame are biased."
        )
        notices.append(Notice("sample_and_frame_disagree", message))


def _note_if_sample_is_there(
    frame: Tally,
    population: PopulationInput,
    shared: Sequence[Coded],
    used: BoolArray,
    notices: list[Notice],
) -> None:
    """Where values hardly repeat, finding every sampled one in the frame is no coincidence."""
    is_telling = shared and used.sum() >= 20 and frame.count.size > 0.5 * frame.count.sum()
    if population.shares_rows or (
        is_telling and holds_all(frame, [item.values[0][used] for item in shared])
    ):
        message = (
            "population.includes_sample is false, yet the frame seems to hold every sampled unit. "
            "If it does, they have been counted twice: set includes_sample to true."
        )
        notices.append(Notice("frame_may_include_sample", message))
