"""One group's limits. They hold wherever within its cells the mass lies."""

from bisect import bisect_left
from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import FloatArray, IntArray, thinned
from estimation.curves.job import Job
from estimation.estimators.turnbull import NAME, Turnbull
from estimation.results import Band, Estimate, Quantile, RestrictedMean
from estimation.survey.groups import Group
from estimation.survival.influence import Influence
from estimation.survival.step_function import LEVEL_SLACK, step_widths
from estimation.survival.turnbull import Masses, turnbull_influence
from estimation.variance.intervals import no_upper_limit
from estimation.variance.likelihood_ratio import MOST_TIMES, LikelihoodLimits
from estimation.variance.limits import band_tail_area, lower_limit, upper_limit
from estimation.variance.statistic import Key, Spread, Statistic

# A mean with no variance takes the area under the curve's limits, at this many times.
TIMES_FOR_AREA = 12
AREAS = "areas"


@dataclass(frozen=True)
class TurnbullStatistic(Statistic):
    """The curve at `cuts`, and for each horizon the area under it and under its upper bound."""

    rows: IntArray
    curves: Turnbull
    cuts: IntArray
    widths: FloatArray  # (horizons, knots)

    def __call__(self, weight: FloatArray) -> dict[Key, FloatArray]:
        own = weight[self.rows]
        if not own.sum() > 0:
            return {}
        masses = self.curves.intervals.fit(own, self.curves.masses)
        areas = self.widths @ masses.least[1::2], self.widths @ masses.most[2::2]
        return {NAME: masses.least[self.cuts], AREAS: np.column_stack(areas).ravel()}

    @property
    def linearisable(self) -> bool:
        return True

    def influence(self, weight: FloatArray) -> dict[Key, Influence]:
        masses, size = self.curves.masses, self.curves.masses.levels.size
        levels = masses.passed[1::2], masses.entered[2::2]
        areas = [np.bincount(level, widths, size) for widths in self.widths for level in levels]
        points = (np.arange(size)[:, None] == masses.passed[self.cuts]).astype(np.float64)
        return {
            key: turnbull_influence(self.curves.intervals, masses, weight[self.rows], v).placed(
                self.rows
            )
            for key, v in ((NAME, points), (AREAS, np.column_stack(areas).astype(np.float64)))
        }


@dataclass(frozen=True)
class GroupLimits:
    statistic: TurnbullStatistic
    places: IntArray  # of the reported times, among the statistic's cuts
    pointwise: Band
    band: Band
    quantiles: FloatArray  # (quantiles, 2)
    horizons: tuple[float, ...]
    area_limits: FloatArray  # (horizons, 2): of the restricted mean, from the curve's limits
    correction: FloatArray  # of the variance at the reported times
    inflation: float  # of the mean's variance, for its limits
    tail_area: float
    degrees_of_freedom: int

    def apply(self, estimate: Estimate, spreads: dict[Key, Spread], method: str) -> Estimate:
        known, spread = ~np.isnan(estimate.cdf), spreads[NAME]
        variance = np.where(known, spread.variance[self.places] * self.correction, np.nan)
        pointwise, band = (
            Band(*np.where(known, [each.lower, each.upper], np.nan))
            for each in (self.pointwise, self.band)
        )
        return replace(
            estimate,
            lower=pointwise.lower,
            upper=pointwise.upper,
            band=band,
            variance=variance,
            standard_error=np.sqrt(variance),
            bias=np.where(known, spread.bias[self.places], np.nan),
            quantiles=tuple(map(_with_limits, estimate.quantiles, self.quantiles)),
            restricted_mean=self.restricted_mean(0, spreads[AREAS]),
            interval="calibrated",
            interval_method=f"{method}; standard errors from {spread.source}",
            degrees_of_freedom=self.degrees_of_freedom,
        )

    def restricted_mean(self, which: int, areas: Spread) -> RestrictedMean:
        """At one of the horizons. Each of its two bounds gives the limit on its side."""
        horizon, masses = self.horizons[which], self.statistic.curves.masses
        bounds = np.array(masses.mean_bounds(horizon))
        if np.isnan(bounds[0]):
            return RestrictedMean(horizon, *[float("nan")] * 4)
        variances, (lower, upper) = areas.variance[2 * which :][:2], self.area_limits[which]
        last = np.inf if masses.ends[-1] == np.inf else float(masses.knots[-1])
        span = min(horizon, last)  # The curve is 1 after that.
        share = np.clip(bounds / span, 0.0, 1.0) if span else np.zeros(2)
        binomial = share * (1 - share)
        varies = (binomial > LEVEL_SLACK) & (variances > (LEVEL_SLACK * span) ** 2)
        unit_variance = variances * self.inflation / np.where(varies, span**2 * binomial, 1.0)
        if varies[0]:
            upper = span * upper_limit(share[0], unit_variance[0], self.tail_area)
        if varies[1]:
            lower = span * lower_limit(share[1], unit_variance[1], self.tail_area)
        value, least = bounds.tolist()
        limits = min(float(lower), least), max(float(upper), value)
        return RestrictedMean(horizon, value, *limits, float(variances[0] ** 0.5))


def group_limits(
    job: Job, group: Group, curves: Turnbull, horizons: tuple[float, ...]
) -> GroupLimits:
    settings, intervals, masses = job.problem.settings, curves.intervals, curves.masses
    fraction = job.problem.sample.design.sampling_fraction
    sampled = 0.0 if fraction is None else float(np.mean(fraction))
    limits = LikelihoodLimits.of(intervals, masses, group, job.survey, sampled)
    tail_area = band_area = (1 - settings.confidence) / 2
    if limits.spread is not None:
        varied = limits.spread.select(np.flatnonzero(limits.spread.variance > 1e-20))
        band_area = band_tail_area(varied.covariance(), settings.confidence)

    below, above = intervals.cuts(job.times)
    lower, places, cuts = _one_side(limits, below, False, tail_area, band_area)
    upper = _one_side(limits, above, True, tail_area, band_area)[0]
    lower, upper = np.minimum(lower, masses.least[below]), np.maximum(upper, masses.most[above])
    widths = np.array([step_widths(intervals.knots, horizon) for horizon in horizons])
    size = group.counts.n
    return GroupLimits(
        statistic=TurnbullStatistic(group.rows, curves, cuts, widths),
        places=places,
        pointwise=Band(lower[0], upper[0]),
        band=Band(lower[1], upper[1]),
        quantiles=np.array([_crossings(limits, p, tail_area) for p in settings.quantiles]),
        horizons=horizons,
        area_limits=np.array([_area_limits(limits, horizon, tail_area) for horizon in horizons]),
        correction=limits.correction[masses.passed[below]],
        inflation=limits.caution * limits.inflation(tail_area) * size / max(size - 2, 1),
        tail_area=tail_area,
        degrees_of_freedom=limits.degrees_of_freedom,
    )


def _one_side(
    limits: LikelihoodLimits, wanted: IntArray, is_upper: bool, tail_area: float, band_area: float
) -> tuple[FloatArray, IntArray, IntArray]:
    """(2, wanted): the limit and the band's; then the places of `wanted` in the cuts computed."""
    cuts = thinned(np.unique(wanted), MOST_TIMES)
    found = np.array(
        [limits.with_band(cut, is_upper, tail_area, band_area) for cut in cuts.tolist()]
    )
    # Limits rise with time, like the curve. They are only ever widened to do so.
    if is_upper:
        found, places = np.maximum.accumulate(found), np.searchsorted(cuts, wanted)
    else:
        found = np.minimum.accumulate(found[::-1])[::-1]
        places = np.searchsorted(cuts, wanted, side="right") - 1
    return found[places].T, places, cuts


def _crossings(limits: LikelihoodLimits, p: float, tail_area: float) -> tuple[float, float]:
    """The times at which the curve's limits reach p (Brookmeyer and Crowley, 1982)."""
    masses: Masses = limits.masses
    level, last = p - LEVEL_SLACK, masses.least.size - 1

    def reaches(cut: int, is_upper: bool) -> bool:
        return limits.limit(cut, is_upper, tail_area) >= level

    surely, never = int(np.searchsorted(masses.most, level)), np.searchsorted(masses.least, level)
    first = bisect_left(range(last), True, 1, surely, key=lambda cut: reaches(cut, True))
    knots = range(masses.knots.size)
    knot = bisect_left(knots, True, int(never) // 2, key=lambda k: reaches(2 * k + 1, False))
    return float(masses.knots[(first - 1) // 2]), float(np.append(masses.knots, np.nan)[knot])


def _area_limits(limits: LikelihoodLimits, horizon: float, tail_area: float) -> FloatArray:
    """Each stretch takes the lower limit at its start, and the upper just before its end."""
    knots = limits.masses.knots
    starts = thinned(np.flatnonzero(knots <= horizon), TIMES_FOR_AREA)
    ends = np.append(starts[1:], starts[-1] + 1)
    widths = np.diff(knots[starts], append=horizon)
    upper = [limits.limit(2 * knot, True, tail_area) for knot in ends.tolist()]
    lower = [limits.limit(2 * knot + 1, False, tail_area) for knot in starts.tolist()]
    return np.asarray(horizon - np.array([upper, lower]) @ widths)


def _with_limits(quantile: Quantile, limits: FloatArray) -> Quantile:
    earliest, latest = limits.tolist()
    reason = quantile.reason
    if not np.isnan(quantile.value):
        earliest, latest = min(earliest, quantile.value), float(np.maximum(latest, quantile.value))
        if np.isnan(latest):
            reason = f"{reason or ''} {no_upper_limit(quantile.p)}".strip()
    return replace(quantile, lower=earliest, upper=latest, reason=reason)
