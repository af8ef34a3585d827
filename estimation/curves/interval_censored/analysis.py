"""All that a job with intervals adds to its curves: what is not identified, limits, comparisons."""

from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import FloatArray
from estimation.curves.confidence import NO_FREEDOM
from estimation.curves.interval_censored.differences import Side, difference_of
from estimation.curves.interval_censored.identification import (
    identification_notice,
    not_identified,
    with_identification,
)
from estimation.curves.interval_censored.limits import AREAS, GroupLimits, group_limits
from estimation.curves.interval_censored.logrank import logrank_tests
from estimation.curves.job import Analysis, Job
from estimation.estimators.turnbull import NAME, Turnbull
from estimation.results import (
    LogRank,
    NotIdentified,
    Result,
    estimates_of,
    with_estimates,
    with_warning,
)
from estimation.survey.groups import Group
from estimation.variance.differences import pairs_to_compare
from estimation.variance.statistic import Key, Spread, Statistic


@dataclass(frozen=True)
class _Part:
    domain: str | None
    unknown: NotIdentified
    own_mean: float  # at its own horizon
    mean: tuple[float, float]  # at the domains' common horizon, and its lower bound
    limits: GroupLimits | None


@dataclass(frozen=True)
class IntervalAnalysis(Analysis):
    parts: tuple[_Part, ...]
    horizon: float  # common to the domains
    is_simple: bool
    tests: tuple[LogRank, ...] = ()

    @property
    def statistics(self) -> tuple[Statistic, ...]:
        return tuple(part.limits.statistic for part in self.parts if part.limits)

    def apply(self, result: Result, spreads: list[dict[Key, Spread]]) -> Result:
        remaining, sides = iter(spreads), {}
        for part in self.parts:
            estimate = estimates_of(result, part.domain)[NAME]
            estimate = with_identification(estimate, part.unknown, part.own_mean)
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
        return replace(result, differences=tuple(differences), tests=self.tests)

    def _method(self, limits: GroupLimits) -> str:
        if self.is_simple:
            return "likelihood-ratio limits"
        freedom = f"{limits.degrees_of_freedom:,} degrees of freedom"
        return f"likelihood-ratio limits with a design effect on {freedom}"


def plan_intervals(job: Job) -> IntervalAnalysis:
    groups = [group for group in job.groups if group.name in job.fits]
    horizon = min(map(job.horizon, groups[1:] or groups))
    parts = tuple(_part(job, group, horizon) for group in groups)
    return IntervalAnalysis(parts, horizon, job.problem.is_simple, logrank_tests(job))


def _part(job: Job, group: Group, common: float) -> _Part:
    settings, own = job.problem.settings, job.horizon(group)
    curves, limits = job.fits[group.name][NAME].curves, None
    assert isinstance(curves, Turnbull)
    if settings.interval and (job.survey.degrees_of_freedom(group.rows) or group.counts.n == 1):
        limits = group_limits(job, group, curves, (own,) if group.name is None else (own, common))
    unknown = not_identified(curves, job.times, settings.quantiles, own)
    means = curves.masses.mean_bounds
    return _Part(group.name, unknown, means(own)[0], means(common), limits)


def _mean(part: _Part, spreads: dict[Key, Spread]) -> FloatArray:
    value, least = part.mean
    if part.limits is None:
        return np.array([value, least, value, np.nan, np.nan, np.nan])
    mean = part.limits.restricted_mean(1, spreads[AREAS])
    return np.array([value, least, value, mean.lower, mean.upper, mean.standard_error])
