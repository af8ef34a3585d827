"""From a request's parts to a `Problem`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimation.arrays import FloatArray, IntArray
from estimation.errors import InputError
from estimation.problem import Frame, Problem, Sample, Variable
from estimation.results import Notice
from estimation.validation import frame as frames
from estimation.validation.covariates import Coded, read_covariates, read_domain
from estimation.validation.design import read_design
from estimation.validation.durations import check_duration_fields
from estimation.validation.ids import refuse_repeats
from estimation.validation.inputs import PopulationInput, SampleInput, row_count, take_rows
from estimation.validation.limits import SMALLEST_MAGNITUDE
from estimation.validation.options import Options, check_feasible, read_settings
from estimation.validation.units import Units, read_units
from estimation.validation.whole_frame import population_within, sampled_rows
from estimation.validation.wording import quoted


@dataclass(frozen=True)
class _Reading:
    """The sample's rows once read, before those left out are removed."""

    given: SampleInput
    covariates: list[Coded]
    domain: Coded | None
    units: Units
    positions: IntArray | None  # in the frame, where one table holds both


def build_problem(
    sample: SampleInput, population: PopulationInput | None, options: Options
) -> Problem:
    """Raises `InputError` for anything that the pipeline could not estimate from."""
    if sample.includes_unsampled:
        population = population_within(sample, population)
    notices: list[Notice] = []
    reading = _read(sample, population, notices)
    units = _sample(reading, notices)
    frame = None if population is None else _frame(population, reading, notices)
    variables = _settle_variables([item.variable for item in reading.covariates], units, frame)
    settings = read_settings(options, variables, bool(population and population.covariates))
    check_feasible(settings, units, frame)
    return Problem(
        sample=units,
        frame=frame,
        settings=settings,
        variables=variables,
        domains=(reading.domain.variable.levels or ()) if reading.domain else (),
        rows_left_out=int(np.sum(~reading.units.used)),
        warnings=tuple(notices),
    )


def _read(
    sample: SampleInput, population: PopulationInput | None, notices: list[Notice]
) -> _Reading:
    check_duration_fields(sample)
    if not row_count(sample):
        raise InputError(f"The {sample.part} has no rows.", field=sample.part)
    if population is None:
        population = PopulationInput()
    else:
        frames.check_population_fields(population)
    # Before anything else: the rows of a repeated instrument are mostly blank too.
    for ids in (sample.id, None if population.shares_rows else population.id):
        if ids is not None:
            refuse_repeats(ids)
    positions = None
    if population.shares_rows and population.includes_sample and population.count is None:
        positions = sampled_rows(sample, notices)
        sample = take_rows(sample, positions)
    covariates = read_covariates(sample, population.covariates, notices)
    domain = read_domain(sample.domain, population.domain, notices)
    needs_id = positions is None and bool(population.includes_sample) and population.id is not None
    units = read_units(sample, [*covariates, domain] if domain else covariates, needs_id, notices)
    return _Reading(sample, covariates, domain, units, positions)


def _sample(reading: _Reading, notices: list[Notice]) -> Sample:
    units, used = reading.units, reading.units.used
    size = int(used.sum())
    return Sample(
        time=units.time[used],
        event=units.event[used],
        covariates=_matrix([item.values[0][used] for item in reading.covariates], size),
        design=read_design(take_rows(reading.given, np.flatnonzero(used)), size, notices),
        domain=reading.domain.values[0][used].astype(np.int64) if reading.domain else None,
        responded=None if units.responded is None else units.responded[used],
    )


def _frame(population: PopulationInput, reading: _Reading, notices: list[Notice]) -> Frame:
    used = reading.units.used
    if not frames.lists_units(population):
        return frames.frame_of_size(population, used)
    positions = reading.positions
    if positions is None:
        positions = frames.match_units(reading.given, population, used)
    shared = list(reading.covariates) if population.covariates else []
    if reading.domain is not None and population.domain is not None:
        shared.append(reading.domain)
    rows = frames.unsampled_units(population, shared, used, positions, notices)
    width = len(population.covariates)
    frame = Frame(
        covariates=_matrix(rows.columns[:width], rows.count.size),
        count=rows.count,
        domain=None if population.domain is None else rows.columns[width].astype(np.int64),
    )
    frames.check_size(frame, population, int(used.sum()))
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
