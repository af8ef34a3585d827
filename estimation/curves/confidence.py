"""Calibrated intervals for every group's curves, and the differences between domains."""

from dataclasses import dataclass, replace

import numpy as np

from estimation import tuning
from estimation.arrays import FloatArray, IntArray
from estimation.curves.job import Analysis, Job, thinned
from estimation.estimators.fit import Fit
from estimation.results import (
    Difference,
    Estimate,
    Notice,
    Result,
    estimates_of,
    with_estimates,
    with_warning,
)
from estimation.survey.groups import Group
from estimation.survival.step_function import StepCurve
from estimation.variance.curves import REFERENCE, CurveStatistic
from estimation.variance.differences import Limited, difference, pairs_to_compare
from estimation.variance.intervals import CurveLimits
from estimation.variance.limits import band_tail_area
from estimation.variance.precision import Baseline, precisions
from estimation.variance.statistic import Key, Spread, Statistic

# A band over more times than this takes its width from an even selection of them.
MOST_BAND_TIMES = 300
PAPER_ESTIMATORS = ("kaplan_meier", "model_based")

_NO_FREEDOM = Notice(
    "variance_not_estimable",
    "These units lie in one cluster, or one in each stratum, so the design shows no variance and "
    "there are no intervals.",
)


@dataclass(frozen=True)
class GroupCurves:
    """Some of one group's estimates, and what turns their spreads into limits."""

    domain: str | None
    serves: dict[str, str]  # the curve behind each estimator
    statistic: CurveStatistic
    pooled_at: IntArray  # the places in the grid that do not depend on the times asked for
    baseline: Baseline
    horizons: dict[str, float]
    observed_until: float

    def places(self, times: FloatArray) -> IntArray:
        """In the grid."""
        grid_times = self.statistic.curves.knots[self.statistic.grid]
        return StepCurve(grid_times, grid_times).positions(times) - 1

    def with_limits(self, result: Result, spreads: dict[Key, Spread]) -> Result:
        if self.baseline.degrees_of_freedom < 1 < self.baseline.size:
            return with_warning(result, self.domain, _NO_FREEDOM)
        curves, grid = self.statistic.curves, self.statistic.grid
        estimates, places = estimates_of(result, self.domain), self.places(result.times)
        precision = precisions(self.statistic, spreads, self.baseline, self.pooled_at)
        known = ~np.isnan(estimates[next(iter(self.serves))].cdf)
        # A smoother curve's own correlations would give a narrower band, but one that covers too
        # little: they show neither its bias nor the noise in its variances.
        covariance = spreads[REFERENCE].select(thinned(places[known], MOST_BAND_TIMES)).covariance()
        band_area = band_tail_area(covariance, result.confidence, result.seed)
        changed = {}
        for estimator, name in self.serves.items():
            own, unbiased = (
                curves.estimates[key] for key in (name, curves.unbiased.get(name, name))
            )
            limits = CurveLimits(
                StepCurve(curves.knots, own),
                StepCurve(curves.knots, own + tuning.BIAS_ALLOWANCE * (unbiased - own)),
                grid,
                precision[name],
                self.baseline,
                self.observed_until,
                self.horizons[name],
                result.confidence,
            )
            estimate = limits.apply(estimates[estimator], result.times, band_area)
            changed[estimator] = replace(
                estimate,
                bias=np.where(known, spreads[name].bias[places], np.nan),
                method=estimate.method + self._gain(name, estimate),
                interval_method=self._describe(name, spreads[name].source),
            )
        return with_estimates(result, self.domain, changed)

    def _describe(self, name: str, source: str) -> str:
        baseline = self.baseline
        if baseline.design_effect is not None:
            freedom = baseline.degrees_of_freedom
            text = f"the variance from {source}, with {freedom:,} degrees of freedom"
        elif name == REFERENCE:
            text = "Greenwood's variance"
        else:
            text = f"Greenwood's variance, times the estimator's ratio to it from {source}"
        corrected = " and a finite population correction" if baseline.sampled_share else ""
        return f"beta limits on {text}{corrected}"

    def _gain(self, name: str, estimate: Estimate) -> str:
        if name == REFERENCE or self.statistic.ignores_design:
            return ""
        return (
            f" It is about as precise as Kaplan-Meier on {estimate.effective_sample_size:,.0f} "
            f"units; {self.baseline.size:,} were sampled."
        )


@dataclass(frozen=True)
class Confidence(Analysis):
    parts: tuple[GroupCurves, ...]
    # Domains of a simple random sample are uncorrelated; replicates would only add noise.
    domains_are_independent: bool

    @property
    def statistics(self) -> tuple[Statistic, ...]:
        return tuple(part.statistic for part in self.parts)

    def apply(self, result: Result, spreads: list[dict[Key, Spread]]) -> Result:
        reported: dict[tuple[str | None, str], Spread] = {}
        for part, spread in zip(self.parts, spreads, strict=True):
            result = part.with_limits(result, spread)
            if not self.domains_are_independent and part.domain is not None:
                for estimator, name in part.serves.items():
                    reported[part.domain, estimator] = spread[name].select(
                        part.places(result.times)
                    )
        return replace(result, differences=domain_differences(result, reported))


def plan_confidence(job: Job) -> Confidence:
    settings, parts = job.problem.settings, []
    for group in job.groups if settings.interval else ():
        fits = job.fits.get(group.name, {})
        by_curves: dict[int, dict[str, Fit]] = {}
        for name in settings.estimators if fits else ():
            if not (name in PAPER_ESTIMATORS and has_paper_interval(job, group)):
                by_curves.setdefault(id(fits[name].curves), {})[name] = fits[name]
        parts += [_group_curves(job, group, served) for served in by_curves.values()]
    return Confidence(tuple(parts), job.problem.is_simple)


def has_paper_interval(job: Job, group: Group) -> bool:
    """The paper's bootstrap builds its populations from the group's frame."""
    return (
        job.problem.settings.interval == "paper" and group.frame is not None and group.rows.size > 0
    )


def _group_curves(job: Job, group: Group, fits: dict[str, Fit]) -> GroupCurves:
    curves = next(iter(fits.values())).curves
    last_steps = {fit.curve: fit.distribution.last_step for fit in fits.values()}
    horizons = {
        name: min(job.horizon(group), last_steps.get(name, group.end_of_follow_up))
        for name in curves.estimates
    }
    steps = StepCurve(curves.knots, curves.knots)
    grid = np.arange(curves.knots.size)
    widths = {name: steps.widths(horizon) for name, horizon in horizons.items()}
    size, freedom, design_effect = group.counts.n, group.counts.n - 1, None
    if not curves.ignores_design:
        freedom = job.survey.degrees_of_freedom(group.rows)
        if not job.problem.is_simple:
            fraction = job.problem.sample.design.sampling_fraction
            unsampled = 1.0 if fraction is None else 1 - float(np.min(fraction))
            design_effect = unsampled * size / group.effective_size
    greenwood = group.greenwood.take(group.risk_sets.knot_of(curves.knots))
    return GroupCurves(
        domain=group.name,
        serves={name: fit.curve for name, fit in fits.items()},
        statistic=CurveStatistic(group.rows, curves, grid, widths),
        pooled_at=grid,
        baseline=Baseline(greenwood, size, group.sampled_share, freedom, design_effect),
        horizons=horizons,
        observed_until=group.end_of_follow_up if group.risk_sets.ends_censored else np.inf,
    )


def domain_differences(
    result: Result, spreads: dict[tuple[str | None, str], Spread]
) -> tuple[Difference, ...]:
    """`spreads`, by domain and estimator, show how domains that share clusters are correlated."""
    domains, found = result.domains, []
    for first, second in pairs_to_compare([name for name in domains if domains[name].counts.n]):
        for estimator, one in domains[first].estimates.items():
            other = domains[second].estimates[estimator]
            ours, theirs = spreads.get((first, estimator)), spreads.get((second, estimator))
            gap = difference(
                Limited(one.cdf, one.lower, one.upper, one.standard_error),
                Limited(other.cdf, other.lower, other.upper, other.standard_error),
                ours.correlations(theirs)
                if ours and theirs and ours.source == theirs.source
                else 0.0,
            )
            lower, upper = np.clip([gap.lower, gap.upper], -1.0, 1.0)
            found.append(
                Difference(first, second, estimator, gap.value, lower, upper, gap.standard_error)
            )
    return tuple(found)
