"""Assembles a result from a job's fits, before any interval is added."""

from dataclasses import replace
from functools import cache
from importlib.metadata import version

import numpy as np

from estimation.arrays import FloatArray
from estimation.curves.diagnostics import diagnose, domain_notices, request_notices
from estimation.curves.job import Job
from estimation.curves.late_entry import conditional_on
from estimation.estimators.fit import Distribution
from estimation.problem import Frame
from estimation.results import (
    Cause,
    Conditional,
    Domain,
    Estimate,
    Notice,
    Quantile,
    RestrictedMean,
    Result,
    RiskTable,
)
from estimation.settings import DEFAULT_BOOTSTRAP, Bandwidths
from estimation.survey.groups import Group
from estimation.survival.smoothing import smooth_curve

MOST_RISK_TABLE_STEPS = 60
NAN = float("nan")
NOBODY = "No sampled unit with an observed time is in this domain."


def summarise(job: Job) -> Result:
    problem, whole, settings = job.problem, job.whole, job.problem.settings
    figures, notices = diagnose(job, whole)
    domains = {group.name: _domain(job, group) for group in job.groups if group.name is not None}
    return Result(
        times=job.times,
        estimates=_estimates(job, whole),
        counts=whole.counts,
        at_risk=_at_risk(whole, job.times),
        weighted_at_risk=_weighted_at_risk(job, whole, job.times),
        risk_table=risk_table(job, whole),
        end_of_follow_up=whole.end_of_follow_up,
        covariates=tuple(variable.name for variable in problem.variables),
        bandwidths=_bandwidths(job, whole),
        times_given=settings.times is not None,
        bandwidths_given=settings.bandwidths is not None,
        tail=settings.tail,
        interval=settings.interval,
        confidence=settings.confidence,
        bootstrap=settings.interval
        and (settings.bootstrap or DEFAULT_BOOTSTRAP[settings.interval]),
        replication=None,
        censoring_weights=settings.censoring_weights,
        seed=settings.seed,
        version=_version(),
        warnings=(*problem.warnings, *notices, *request_notices(job), *domain_notices(domains)),
        diagnostics=figures,
        where=problem.where,
        domains=domains,
        causes=_causes(job, whole),
        conditional=_conditional(job),
        late_entry=problem.sample.entry is not None,
        given_survival_to=settings.given_survival_to,
        conditional_on=conditional_on(whole.sample),
        window=problem.window,
        unit=problem.unit,
        from_dates=problem.from_dates,
    )


def estimate_of(job: Job, group: Group, distribution: Distribution, method: str) -> Estimate:
    """What is reported of a curve, without its limits."""
    settings, horizon, smoothed = job.problem.settings, job.horizon(group), None
    if settings.smooth:
        bandwidth = settings.smoothing_bandwidth
        smoothed = smooth_curve(distribution.cdf, group.sample, job.times, bandwidth)
    return replace(
        unknown_estimate(job, method),
        cdf=np.clip(distribution.cdf(job.times), 0.0, 1.0),
        quantiles=tuple(_quantile(distribution, p, group) for p in settings.quantiles),
        restricted_mean=RestrictedMean(
            horizon, distribution.restricted_mean(horizon), NAN, NAN, NAN
        ),
        smoothed=smoothed,
    )


@cache
def _version() -> str:
    return version("survcdf")


def _estimates(job: Job, group: Group) -> dict[str, Estimate]:
    fits = job.fits[group.name]
    return {
        name: estimate_of(job, group, fits[name].distribution, fits[name].method)
        for name in job.problem.settings.estimators
    }


def _causes(job: Job, group: Group) -> dict[str, Cause]:
    causes, fits = {}, job.fits.get(group.name)
    for position, cause in enumerate(job.problem.causes):
        estimates: dict[str, Estimate] = {}
        for name in job.problem.settings.estimators:
            estimate = unknown_estimate(job, NOBODY)
            if fits:
                estimate = estimate_of(job, group, fits[name].causes[position], fits[name].method)
            estimates[name] = replace(estimate, time_lost=estimate.restricted_mean.time_lost())
        causes[cause] = Cause(
            estimates, int(group.sample.units @ group.risk_sets.ends_by(position))
        )
    return causes


def _quantile(distribution: Distribution, p: float, group: Group) -> Quantile:
    value = distribution.quantile(p)
    ends_censored = not group.sample.has_intervals and group.risk_sets.ends_censored
    return Quantile(
        p, value, NAN, NAN, quantile_reason(p, value, group.end_of_follow_up, ends_censored)
    )


def quantile_reason(p: float, value: float, end: float, has_assumed_tail: bool) -> str | None:
    """Why a quantile is unknown or doubtful, where follow-up stops at `end`."""
    if np.isnan(value):
        return f"The curve does not reach {p:g} by the end of follow-up, at {end:g}."
    if has_assumed_tail and value >= end:
        return f"The data end at {end:g}: this value rests on the assumed tail."
    return None


def unknown_estimate(job: Job, why: str) -> Estimate:
    cdf, lower, upper, bias, variance, error = np.full((6, job.times.size), np.nan)
    quantiles = tuple(Quantile(p, NAN, NAN, NAN, why) for p in job.problem.settings.quantiles)
    mean = RestrictedMean(NAN, NAN, NAN, NAN, NAN)
    return Estimate(cdf, lower, upper, bias, variance, error, quantiles, mean, why, None)


def _domain(job: Job, group: Group) -> Domain:
    if group.name in job.fits:
        estimates, notices = _estimates(job, group), diagnose(job, group)[1]
    else:
        estimates = dict.fromkeys(job.problem.settings.estimators, unknown_estimate(job, NOBODY))
        notices = (Notice("empty_domain", NOBODY),)
    return Domain(
        estimates=estimates,
        counts=group.counts,
        at_risk=_at_risk(group, job.times),
        weighted_at_risk=_weighted_at_risk(job, group, job.times),
        risk_table=risk_table(job, group),
        end_of_follow_up=group.end_of_follow_up,
        bandwidths=_bandwidths(job, group),
        warnings=notices,
        causes=_causes(job, group),
        conditional_on=conditional_on(group.sample),
    )


def _bandwidths(job: Job, group: Group) -> Bandwidths | None:
    fits = job.fits.get(group.name, {}).values()
    return next((fit.bandwidths for fit in fits if fit.bandwidths), None)


def risk_table(job: Job, group: Group) -> RiskTable:
    """At the multiples, up to the end of follow-up, of 1 or 5 times a power of ten."""
    times, last = np.zeros(1), job.whole.end_of_follow_up
    if last > 0:
        steps = np.array([1, 5, 10]) * 10 ** np.floor(np.log10(last / MOST_RISK_TABLE_STEPS))
        step = steps[np.argmax(last / steps <= MOST_RISK_TABLE_STEPS + 1e-9)]
        times = step * np.arange(int(last / step + 1e-9) + 1)
    return RiskTable(times, _at_risk(group, times), _weighted_at_risk(job, group, times))


def _at_risk(group: Group, times: FloatArray) -> FloatArray:
    return group.at_risk_at(group.sample.units, times)


def _weighted_at_risk(job: Job, group: Group, times: FloatArray) -> FloatArray | None:
    sample = job.problem.sample
    if sample.design.weight is None and sample.responded is None:
        return None
    # With late entry the sums cancel, and would leave rounding errors where nobody is at risk.
    return np.where(_at_risk(group, times) > 0, group.at_risk_at(group.weight, times), 0)


def _conditional(job: Job) -> tuple[Conditional, ...]:
    settings, whole = job.problem.settings, job.whole
    if not settings.conditional_at:
        return ()
    from estimation.estimators.model_based.fit import ModelBasedFit, fit_model_based  # loads numba

    fitted = job.fits[None].get("model_based")
    model = fitted and fitted.distribution
    if not isinstance(model, ModelBasedFit):
        nobody = Frame(whole.sample.covariates[:0], np.empty(0))
        model = fit_model_based(
            whole.sample, nobody, whole.variables, settings.bandwidths, settings.tail
        )
    return tuple(model.conditional(row, job.times) for row in settings.conditional_at)
