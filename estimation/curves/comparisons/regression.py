"""A job's Cox regression: hazard ratios with their limits, and joint tests."""

from dataclasses import asdict, dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from estimation.arrays import FloatArray
from estimation.curves.comparisons.cox_fitting import FittedCox, fit_regressions
from estimation.curves.comparisons.cox_statistic import KEY
from estimation.curves.job import Analysis, Job
from estimation.results import (
    ChiSquare,
    CovariateTest,
    Regression,
    Result,
    Term,
    with_fields_of_cause,
    with_warning,
)
from estimation.variance.statistic import Key, Spread, Statistic
from estimation.variance.wald import wald_test

_NO_VARIANCE = "The design shows no variance in this coefficient."


@dataclass(frozen=True)
class CoxRegression(Analysis):
    models: tuple[FittedCox, ...]

    @property
    def statistics(self) -> tuple[Statistic, ...]:
        return tuple(model.statistic for model in self.models if model.statistic)

    def apply(self, result: Result, spreads: list[dict[Key, Spread]]) -> Result:
        remaining = iter(spreads)
        for model in self.models:
            regression = model.point
            if model.statistic is not None:
                spread = next(remaining)[KEY]
                covariance = spread.covariance() * (spread.variance > 0)
                source = f"The variance is from {spread.source}."
                regression = _with_variances(model, covariance, source, result.confidence)
            elif model.covariance is not None:
                source = "The variance is the inverse of the information."
                regression = _with_variances(model, model.covariance, source, result.confidence)
            result = with_fields_of_cause(result, None, model.cause, regression=regression)
            for notice in model.notices:
                result = with_warning(result, None, notice)
        return result


def plan_regression(job: Job) -> CoxRegression | None:
    options = job.problem.settings.regression
    return None if options is None else CoxRegression(fit_regressions(job, options))


def _with_variances(
    model: FittedCox, covariance: FloatArray, source: str, confidence: float
) -> Regression:
    point, place = model.point, {term: at for at, term in enumerate(model.fitted)}
    terms = [
        term if term.reason else _with_limits(term, covariance[place[at], place[at]], confidence)
        for at, term in enumerate(point.terms)
    ]
    tests = []
    for name in point.reference:
        own = [at for at, term in enumerate(terms) if term.covariate == name]
        outcome = ChiSquare(reason=next(filter(None, (terms[at].reason for at in own)), None))
        if outcome.reason is None:
            places = [place[at] for at in own]
            outcome = wald_test(
                np.array([terms[at].coefficient for at in own]),
                covariance[np.ix_(places, places)],
                model.freedom and model.freedom + len(own) - 1,
            )
        tests.append(CovariateTest(**asdict(outcome), covariate=name))
    return replace(point, terms=tuple(terms), tests=tuple(tests), method=f"{point.method} {source}")


def _with_limits(term: Term, variance: float, confidence: float) -> Term:
    if not variance > 0:
        return replace(term, reason=_NO_VARIANCE)
    error, tail_area, freedom = (
        float(np.sqrt(variance)),
        (1 - confidence) / 2,
        term.degrees_of_freedom,
    )
    ratio = -abs(term.coefficient) / error
    reach, p_value = (
        (ndtri(tail_area), ndtr(ratio))
        if freedom is None
        else (stdtrit(freedom, tail_area), stdtr(freedom, ratio))
    )
    with np.errstate(over="ignore"):
        lower, upper = np.exp(term.coefficient + reach * error * np.array([1, -1])).tolist()
    return replace(term, standard_error=error, lower=lower, upper=upper, p_value=2 * float(p_value))
