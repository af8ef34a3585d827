"""Whether the weighted sample looks like the population that it is said to come from."""

from dataclasses import replace

import numpy as np
from scipy.special import stdtr

from estimation import tuning
from estimation.arrays import FloatArray, IntArray
from estimation.curves.job import Job
from estimation.estimators.table import using_frame
from estimation.problem import Margin, Variable
from estimation.results import Balance, Notice, Result
from estimation.survey.design import kish_size
from estimation.survival.influence import Influence
from estimation.variance.curves import REFERENCE
from estimation.variance.linearisation import linearised_spread

_COVARIATES_NAMED = 5


def with_balance(result: Result, job: Job) -> Result:
    """Adds the balance table, and a warning where a difference is beyond chance."""
    whole = job.whole
    if job.problem.margins:
        tables = [_against_margin(job, margin) for margin in job.problem.margins]
        return with_balance_tables(result, job, tables, "margins")
    if whole.frame is None:
        return result
    tables = []
    for column, variable in enumerate(whole.variables):
        sampled, listed = whole.sample.covariates[:, column], whole.frame.covariates[:, column]
        mean, variance = _moments(
            variable, (sampled, whole.sample.units), (listed, whole.frame.count)
        )
        tables.append(compare_with_population(job, variable, sampled, mean, variance))
    return with_balance_tables(result, job, tables, "frame")


def _against_margin(job: Job, margin: Margin) -> list[Balance]:
    """A sum says nothing of the population's variance."""
    values, variance = job.whole.sample.covariates[:, margin.column], np.zeros(1)
    if margin.levels is not None:
        values = margin.level_of(values).astype(np.float64)
        variance = margin.means * (1 - margin.means)
    variable = Variable(job.problem.variables[margin.column].name, margin.levels)
    return compare_with_population(job, variable, values, margin.means, variance)


def with_balance_tables(
    result: Result, job: Job, tables: list[list[Balance]], source: str
) -> Result:
    """`tables` has the rows of each covariate. The level of the test is shared among them all."""
    unlike = []
    for table in tables:
        worst = min(table, key=lambda row: row.p_value if row.p_value >= 0 else 1.0)
        comparisons = len(tables) * (len(table) if len(table) > 2 else 1)
        if worst.p_value * comparisons < tuning.BALANCE_LEVEL:
            unlike.append(worst)
    result = replace(result, balance=tuple(row for table in tables for row in table))
    if not unlike:
        return result
    message = (
        f"The sample is unlike the {source}, beyond chance: "
        f"{'; '.join(map(_in_words, unlike[:_COVARIATES_NAMED]))}. {_effect(job, source)} "
        f"The usual causes are {'a frame' if source == 'frame' else source} from another year, in "
        "other units or for another population, which bias the estimate, and nonresponse, which "
        f"is a good reason to use the {source}."
    )
    return replace(result, warnings=(*result.warnings, Notice("sample_unlike_frame", message)))


def compare_with_population(
    job: Job, variable: Variable, values: FloatArray, mean: FloatArray, variance: FloatArray
) -> list[Balance]:
    """A t test of a covariate's mean, or of each level's share, on the design's degrees of freedom.

    Var = (1 - f) deff s^2 / n. A small sample understates both a skewed covariate's s^2 and its
    design effect, so they are taken as at least the population's `variance` and Kish's effect.
    """
    whole, share = job.whole, job.whole.weight / job.whole.weight.sum()
    own_mean, own_variance = _moments(variable, (values, share))
    units = np.arange(values.size)
    if variable.levels is None:
        influence = Influence.of_terms((share * (values - own_mean))[:, None])
    else:
        levels = Influence(units, _codes(values), share, np.eye(own_mean.size))
        influence = levels + Influence.of_terms(share[:, None], -own_mean[None])
    by_design = linearised_spread(influence.placed(whole.rows), job.survey).variance
    freedom = job.survey.degrees_of_freedom(whole.rows)
    # Where the sample does not vary, each cluster may as well have been one unit.
    varies = own_variance > 1e-12 * variance
    by_unit = np.where(varies, by_design / np.where(varies, own_variance, 1.0), 1 / (freedom + 1))
    # Adjusted for nonresponse, the respondents stand for the whole sample.
    kish = 1 / kish_size(job.survey.design_weight, job.problem.sample.units)
    by_unit = np.maximum(by_unit, kish) * (1 - whole.sampled_share)
    error = np.sqrt(by_unit * np.maximum(own_variance, variance))
    tested = error > 1e-9 * np.abs(mean)
    t = np.abs(own_mean - mean) / np.where(tested, error, np.nan)
    p_value = 2 * stdtr(freedom, -t) if freedom else np.full(t.size, np.nan)
    figures = np.column_stack([own_mean, mean, error, p_value]).tolist()
    names = variable.levels or (None,)
    return [Balance(variable.name, level, *row) for level, row in zip(names, figures, strict=True)]


def _moments(
    variable: Variable, *parts: tuple[FloatArray, FloatArray]
) -> tuple[FloatArray, FloatArray]:
    """The mean and the variance of a number, or of each level's indicator, over weighted parts."""
    total = sum(mass.sum() for _, mass in parts)
    if variable.levels is not None:
        size = len(variable.levels)
        shares = np.sum([np.bincount(_codes(x), mass, size) for x, mass in parts], axis=0) / total
        return shares, shares * (1 - shares)
    mean = sum(mass @ x for x, mass in parts) / total
    return np.array([mean]), np.array([sum(mass @ (x - mean) ** 2 for x, mass in parts) / total])


def _codes(values: FloatArray) -> IntArray:
    return values.astype(np.int64)


def _in_words(row: Balance) -> str:
    if row.level is not None:
        figures = f"{row.sample:.1%} of the weighted sample and {row.population:.1%}"
        return f"{row.covariate} is {row.level} for {figures} of the population"
    # Enough digits to tell the two apart.
    size = max(abs(row.sample), abs(row.population)) / abs(row.sample - row.population)
    digits = max(2 + int(np.log10(size) + 0.5), int(np.log10(max(abs(row.sample), 1))) + 1, 3)
    figures = f"{row.sample:,.{digits}g} in the weighted sample and {row.population:,.{digits}g}"
    return f"the mean of {row.covariate} is {figures} in the population"


def _effect(job: Job, source: str) -> str:
    fits = job.fits[None]
    for name in using_frame(job.problem.settings.estimators)[:1]:
        own, plain = (fits[each].distribution.cdf(job.times) for each in (name, REFERENCE))
        if not np.isnan(own - plain).all():
            at = int(np.nanargmax(np.abs(own - plain)))
            return (
                f"Using the {source} moves {name} by up to {100 * abs(own[at] - plain[at]):.1f} "
                f"points: at time {job.times[at]:g} it gives {own[at]:.1%}, and Kaplan-Meier "
                f"{plain[at]:.1%}."
            )
    return "No estimate reported here is moved by that."
