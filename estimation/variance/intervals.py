"""Adds calibrated limits to an estimate: its curve, band, quantiles and restricted mean."""

from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import FloatArray
from estimation.results import Band, Estimate, Quantile, RestrictedMean
from estimation.settings import Settings
from estimation.survival.step_function import LEVEL_SLACK, StepCurve
from estimation.survival.ties import latest_tie
from estimation.variance.engine import Spread
from estimation.variance.limits import (
    band_tail_area,
    few_clusters_inflation,
    lower_limit,
    upper_limit,
)
from estimation.variance.panels import Panel
from estimation.variance.precision import Precision, effective_sample_size, precisions

# Auto's replicates cannot show its bias, but its distance from model_assisted does. Its limits
# reach further on that side, by this share of the distance.
BIAS_ALLOWANCE = 0.6


def calibrate(
    estimates: dict[str, Estimate],
    panel: Panel,
    spreads: dict[str, Spread],
    times: FloatArray,
    settings: Settings,
) -> dict[str, Estimate]:
    """The estimates that the panel serves, with their limits."""
    precision = precisions(panel, spreads)
    known = ~np.isnan(estimates[next(iter(panel.serves))].cdf)
    # A smoother curve's own correlations would give a narrower band, but one that covers too
    # little: they show neither its bias nor the noise in its variances. Kaplan-Meier's serve all.
    deviations = spreads["kaplan_meier"].deviations[:, known]
    band_area = band_tail_area(deviations, settings.confidence, settings.seed)
    calibrated = {}
    for estimator, name in panel.serves.items():
        own = panel.curves[name]
        unbiased = panel.curves["model_assisted"] if name == "auto" else own
        leaning = replace(own, values=own.values + BIAS_ALLOWANCE * (unbiased.values - own.values))
        curve = _Calibrating(
            panel, own, leaning, precision[name], spreads[name], settings, panel.horizons[name]
        )
        size = effective_sample_size(panel, precision, name)
        estimate = curve.apply(estimates[estimator], times, band_area)
        estimate = replace(estimate, effective_sample_size=size)
        if name in ("auto", "model_assisted"):
            gain = (
                f" It is about as precise as Kaplan-Meier on {size:,.0f} units; "
                f"{panel.size:,} were sampled."
            )
            estimate = replace(estimate, method=estimate.method + gain)
        calibrated[estimator] = estimate
    return calibrated


@dataclass(frozen=True)
class _Calibrating:
    panel: Panel
    curve: StepCurve
    leaning: StepCurve  # the curve less its possible bias; the limits hold around both
    precision: Precision
    spread: Spread
    settings: Settings
    horizon: float

    @property
    def tail_area(self) -> float:
        return (1 - self.settings.confidence) / 2

    def apply(self, estimate: Estimate, times: FloatArray, band_area: float) -> Estimate:
        known = ~np.isnan(estimate.cdf)
        lower, upper = self.limits(self.precision.unit_variance, self.tail_area)
        band_lower, band_upper = self.limits(self.precision.cautious_unit_variance, band_area)
        variance = replace(self.curve, values=self.precision.variance).cdf(times)
        variance[~known] = np.nan
        return replace(
            estimate,
            # Efron's jump can lift the estimate above its limit. NaN passes through both.
            lower=np.minimum(lower.cdf(times), estimate.cdf),
            upper=np.maximum(upper.cdf(times), estimate.cdf),
            band=Band(
                np.minimum(band_lower.cdf(times), estimate.cdf),
                np.maximum(band_upper.cdf(times), estimate.cdf),
            ),
            bias=np.where(known, self.spread.bias, np.nan),
            variance=variance,
            standard_error=np.sqrt(variance),
            quantiles=tuple(self.quantile(each, lower, upper) for each in estimate.quantiles),
            restricted_mean=self.restricted_mean(estimate.restricted_mean, lower, upper),
            interval="calibrated",
        )

    def inflation(self, tail_area: float) -> float:
        return few_clusters_inflation(tail_area, self.panel.degrees_of_freedom, self.panel.size)

    def limits(self, unit_variance: FloatArray, tail_area: float) -> tuple[StepCurve, StepCurve]:
        """Both rise with time, like the curve that they enclose."""
        panel, curve = self.panel, self.curve
        unit_variance = unit_variance * self.inflation(tail_area)
        # Counted in effective units, as the variance is.
        remaining = panel.greenwood.exposed / np.maximum(
            unit_variance * panel.greenwood.size, 1e-15
        )
        low, high = np.sort([curve.values, self.leaning.values], axis=0)
        next_step = np.where(remaining > 0, (1 - high) / (remaining + 1), 0.0)
        lower = lower_limit(low, unit_variance, tail_area)
        upper = upper_limit(high, unit_variance, tail_area, next_step)
        if not panel.ends_censored:
            return replace(curve, values=_rising(lower)), replace(curve, values=_rising(upper))
        # After the last time the data say only that the curve does not fall.
        last = int(curve.positions(np.array([panel.end_of_follow_up]))[0])
        just_after = np.nextafter(latest_tie(latest_tie(panel.end_of_follow_up)), np.inf)
        knots = np.append(curve.knots[:last], just_after)
        return (
            StepCurve(knots[:-1], _rising(lower[:last])),
            StepCurve(knots, np.append(_rising(upper[:last]), 1.0)),
        )

    def quantile(self, quantile: Quantile, lower: StepCurve, upper: StepCurve) -> Quantile:
        """The times at which the curve's limits reach p."""
        observed_until = self.panel.end_of_follow_up if self.panel.ends_censored else np.inf
        earliest = _first_reaching(upper, quantile.p, observed_until)
        latest = _first_reaching(lower, quantile.p, observed_until)
        if not np.isnan(quantile.value):
            earliest = float(np.fmin(earliest, min(quantile.value, observed_until)))
            latest = float(np.maximum(latest, quantile.value))
        reason = quantile.reason
        if reason is None and np.isnan(latest):
            reason = f"No upper limit: the curve's lower limit does not reach {quantile.p:g}."
        return replace(quantile, lower=earliest, upper=latest, reason=reason)

    def restricted_mean(
        self, mean: RestrictedMean, lower: StepCurve, upper: StepCurve
    ) -> RestrictedMean:
        horizon, variance = self.horizon, self.precision.mean_variance
        if np.isnan(mean.value) or horizon == 0:
            return mean
        share = min(max(mean.value / horizon, 0.0), 1.0)
        panel, binomial = self.panel, share * (1 - share)
        unobserved = panel.ends_censored and mean.horizon > latest_tie(panel.end_of_follow_up)
        if unobserved or binomial < LEVEL_SLACK or variance < (LEVEL_SLACK * horizon) ** 2:
            limits = upper.restricted_mean(mean.horizon), lower.restricted_mean(mean.horizon)
        else:
            inflation = self.inflation(self.tail_area) * panel.size / max(panel.size - 2, 1)
            unit_variance = np.array(variance * inflation / horizon**2 / binomial)
            lean = self.leaning.restricted_mean(horizon) - self.curve.restricted_mean(horizon)
            low, high = np.clip(np.sort([share, share + lean / horizon]), 0.0, 1.0)
            limits = (
                horizon * float(lower_limit(low, unit_variance, self.tail_area)),
                horizon * float(upper_limit(high, unit_variance, self.tail_area)),
            )
        return replace(
            mean,
            lower=min(limits[0], mean.value),
            upper=max(limits[1], mean.value),
            standard_error=variance**0.5,
        )


def _rising(values: FloatArray) -> FloatArray:
    return np.maximum.accumulate(values)


def _first_reaching(limit: StepCurve, p: float, observed_until: float) -> float:
    reached = int(np.searchsorted(limit.values, p - LEVEL_SLACK))
    if reached == limit.knots.size or limit.knots[reached] > latest_tie(observed_until):
        return float("nan")
    return float(limit.knots[reached])
