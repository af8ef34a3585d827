"""The coverage of intervals: what one sample adds to the tally, and what the tally says."""

import numpy as np

from estimation.arrays import FloatArray, Shard
from estimation.results import Band, Estimate
from estimation.studies.results import Coverage, IntervalCoverage, QuantileCoverage
from estimation.studies.tally import (
    count_of,
    divide,
    mean_of,
    moments,
    products,
    ratio_of_sums,
    standard_error_of,
)
from estimation.survival.step_function import LEVEL_SLACK, StepCurve
from estimation.survival.ties import RELATIVE_TOLERANCE


def tally_coverage(estimate: Estimate, target: StepCurve, times: FloatArray) -> Shard:
    cdf = target.cdf(times)
    mean = estimate.restricted_mean
    tally = {
        "curve_covered": _covered(estimate.lower, estimate.upper, cdf, LEVEL_SLACK),
        "curve_width": estimate.upper - estimate.lower,
        "mean_covered": _covered(
            np.array([mean.lower]),
            np.array([mean.upper]),
            np.array([target.restricted_mean(mean.horizon)]),
            LEVEL_SLACK * mean.horizon,
        ),
        "mean_width": np.array([mean.upper - mean.lower]),
        **_quantile_outcomes(estimate, target),
    }
    if estimate.band is not None:
        tally |= _band_outcomes(estimate.band, cdf)
    # The times of one sample are correlated, so errors come from each sample's totals.
    totals = {
        f"{key}_totals": products(np.nansum(tally[key]), np.sum(~np.isnan(tally[key])))
        for key in ("curve_covered", "mean_covered", "band_covered")
        if key in tally
    }
    return {key: moments(values) for key, values in tally.items()} | totals


def summarise_coverage(tally: Shard, levels: tuple[float, ...], samples: float) -> Coverage:
    covered, width = tally["quantile_covered"], tally["quantile_width"]
    return Coverage(
        curve=_pooled(tally, "curve", samples),
        by_time=mean_of(tally["curve_covered"]),
        width_by_time=mean_of(tally["curve_width"]),
        reported_by_time=count_of(tally["curve_width"]) / samples,
        quantiles=tuple(
            QuantileCoverage(
                p=p,
                coverage=float(mean_of(covered)[index]),
                standard_error=float(standard_error_of(covered)[index]),
                width=float(mean_of(width)[index]),
                open_ended=float(1 - count_of(width)[index] / samples),
            )
            for index, p in enumerate(levels)
        ),
        band=_pooled_if_reported(tally, "band", samples),
        restricted_mean=_pooled_if_reported(tally, "mean", samples),
    )


def _covered(
    lower: FloatArray, upper: FloatArray, target: FloatArray, slack: FloatArray | float
) -> FloatArray:
    """1 or 0, and NaN where there is no interval or no target."""
    inside = (lower - slack <= target) & (target <= upper + slack)
    return np.where(np.isnan(lower) | np.isnan(upper) | np.isnan(target), np.nan, inside)


def _quantile_outcomes(estimate: Estimate, target: StepCurve) -> Shard:
    lower = np.array([quantile.lower for quantile in estimate.quantiles])
    upper = np.array([quantile.upper for quantile in estimate.quantiles])
    values = np.array([target.quantile(quantile.p) for quantile in estimate.quantiles])
    if estimate.interval is None:  # Null limits are then no interval, rather than an endless one.
        values[:] = np.nan
    open_lower = np.where(np.isnan(lower), -np.inf, lower)
    open_upper = np.where(np.isnan(upper), np.inf, upper)
    return {
        "quantile_covered": _covered(open_lower, open_upper, values, RELATIVE_TOLERANCE * values),
        "quantile_width": upper - lower,
    }


def _band_outcomes(band: Band, cdf: FloatArray) -> Shard:
    covered = _covered(band.lower, band.upper, cdf, LEVEL_SLACK)
    known = ~np.isnan(covered)
    if not known.any():
        return {}
    return {
        "band_covered": covered[known].min(keepdims=True),
        "band_width": (band.upper - band.lower)[known].mean(keepdims=True),
    }


def _pooled(tally: Shard, name: str, samples: float) -> IntervalCoverage:
    coverage, standard_error = ratio_of_sums(tally[f"{name}_covered_totals"], 0, 1)
    width = tally[f"{name}_width"]
    return IntervalCoverage(
        coverage=coverage,
        standard_error=standard_error,
        width=float(mean_of(width.sum(axis=1))),
        reported=float(divide(count_of(width).mean(), samples)),
    )


def _pooled_if_reported(tally: Shard, name: str, samples: float) -> IntervalCoverage | None:
    width = tally.get(f"{name}_width")
    return None if width is None or not count_of(width).any() else _pooled(tally, name, samples)
