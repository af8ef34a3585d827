"""Adds calibrated limits to an estimate: its curve, band, quantiles and restricted mean."""

from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import FloatArray, IntArray
from estimation.results import Band, Estimate, Quantile, RestrictedMean
from estimation.survival.step_function import LEVEL_SLACK, StepCurve
from estimation.survival.ties import latest_tie
from estimation.variance.limits import few_clusters_inflation, lower_limit, upper_limit
from estimation.variance.precision import Baseline, Precision

# A limit's crossing of a level is narrowed down by this many knots at a time.
SEARCH_POINTS = 16


@dataclass(frozen=True)
class CurveLimits:
    """Limits cost a beta quantile each, so they are computed only where reported or searched."""

    curve: StepCurve
    grid: IntArray  # the knots at which `precision` is known; it holds until the next
    precision: Precision
    baseline: Baseline
    observed_until: float  # the largest time if that is censored, and otherwise infinite
    horizon: float  # of the restricted mean, or sooner where the curve has reached 1
    confidence: float

    def apply(self, estimate: Estimate, times: FloatArray, band_area: float) -> Estimate:
        reported = self.curve.positions(times) - 1
        knots = np.union1d(self.grid, reported)
        knots = knots[self.curve.knots[knots] <= latest_tie(self.observed_until)]
        lower, upper = self._rising(knots, self.precision.for_limits, self._tail_area)
        band_lower, band_upper = self._rising(knots, self.precision.for_limits, band_area)
        values = self.curve.values[reported]
        variance = np.maximum(values * (1 - values), 0.0) / self.baseline.greenwood.size[reported]
        variance *= self._held(reported, self.precision.reported)
        variance[np.isnan(estimate.cdf)] = np.nan
        mean = self.restricted_mean(estimate.restricted_mean, (lower, upper))
        is_open = times > self._origin if self.baseline.has_late_entry and self._origin else True
        return replace(
            estimate,
            # Efron's jump can lift the estimate above its limit. NaN passes through both.
            lower=np.minimum(lower.cdf(times), estimate.cdf),
            upper=np.maximum(upper.cdf(times) * is_open, estimate.cdf),
            band=Band(
                np.minimum(band_lower.cdf(times), estimate.cdf),
                np.maximum(band_upper.cdf(times) * is_open, estimate.cdf),
            ),
            variance=variance,
            standard_error=np.sqrt(variance),
            quantiles=self._quantiles(estimate.quantiles, knots, lower, upper),
            restricted_mean=mean,
            time_lost=estimate.time_lost and mean.time_lost(),
            effective_sample_size=self.precision.effective_sample_size,
            interval="calibrated",
            degrees_of_freedom=self.baseline.degrees_of_freedom,
        )

    @property
    def _tail_area(self) -> float:
        return (1 - self.confidence) / 2

    @property
    def _origin(self) -> float:
        """The time that every spell is given to outlast: under late entry, the first entry."""
        if not self.baseline.has_late_entry:
            return 0.0
        return float(self.curve.knots[np.argmax(self.baseline.greenwood.remaining > 0)])

    def _inflation(self, tail_area: float) -> float:
        baseline = self.baseline
        return few_clusters_inflation(tail_area, baseline.degrees_of_freedom, baseline.size)

    def _held(self, knots: IntArray, on_grid: FloatArray) -> FloatArray:
        return on_grid[np.searchsorted(self.grid, knots, side="right") - 1]

    def _at(self, knots: IntArray, multiple: FloatArray, tail_area: float) -> FloatArray:
        """(2, knots): the lower limits, and the upper."""
        greenwood = self.baseline.greenwood
        multiple = self._held(knots, multiple) * self._inflation(tail_area)
        unit_variance = multiple / greenwood.size[knots]
        share = self.curve.values[knots]
        # An event missed since the last one would have met this many, counted as effective units.
        exposed = greenwood.exposed[knots] / np.maximum(multiple, 1e-15)
        next_step = np.where(exposed > 0, (1 - share) / (exposed + 1), 0.0)
        upper = upper_limit(share, unit_variance, tail_area, next_step)
        return np.array([lower_limit(share, unit_variance, tail_area), upper])

    def _rising(
        self, knots: IntArray, multiple: FloatArray, tail_area: float
    ) -> tuple[StepCurve, StepCurve]:
        """Both limits rise with time, like the curve that they enclose."""
        lower, upper = self._at(knots, multiple, tail_area)
        if self.baseline.has_late_entry:  # The first few to enter must not set every later limit.
            upper = np.minimum.accumulate(upper[::-1])[::-1]
        lower, upper = np.maximum.accumulate([lower, upper], axis=1)
        times = self.curve.knots[knots]
        if self.observed_until == np.inf:
            return StepCurve(times, lower), StepCurve(times, upper)
        # After the last time the data say only that the curve does not fall.
        after = np.nextafter(latest_tie(latest_tie(self.observed_until)), np.inf)
        return StepCurve(times, lower), StepCurve(np.append(times, after), np.append(upper, 1.0))

    def _quantiles(
        self, quantiles: tuple[Quantile, ...], knots: IntArray, lower: StepCurve, upper: StepCurve
    ) -> tuple[Quantile, ...]:
        """The times at which the curve's limits reach p (Brookmeyer and Crowley, 1982)."""
        levels = np.array([quantile.p for quantile in quantiles]) - LEVEL_SLACK
        limits = np.array([lower.values, upper.values[: knots.size]])
        found = []
        for quantile, (latest, earliest) in zip(
            quantiles, self._first_reaching(levels, knots, limits).T.tolist(), strict=True
        ):
            if not np.isnan(quantile.value):
                earliest = float(np.fmin(earliest, min(quantile.value, self.observed_until)))
                latest = float(np.maximum(latest, quantile.value))
            reason = quantile.reason
            if reason is None and np.isnan(latest):
                reason = no_upper_limit(quantile.p)
            found.append(replace(quantile, lower=earliest, upper=latest, reason=reason))
        return tuple(found)

    def _first_reaching(
        self, levels: FloatArray, knots: IntArray, limits: FloatArray
    ) -> FloatArray:
        """(2, levels), and NaN where a limit never does. `limits` are those at `knots`."""
        place = np.array([np.searchsorted(limit, levels) for limit in limits])
        reached = place < knots.size
        side, level = np.nonzero(reached)
        before, first = np.append(-1, knots)[place[reached]], knots[place[reached]]
        while (gap := int((first - before).max(initial=0))) > 1:
            count, each = min(gap, SEARCH_POINTS), np.arange(first.size)
            steps = -((before - first)[:, None] * np.arange(count + 1) // count)
            tried = before[:, None] + steps
            found = self._at(tried[:, 1:], self.precision.for_limits, self._tail_area)[side, each]
            hit = np.argmax(
                (found >= levels[level, None]) | (tried[:, 1:] == first[:, None]), axis=1
            )
            before, first = tried[each, hit], tried[each, hit + 1]
        times = np.full(place.shape, np.nan)
        times[reached] = self.curve.knots[first]
        return times

    def restricted_mean(
        self, mean: RestrictedMean, curves: tuple[StepCurve, StepCurve] | None = None
    ) -> RestrictedMean:
        """The limits of its share of the horizon; where that has no variance, the curve's own."""
        horizon, variance, size = self.horizon, self.precision.mean_variance, self.baseline.size
        if np.isnan(mean.value) or mean.horizon == 0:
            return mean
        origin = min(self._origin, horizon)
        span = horizon - origin
        share = min(max((mean.value - origin) / span, 0.0), 1.0) if span else 0.0
        binomial = share * (1 - share)
        unobserved = mean.horizon > latest_tie(min(self.observed_until, self.baseline.emptied_at))
        if unobserved or binomial < LEVEL_SLACK or variance < (LEVEL_SLACK * horizon) ** 2:
            lower, upper = curves or self._rising(
                self.grid, self.precision.for_limits, self._tail_area
            )
            limits = upper.restricted_mean(mean.horizon), lower.restricted_mean(mean.horizon)
        else:
            inflation = self._inflation(self._tail_area) * size / max(size - 2, 1)
            unit_variance = np.array(variance * inflation / span**2 / binomial)
            limits = (
                origin + span * float(lower_limit(np.array(share), unit_variance, self._tail_area)),
                origin + span * float(upper_limit(np.array(share), unit_variance, self._tail_area)),
            )
        return replace(
            mean,
            lower=min(limits[0], mean.value),
            upper=max(limits[1], mean.value),
            standard_error=variance**0.5,
        )


def no_upper_limit(p: float) -> str:
    return f"No upper limit: the curve's lower limit does not reach {p:g}."
