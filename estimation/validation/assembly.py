"""From a request's parts to a `Problem`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import BoolArray, FloatArray, IntArray
from estimation.curves.interval_censored.support import with_turnbull
from estimation.curves.support import check_support, with_able_estimators
from estimation.errors import InputError
from estimation.problem import Design, Frame, Problem, Sample, Variable
from estimation.results import Notice
from estimation.validation import frame as frames
from estimation.validation.choices import Unit
from estimation.validation.chosen_rows import choose_rows
from estimation.validation.covariates import Coded, read_covariates, read_domain
from estimation.validation.design import has_design, read_design
from estimation.validation.durations import check_duration_fields
from estimation.validation.ids import refuse_repeats
from estimation.validation.inputs import PopulationInput, SampleInput, row_count, take_rows
from estimation.validation.intervals import check_interval_fields, interval_source
from estimation.validation.late_entry import window_in_words
from estimation.validation.limits import SMALLEST_MAGNITUDE
from estimation.validation.margins.request import with_margins
from estimation.validation.options import Options, read_settings
from estimation.validation.tabulated.tidying import tidy_table
from estimation.validation.units import Units, read_units
from estimation.validation.whole_frame import (
    holds_sample_by_row,
    population_within,
    sampled_rows,
    seem_sampled,
)
from estimation.validation.wording import quoted


@dataclass(frozen=True)
class _Reading:
    """The sampled rows that `where` keeps, once read, before those left out are removed."""

    given: SampleInput
    covariates: list[Coded]
    domain: Coded | None
    units: Units
    positions: IntArray | None  # in the frame, where one table holds both


def build_problem(
    sample: SampleInput, population: PopulationInput | None, options: Options
) -> Problem:
    """Raises `InputError` for anything that the pipeline could not estimate from."""
    _check_sample_fields(sample)
    sample = replace(sample, given_survival_to=options.given_survival_to)
    if sample.includes_unsampled:
        population = population_within(sample, population)
    given = population or PopulationInput()
    if given.margins is not None:
        population = None if given.size is None else PopulationInput(size=given.size)
    if population is not None:
        if population.shares_rows and population.count is None:
            population = replace(population, count=sample.count)
        frames.check_population_fields(population)
    notices: list[Notice] = []
    chosen = choose_rows(sample, population, notices)
    population = chosen.population and tidy_table(chosen.sample, chosen.population, notices)
    # A study's units are read as a sample, and their domains are always areas.
    as_areas = "small_area" in (options.estimators or ()) or sample.part == "population"
    reading = _read(chosen.sample, population or PopulationInput(), as_areas, notices)
    units = _sample(reading, _design(sample, chosen.keeps, reading, notices))
    frame = None if population is None else _frame(population, reading, notices)
    variables = _settle_variables([item.variable for item in reading.covariates], units, frame)
    settings = read_settings(options, variables, bool(population and population.covariates))
    are_numbers = any(notice.code == "dates_are_numbers" for notice in notices)
    from_dates = sample.start is not None and not are_numbers
    problem = Problem(
        sample=units,
        frame=frame,
        settings=replace(settings, margins_method=given.margins_method),
        variables=variables,
        domains=(reading.domain.variable.levels or ()) if reading.domain else (),
        rows_left_out=int(np.sum(~reading.units.used)),
        warnings=tuple(notices),
        where=chosen.kept,
        causes=reading.units.endings.names if reading.units.endings else (),
        window=window_in_words(sample),
        unit=sample.unit or _unit_read(reading.given) or ("days" if from_dates else None),
        from_dates=from_dates,
    )
    if given.margins is not None:
        problem = with_margins(problem, reading.given, reading.units.used, given, options)
    if options.estimators is None and interval_source(reading.given):
        problem = with_turnbull(problem)
    elif options.estimators is None:
        problem = with_able_estimators(problem)
    check_support(problem)
    return problem


def _check_sample_fields(sample: SampleInput) -> None:
    if source := interval_source(sample):
        check_interval_fields(sample, source)
    else:
        check_duration_fields(sample)
    if not row_count(sample):
        raise InputError(f"The {sample.part} has no rows.", field=sample.part)
    if sample.id is not None and sample.count is not None:
        raise InputError(
            "A row with an id is one unit, so with sample.count leave out sample.id.",
            field="sample.count",
            remedy={"sample.id": None},
        )


def _unit_read(sample: SampleInput) -> Unit | None:
    """Of durations such as 01:30:00, whose column's name may suggest another."""
    columns = (sample.time, sample.time_from, sample.time_to)
    return next((each.read_in for each in columns if each is not None and each.read_in), None)


def _read(
    sample: SampleInput, population: PopulationInput, as_areas: bool, notices: list[Notice]
) -> _Reading:
    # Before anything else: the rows of a repeated instrument are mostly blank too.
    for ids in (sample.id, None if population.shares_rows else population.id):
        if ids is not None:
            refuse_repeats(ids)
    positions = None
    if holds_sample_by_row(population, sample):
        positions = sampled_rows(sample, notices)
        sample = take_rows(sample, positions)
    covariates = read_covariates(sample, population.covariates, notices)
    domain = read_domain(sample.domain, population.domain, as_areas, notices)
    needs_id = positions is None and bool(population.includes_sample) and population.id is not None
    units = read_units(sample, [*covariates, domain] if domain else covariates, needs_id, notices)
    return _Reading(sample, covariates, domain, units, positions)


def _design(
    whole: SampleInput, keeps: BoolArray, reading: _Reading, notices: list[Notice]
) -> Design:
    """Of every sampled row of `whole`, whether or not `where` keeps it."""
    if not has_design(whole):
        return Design()
    rows, is_sampled = np.flatnonzero(keeps), np.ones(keeps.size, dtype=np.bool_)
    if reading.positions is not None:
        rows = rows[reading.positions]
        is_sampled = ~keeps if keeps.all() else seem_sampled(whole) & ~keeps
        is_sampled[rows] = True
    return read_design(whole, np.flatnonzero(is_sampled), rows[reading.units.used], notices)


def _sample(reading: _Reading, design: Design) -> Sample:
    units, used = reading.units, reading.units.used
    return Sample(
        time=units.time[used],
        event=units.event[used],
        covariates=_matrix([item.values[0][used] for item in reading.covariates], int(used.sum())),
        design=design,
        domain=reading.domain.values[0][used].astype(np.int64) if reading.domain else None,
        responded=None if units.responded is None else units.responded[used],
        count=None if reading.given.count is None else units.count[used],
        entry=None if units.entry is None else units.entry[used],
        ended_within=None if units.ended_within is None else units.ended_within[used],
        cause=None if units.endings is None else units.endings.cause[used],
    )


def _frame(population: PopulationInput, reading: _Reading, notices: list[Notice]) -> Frame:
    units = reading.units
    if not frames.lists_units(population):
        return frames.frame_of_size(population, units)
    positions = reading.positions
    if positions is None:
        positions = frames.match_units(reading.given, population, units.used)
    shared = list(reading.covariates) if population.covariates else []
    if reading.domain is not None and population.domain is not None:
        shared.append(reading.domain)
    rows = frames.unsampled_units(population, shared, units, positions, notices)
    width = len(population.covariates)
    frame = Frame(
        covariates=_matrix(rows.columns[:width], rows.count.size),
        count=rows.count,
        domain=None if population.domain is None else rows.columns[width].astype(np.int64),
    )
    frames.check_size(frame, population, units.size)
    return frame


def _matrix(columns: Sequence[FloatArray], size: int) -> FloatArray:
    if len(columns) == 1:
        return columns[0].reshape(size, 1)
    return np.column_stack(columns) if columns else np.empty((size, 0))


def _settle_variables(
    variables: Sequence[Variable], sample: Sample, frame: Frame | None
) -> tuple[Variable, ...]:
    """Recode, in place, without the levels that only rows left out had."""
    matrices = [sample.covariates]
    if frame is not None and frame.covariates.size:
        matrices.append(frame.covariates)
    settled = []
    for index, variable in enumerate(variables):
        columns = [matrix[:, index] for matrix in matrices]
        if variable.levels is None:
            _refuse_tiny_range(variable, columns[0])
            settled.append(variable)
            continue
        present = np.zeros(len(variable.levels), dtype=np.bool_)
        for column in columns:
            present[column.astype(np.intp)] = True
        if not present.all():
            for column in columns:
                column[:] = (np.cumsum(present) - 1)[column.astype(np.intp)]
        levels = tuple(
            level for level, there in zip(variable.levels, present, strict=True) if there
        )
        settled.append(Variable(variable.name, levels))
    return tuple(settled)


def _refuse_tiny_range(variable: Variable, values: FloatArray) -> None:
    if 0 < np.ptp(values) < SMALLEST_MAGNITUDE:
        raise InputError(
            f"The covariate {quoted(variable.name)} varies by less than {SMALLEST_MAGNITUDE:g}. "
            "Use a smaller unit.",
            field="sample.covariate",
        )
