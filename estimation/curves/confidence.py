"""Calibrated intervals for every group's curves, and the differences between domains."""

from dataclasses import dataclass, field, replace

import numpy as np

from estimation.arrays import FloatArray, IntArray, thinned
from estimation.curves.comparisons.means import (
    Means,
    area_knots,
    common_horizon,
    common_means,
    mean_with_limits,
)
from estimation.curves.differences import Spreads, with_differences
from estimation.curves.job import Analysis, Job, landmarks
from estimation.curves.support import planned_variance_method
from estimation.estimators.fit import Fit
from estimation.estimators.reweighted import CalibratedCurves
from estimation.results import Estimate, Notice, Result, estimates_of, with_estimates, with_warning
from estimation.survey.groups import Group
from estimation.survival.greenwood import greenwood_of_cause
from estimation.survival.step_function import StepCurve, last_knot, step_widths
from estimation.variance.curves import REFERENCE, Curves, CurveStatistic, curve_key
from estimation.variance.intervals import CurveLimits
from estimation.variance.limits import MOST_BAND_TIMES, band_tail_area
from estimation.variance.precision import Baseline, precisions
from estimation.variance.statistic import Key, Spread, Statistic

# Linearisation costs the square of the times. Past this many, the design effect is taken at an
# even selection of them, and held in between.
MOST_LINEARISED_TIMES = 500
PAPER_ESTIMATORS = ("kaplan_meier", "model_based")

NO_FREEDOM = Notice(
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
    area_at: IntArray  # the same, with those that the domains' common restricted mean needs
    baselines: dict[int | None, Baseline]  # by cause
    horizons: dict[Key, float]
    observed_until: float
    inflation: float = 1.0  # of the variances of all curves but the REFERENCE

    def places(self, times: FloatArray) -> IntArray:
        """In the grid."""
        return last_knot(self.statistic.curves.knots[self.statistic.grid], times)

    def with_limits(
        self, result: Result, spreads: dict[Key, Spread], cause: int | None
    ) -> tuple[Result, dict[str, CurveLimits]]:
        """And what gave each estimator its limits."""
        baseline, curves = self.baselines[cause], self.statistic.curves
        if baseline.degrees_of_freedom < 1 < baseline.size:
            return with_warning(result, self.domain, NO_FREEDOM), {}
        cause_name = None if cause is None else list(result.causes)[cause]
        estimates, places = estimates_of(result, self.domain, cause_name), self.places(result.times)
        plain = curve_key(REFERENCE, cause)
        spreads = {
            key: each if key == plain else replace(each, variance=self.inflation * each.variance)
            for key, each in spreads.items()
        }
        precision = precisions(self.statistic, spreads, baseline, self.pooled_at, cause)
        known = ~np.isnan(estimates[next(iter(self.serves))].cdf)
        # A smoother curve's own correlations would give a narrower band, but one that covers too
        # little: they show neither its bias nor the noise in its variances.
        banding = curve_key(curves.banded_by, cause)
        reference, banded = spreads[banding], np.unique(places[known])
        banded = thinned(banded[reference.variance[banded] > 1e-20], MOST_BAND_TIMES)
        band_area = band_tail_area(reference.select(banded).covariance(), result.confidence)
        changed, used = {}, {}
        for estimator, name in self.serves.items():
            key = curve_key(name, cause)
            used[estimator] = limits = CurveLimits(
                StepCurve(curves.knots, curves.estimates[key]),
                self.statistic.grid,
                precision[name],
                baseline,
                self.observed_until,
                self.horizons[key],
                result.confidence,
            )
            estimate = limits.apply(estimates[estimator], result.times, band_area)
            changed[estimator] = replace(
                estimate,
                bias=np.where(known, spreads[key].bias[places], np.nan),
                method=estimate.method + self._gain(name, estimate),
                interval_method=_describe(name, baseline, spreads[key].source),
            )
        return with_estimates(result, self.domain, changed, cause_name), used

    def compared(self, spread: Spread, estimate: Estimate, times: FloatArray) -> Spread:
        """In the order of `Spreads`. A quantile varies as the curve does there."""
        quantiles = np.nan_to_num([quantile.value for quantile in estimate.quantiles])
        return spread.select(np.append(self.places(np.append(times, quantiles)), -1))

    def _gain(self, name: str, estimate: Estimate) -> str:
        if name == REFERENCE or self.statistic.ignores_design:
            return ""
        return (
            f" It is about as precise as Kaplan-Meier on {estimate.effective_sample_size:,.0f} "
            f"units; {self.baselines[None].size:,} were sampled."
        )


@dataclass(frozen=True)
class Confidence(Analysis):
    parts: tuple[GroupCurves, ...]
    # Domains of a simple random sample are uncorrelated; replicates would only add noise.
    domains_are_independent: bool
    means: Means = field(default_factory=dict)

    @property
    def statistics(self) -> tuple[Statistic, ...]:
        return tuple(part.statistic for part in self.parts)

    def apply(self, result: Result, spreads: list[dict[Key, Spread]]) -> Result:
        for cause, cause_name in ((None, None), *enumerate(result.causes)):
            reported: Spreads = {}
            means = dict(self.means.get(cause_name, {}))
            for part, found in zip(self.parts, spreads, strict=True):
                result, used = part.with_limits(result, found, cause)
                for estimator, limits in used.items() if part.domain is not None else ():
                    key = str(part.domain), estimator
                    spread = found[curve_key(part.serves[estimator], cause)]
                    if key in means:
                        means[key], spread = mean_with_limits(
                            means[key], limits, spread, part.area_at
                        )
                    if not self.domains_are_independent:
                        estimate = estimates_of(result, part.domain, cause_name)[estimator]
                        reported[key] = part.compared(spread, estimate, result.times)
            result = with_differences(result, reported, cause_name, means)
        return result


def plan_confidence(job: Job) -> Confidence:
    settings, parts, common = job.problem.settings, [], common_horizon(job)
    for group in job.groups if settings.interval else ():
        fits = job.fits.get(group.name, {})
        by_curves: dict[int, dict[str, Fit]] = {}
        for name in settings.estimators if fits else ():
            by_paper = name in PAPER_ESTIMATORS and has_paper_interval(job, group)
            if not by_paper and name != "small_area":  # whose limits are its model's
                by_curves.setdefault(id(fits[name].curves), {})[name] = fits[name]
        parts += [_group_curves(job, group, served, common) for served in by_curves.values()]
    independent = job.problem.is_simple and job.survey.calibration is None
    return Confidence(tuple(parts), independent, common_means(job))


def has_paper_interval(job: Job, group: Group) -> bool:
    """The paper's bootstrap builds its populations from the group's frame."""
    return (
        job.problem.settings.interval == "paper" and group.frame is not None and group.rows.size > 0
    )


def _group_curves(job: Job, group: Group, fits: dict[str, Fit], common: float) -> GroupCurves:
    curves = next(iter(fits.values())).curves
    risk_sets, horizon = group.risk_sets, job.horizon(group)
    # Once the curve of all causes has reached 1, a later horizon adds nothing to the mean.
    last_steps: dict[Key, float] = {REFERENCE: group.end_of_follow_up}
    last_steps |= {fit.curve: fit.distribution.last_step for fit in fits.values()}
    horizons = {key: min(horizon, last_steps.get(key, horizon)) for key in curves.estimates}
    widths = {key: step_widths(curves.knots, end) for key, end in horizons.items()}

    ends = [0, curves.knots.size - 1]
    anchors = np.union1d(last_knot(curves.knots, risk_sets.knots[landmarks(group)]), ends)
    reported = np.unique(last_knot(curves.knots, job.times))
    if curves.linearisable and planned_variance_method(job.problem) == "linearisation":
        reported = thinned(reported, MOST_LINEARISED_TIMES)
    for_area = anchors
    if group.name is not None and common < horizon and not job.problem.is_simple:
        for_area = area_knots(curves.knots, anchors, common)
    grid = np.union1d(for_area, reported)

    size, freedom, design_effect = group.counts.n, group.counts.n - 1, None
    if not curves.ignores_design:
        freedom = job.survey.degrees_of_freedom(group.rows[group.sample.ever_at_risk])
        if not job.problem.is_simple:
            fraction = job.problem.sample.design.sampling_fraction
            unsampled = 1.0 if fraction is None else 1 - float(np.min(fraction))
            design_effect = unsampled * size / group.effective_size
    baselines, late = {}, risk_sets.entry is not None
    is_emptied = (group.greenwood.cdf == 1) & (group.greenwood.remaining > 0)
    emptied_at = float(risk_sets.knots[is_emptied].min(initial=np.inf))
    for cause in (None, *range(len(job.problem.causes))):
        plain = group.greenwood
        if cause is not None:
            plain = greenwood_of_cause(risk_sets, group.sample.units, cause)
        if curves.knots is not risk_sets.knots:
            plain = plain.take(risk_sets.knot_of(curves.knots))
        baselines[cause] = Baseline(
            plain, size, group.sampled_share, freedom, design_effect, late, emptied_at
        )
    return GroupCurves(
        domain=group.name,
        serves={name: fit.curve for name, fit in fits.items()},
        statistic=curves.statistic(group.rows, grid, widths),
        pooled_at=np.searchsorted(grid, anchors),
        area_at=np.searchsorted(grid, for_area),
        baselines=baselines,
        horizons=horizons,
        observed_until=group.end_of_follow_up if risk_sets.ends_censored else np.inf,
        inflation=_inflation(job, curves),
    )


def _inflation(job: Job, curves: Curves) -> float:
    """(n - 1) / (n - k): residuals from k calibrated totals are too small, as a regression's are.
    The jackknife and published replicates already allow for that."""
    if not isinstance(curves, CalibratedCurves):
        return 1.0
    if planned_variance_method(job.problem) in ("jackknife", "published"):
        return 1.0
    n = float(job.whole.sample.units.sum())
    return max(n - 1, 1) / max(n - curves.calibration.rank, 1)


def _describe(name: str, baseline: Baseline, source: str) -> str:
    if baseline.design_effect is not None:
        text = (
            f"the variance from {source}, with {baseline.degrees_of_freedom:,} degrees of freedom"
        )
    elif name == REFERENCE:
        text = "Greenwood's variance"
    else:
        text = f"Greenwood's variance, times the estimator's ratio to it from {source}"
    corrected = " and a finite population correction" if baseline.sampled_share else ""
    return f"beta limits on {text}{corrected}"
