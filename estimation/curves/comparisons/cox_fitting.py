"""Fits a job's Cox models: one for any way to end, and one for each cause."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import FloatArray, IntArray
from estimation.curves.comparisons.cox_checks import (
    Findings,
    check_size,
    identified,
    levels_freedom,
    proportional_hazards,
    warn_of_few_events,
    withhold_infinite,
)
from estimation.curves.comparisons.cox_statistic import (
    CoxCoefficients,
    inverse_information,
)
from estimation.curves.comparisons.cox_terms import ModelTerms, model_terms
from estimation.curves.comparisons.weighting import Weighting
from estimation.curves.job import Job
from estimation.results import CovariateTest, Notice, Regression
from estimation.settings import CoxOptions
from estimation.survival.cox import CoxModel
from estimation.survival.risk_sets import RiskSets


@dataclass(frozen=True)
class FittedCox:
    cause: str | None
    point: Regression
    notices: tuple[Notice, ...]
    fitted: tuple[int, ...] = ()  # the terms in the model, to which the variances belong
    freedom: int | None = None  # the design's, plus one, less the terms; None without a design
    # At most one of these: the design's variance to come, or that of a simple random sample.
    statistic: CoxCoefficients | None = None
    covariance: FloatArray | None = None


def fit_regressions(job: Job, options: CoxOptions) -> tuple[FittedCox, ...]:
    rows, sample, risk_sets = job.whole.rows, job.whole.sample, job.whole.risk_sets
    if not (at_risk := sample.ever_at_risk).all():
        rows, sample = rows[at_risk], sample.take(np.flatnonzero(at_risk))
        risk_sets = RiskSets.of(sample.time, sample.event, sample.entry, sample.cause)
    terms = model_terms(sample.covariates, job.problem.variables, dict(options.reference))
    model = CoxModel(risk_sets, terms.values, options.ties, count=sample.count)
    return tuple(
        _fit(job, rows, replace(model, cause=cause), terms, name)
        for cause, name in ((None, None), *enumerate(job.problem.causes))
    )


def _fit(
    job: Job, rows: IntArray, model: CoxModel, given: ModelTerms, cause: str | None
) -> FittedCox:
    problem, weighting = job.problem, Weighting.of(job, rows)
    weight = weighting.weight
    found, units = Findings(cause, list(given.terms)), problem.sample.units[rows]
    ended = int(units @ model.times.event)
    is_plain = (
        problem.sample.design.is_simple
        and problem.sample.responded is None
        and not problem.margins
        and problem.settings.variance_method is None
    )
    design_freedom = None if is_plain else job.survey.degrees_of_freedom(rows)

    def point(tests: Iterable[CovariateTest] = ()) -> Regression:
        method = _describe(job, model, cause) + weighting.in_words
        return Regression(
            tuple(found.terms), model.ties, given.reference, ended, method, (), tuple(tests)
        )

    if weight.min() < 0:
        message = (
            f"A model of {found.covariates} cannot take negative weights. Set "
            'population.margins_method to "raking".'
        )
        found.withhold(range(len(found.terms)), Notice("regression_not_estimable", message))
        return FittedCox(cause, point(), tuple(found.notices))

    kept = identified(model, weight, found) if ended > 1 else list(range(len(found.terms)))
    check_size(found, len(kept), ended, design_freedom)
    if all(term.reason for term in found.terms):
        return FittedCox(cause, point(), tuple(found.notices))

    if len(kept) < len(model.terms):
        model = replace(model, terms=model.terms[kept])
    fit = model.fit(weight)
    inverse = inverse_information(fit.information)
    withhold_infinite(fit, inverse, kept, found)
    freedom = None if design_freedom is None else design_freedom + 1 - len(kept)
    by_term = (
        [freedom] * len(kept)
        if freedom is None
        else levels_freedom(job, rows, model, kept, found, freedom)
    )
    for at, coefficient, own in zip(kept, fit.coefficients.tolist(), by_term, strict=True):
        if found.terms[at].reason is None:
            with np.errstate(over="ignore"):
                ratio = float(np.exp(coefficient))
            found.terms[at] = replace(
                found.terms[at], coefficient=coefficient, hazard_ratio=ratio, degrees_of_freedom=own
            )
    warn_of_few_events(found, model, kept, units)
    tests = list(proportional_hazards(job.survey, weighting, fit, inverse, kept, found, freedom))
    fitted = FittedCox(cause, point(tests), tuple(found.notices), tuple(kept), freedom)
    if problem.settings.interval is None:
        return fitted
    if is_plain:
        return replace(fitted, covariance=inverse)
    return replace(fitted, statistic=CoxCoefficients(weighting, model, fit.coefficients, inverse))


def _describe(job: Job, model: CoxModel, cause: str | None) -> str:
    hazard = "hazard" if cause is None else f"cause-specific hazard of {cause}"
    late = " and late entry" if model.risk_sets.entry is not None else ""
    text = f"Cox's model of the {hazard}, with {model.ties.title()}'s handling of ties{late}."
    if job.problem.settings.censoring_weights:
        text += " It allows for censoring that depends on its covariates, without weights."
    return text
