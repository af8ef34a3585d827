"""All that a job with intervals adds to its curves: what is not identified, limits, differences."""

from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import FloatArray
from estimation.curves.confidence import NO_FREEDOM
from estimation.curves.interval_censored.differences import Side, difference_of
from estimation.curves.interval_censored.identification import (
    earliest_curve,
    identification_notice,
    not_identified,
    with_identification,
)
from estimation.curves.interval_censored.limits import AREAS, GroupLimits, group_limits
from estimation.curves.job import Analysis, Job
from estimation.estimators.turnbull import NAME, Turnbull
from estimation.results import NotIdentified, Result, estimates_of, with_estimates, with_warning
from estimation.survey.groups import Group
from estimation.variance.differences import pairs_to_compare
from estimation.variance.statistic import Key, Spread, Statistic


@dataclass(frozen=True)
class _Part:
    domain: str | None
    unknown: NotIdentified
    mean: tuple[float, float]  # at the domains' common horizon, and its lower bound
    limits: GroupLimits | None


@dataclass(frozen=True)
class IntervalAnalysis(Analysis):
    parts: tuple[_Part, ...]
    horizon: float  # common to the domains
    is_simple: bool

    @property
    def statistics(self) -> tuple[Statistic, ...]:
        return tuple(part.limits.statistic for part in self.parts if part.limits)

    def apply(self, result: Result, spreads: list[dict[Key, Spread]]) -> Result:
        remaining, sides = iter(spreads), {}
        for part in self.parts:
            estimate = with_identification(estimates_of(result, part.domain)[NAME], part.unknown)
            if notice := identification_notice(estimate, result.times, result.times_given):
                result = with_warning(result, part.domain, notice)
            own = next(remaining) if part.limits else {}
            if part.limits:
                estimate = part.limits.apply(estimate, own, self._method(part.limits))
            elif result.interval is not None:
                result = with_warning(result, part.domain, NO_FREEDOM)
            result = with_estimates(result, part.domain, {NAME: estimate})
            if part.domain is not None:
                sides[part.domain] = Side(part.domain, estimate, part.limits, own, _mean(part, own))
        differences = (
            difference_of(sides[first], sides[second], self.horizon, self.is_simple)
            for first, second in pairs_to_compare(list(sides))
        )
        return replace(result, differences=tuple(differences))

    def _method(self, limits: GroupLimits) -> str:
        if self.is_simple:
            return "likelihood-ratio limits"
        freedom = f"{limits.degrees_of_freedom:,} degrees of freedom"
        return f"likelihood-ratio limits with a design effect on {freedom}"


def plan_intervals(job: Job) -> IntervalAnalysis:
    groups = [group for group in job.groups if group.name in job.fits]
    horizon = min(map(job.horizon, groups[1:] or groups))
    parts = tuple(_part(job, group, horizon) for group in groups)
    return IntervalAnalysis(parts, horizon, job.problem.is_simple)


def _part(job: Job, group: Group, common: float) -> _Part:
    settings, fit, own = job.problem.settings, job.fits[group.name][NAME], job.horizon(group)
    curves, limits = fit.curves, None
    assert isinstance(curves, Turnbull)
    if settings.interval and (job.survey.degrees_of_freedom(group.rows) or group.counts.n == 1):
        limits = group_limits(job, group, curves, (own,) if group.name is None else (own, common))
    mean = fit.distribution.restricted_mean(common)
    least = earliest_curve(curves.masses).restricted_mean(common)
    unknown = not_identified(curves, job.times, settings.quantiles, own)
    return _Part(group.name, unknown, (mean, least), limits)


def _mean(part: _Part, spreads: dict[Key, Spread]) -> FloatArray:
    value, least = part.mean
    if part.limits is None:
        return np.array([value, least, value, np.nan, np.nan, np.nan])
    mean = part.limits.restricted_mean(1, spreads[AREAS])
    return np.array([value, least, value, mean.lower, mean.upper, mean.standard_error])
