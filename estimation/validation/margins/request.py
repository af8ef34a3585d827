"""From a population's `margins` to a problem that has them, and weights that can meet them."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from estimation.arrays import BoolArray
from estimation.errors import InputError
from estimation.problem import Frame, Margin, Problem
from estimation.results import Notice
from estimation.settings import Estimator
from estimation.survey.margins import Calibration
from estimation.validation import scalars
from estimation.validation.covariates import find_name
from estimation.validation.inputs import PopulationInput, SampleInput, take_rows
from estimation.validation.limits import MAX_COVARIATES, MAX_MARGIN_LEVELS
from estimation.validation.margins.levels import Sampled, match_levels
from estimation.validation.margins.tables import Summed, read_margin
from estimation.validation.margins.totals import FIELD, population_size
from estimation.validation.options import Options
from estimation.validation.wording import listed_names, quoted

DEFAULT_ESTIMATORS: tuple[Estimator, ...] = ("auto", "reweighted", "kaplan_meier")

_OF_A_FRAME = ("dataset", "covariate", "count", "id", "domain", "where")
_MOST_PAIRS_TRIED = 45


def beside_margins(sample: Any, population: Any, has_table: bool) -> Any:
    """The sample's fields: a table's covariates are by default the columns that margins name."""
    margins = population.get("margins") if isinstance(population, Mapping) else None
    if margins is None:
        return sample
    if not isinstance(margins, Mapping) or not margins:
        expected = 'an object of margins by covariate, as in {"sex": {"F": 510, "M": 490}}'
        raise scalars.refusal(FIELD, expected, margins)
    scalars.items(list(margins), FIELD, MAX_COVARIATES)
    for name in _OF_A_FRAME:
        if population.get(name) is not None:
            raise InputError(
                f"{FIELD} stand in place of a frame, so leave population.{name} out. A margin's "
                'table goes inside it: {"age": {"dataset": ..., "count": ..., "where": ...}}.',
                field=f"population.{name}",
            )
    if population.get("includes_sample") is False:
        field = "population.includes_sample"
        message = f"{FIELD} count the whole population, the sample included: leave {field} out."
        raise InputError(message, field=field, remedy={field: None})
    if has_table and sample.get("covariate") is None:
        return {**sample, "covariate": [str(name) for name in margins]}
    return sample


def with_margins(
    problem: Problem,
    sample: SampleInput,
    used: BoolArray,
    population: PopulationInput,
    options: Options,
) -> Problem:
    """`used` marks the rows of `sample` that the problem has."""
    notices: list[Notice] = []
    covariates = take_rows(sample.covariates, np.flatnonzero(used))
    responded = problem.sample.responded
    responded = np.ones(problem.sample.time.size, np.bool_) if responded is None else responded
    margins: dict[str, Margin] = {}
    sums: dict[str, tuple[Summed, Sampled]] = {}
    assert population.margins is not None
    for name, key in _keys(population.margins, sample).items():
        at, field = list(covariates).index(name), f"{FIELD}.{key}"
        values = problem.sample.covariates[:, at]
        ours = Sampled(at, problem.variables[at], covariates[name], values, responded)
        alone = SampleInput(covariates={name: ours.column})
        read = read_margin(population.margins[key], field, alone, population.open_source, notices)
        if isinstance(read, Summed):
            sums[key] = read, ours
            continue
        margin = match_levels(read, ours, field, notices)
        margins[key] = _as_shares(margin) if read.as_shares else margin
        notes = read.level.notes | read.count.notes
        notices += [Notice("reading_assumed", note) for note in notes]
    if (levels := sum(each.means.size for each in margins.values())) > MAX_MARGIN_LEVELS:
        message = f"{FIELD} have {levels:,} levels in all; the limit is {MAX_MARGIN_LEVELS:,}."
        raise InputError(message, field=FIELD)

    sampled = float(problem.sample.units.sum())
    given = {key: margin.means for key, margin in margins.items()}
    size = population_size(given, population.size, sampled, notices)
    found = [_as_shares(margin) for margin in margins.values()]
    found += [_mean(read, ours, size, f"{FIELD}.{key}") for key, (read, ours) in sums.items()]
    rest = np.array([size - sampled] if size is not None and size > sampled else [])
    problem = replace(
        problem,
        settings=replace(problem.settings, estimators=options.estimators or DEFAULT_ESTIMATORS),
        margins=tuple(sorted(found, key=lambda margin: margin.column)),
        frame=None if size is None else Frame(np.empty((rest.size, 0)), rest),
        warnings=(*problem.warnings, *notices),
    )
    _check_can_be_met(problem, responded)
    return problem


def _as_shares(margin: Margin) -> Margin:
    return replace(margin, means=margin.means / margin.means.sum())


def _keys(margins: Mapping[Any, Any], sample: SampleInput) -> dict[str, Any]:
    """By covariate. One that was given without a name is that of the only margin."""
    if len(margins) == len(sample.covariates) == 1:
        ((name, column),) = sample.covariates.items()
        if column.name is None:
            return {name: next(iter(margins))}
    keys: dict[str, Any] = {}
    for key in margins:
        try:
            name = find_name(str(key), sample.covariates, FIELD)
        except InputError as error:
            raise InputError(f"{error} Add it to sample.covariate.", field=FIELD) from None
        if keys.setdefault(name, key) != key:
            raise InputError(f"{FIELD} names {quoted(name)} twice.", field=FIELD)
    return keys


def _mean(read: Summed, ours: Sampled, size: float | None, field: str) -> Margin:
    if ours.variable.levels is not None:
        raise InputError(
            f"{field} is one number, but {ours.column.title} has levels: "
            f"{listed_names(ours.variable.levels)}. Give a count or a share for each.",
            field=field,
        )
    if not read.is_mean and size is None:
        raise InputError(
            f"{field} is a sum, which needs the population's size: give population.size or a "
            'margin of counts, or give the mean, as {"mean": ...}.',
            field=field,
        )
    mean = read.value if read.is_mean or size is None else read.value / size
    low, high = ours.values[ours.responded].min(), ours.values[ours.responded].max()
    if not (low < mean < high or np.allclose([low, high], mean, rtol=1e-9, atol=0)):
        advice = "Check that both are in the same unit."
        if low < read.value < high:
            advice = f'A number is the sum: give a mean as {{"mean": {read.value:.12g}}}.'
        raise InputError(
            f"{field} puts the population's mean at {mean:.6g}, but the sample's values run from "
            f"{low:.6g} to {high:.6g}, so no positive weights can meet it. {advice}",
            field=field,
        )
    return Margin(ours.position, np.array([mean]))


def _check_can_be_met(problem: Problem, responded: BoolArray) -> None:
    """That depends on which units have weight, and not on how much."""
    method, weight = problem.settings.margins_method, problem.sample.units * responded

    def can_meet(margins: tuple[Margin, ...], how: Any = method) -> bool:
        return Calibration.of(margins, problem.sample.covariates, weight, how).is_met

    if can_meet(problem.margins):
        return
    pairs = list(combinations(problem.margins, 2))[:_MOST_PAIRS_TRIED]
    clashing = next((pair for pair in pairs if not can_meet(pair)), problem.margins)
    names = listed_names([problem.variables[each.column].name for each in clashing])
    cause = (
        "In the sample, some of their levels hold the very same units, yet their margins differ."
    )
    advice = "Check that they describe one population, join small levels, or leave one margin out."
    if method == "raking" and can_meet(problem.margins, "linear"):
        cause = "The sample lacks the combinations of their values that the population must have."
        advice += ' The margins_method "linear" meets them, but only with negative weights.'
    raise InputError(
        f"The {'raking' if method == 'raking' else 'linear calibration'} does not converge: no "
        f"weights meet the margins of {names} at once. {cause} {advice}",
        field=FIELD,
    )
