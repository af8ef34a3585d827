"""Domains' restricted means at one horizon, whatever their lengths of follow-up."""

from dataclasses import replace
from typing import TypeAlias

import numpy as np

from estimation.arrays import FloatArray, IntArray
from estimation.curves.job import Job
from estimation.results import RestrictedMean
from estimation.survival.step_function import step_widths
from estimation.variance.intervals import CurveLimits
from estimation.variance.statistic import Spread

# By cause, and then by domain and estimator.
Means: TypeAlias = dict[str | None, dict[tuple[str, str], RestrictedMean]]
NAN = float("nan")
AREA_STEPS = 24


def common_horizon(job: Job) -> float:
    """The caller's, or else the shortest of the domains' follow-ups."""
    sampled = (group for group in job.groups[1:] if group.name in job.fits)
    return min(map(job.horizon, sampled), default=NAN)


def area_knots(knots: FloatArray, anchors: IntArray, horizon: float) -> IntArray:
    """Anchors are spaced by events. A long, thin tail has few, and much of the area's variance."""
    times, anchored = np.linspace(0, horizon, AREA_STEPS + 1), np.append(knots[anchors], np.inf)
    gaps = np.diff(anchored)[np.searchsorted(anchored, times, side="right") - 1]
    return np.union1d(anchors, np.searchsorted(knots, times[gaps > times[1]], side="right") - 1)


def common_means(job: Job) -> Means:
    """Without limits. None is needed for a domain whose own mean stops at the common horizon."""
    sampled = [group for group in job.groups[1:] if group.name in job.fits]
    horizon = common_horizon(job)
    means: Means = {cause: {} for cause in (None, *job.problem.causes)}
    for group in sampled:
        for name in job.problem.settings.estimators if job.horizon(group) > horizon else ():
            fit = job.fits[group.name][name]
            for cause, curve in zip(means, (fit.distribution, *fit.causes), strict=True):
                value = curve.restricted_mean(horizon)
                means[cause][str(group.name), name] = RestrictedMean(horizon, value, NAN, NAN, NAN)
    return means


def mean_with_limits(
    mean: RestrictedMean, limits: CurveLimits, spread: Spread, anchors: IntArray
) -> tuple[RestrictedMean, Spread]:
    """Also `spread`, which is the curve's, with the area up to the mean's horizon after its own.

    That area needs no more replicates or influence values. The curve's error is known at the grid's
    `anchors`, and is interpolated between them. Greenwood's formula puts back what that leaves out.
    """
    curve, knots = limits.curve, limits.grid[anchors]
    horizon = min(mean.horizon, limits.horizon)
    widths = step_widths(curve.knots, horizon)
    rise = np.maximum.accumulate(curve.values) + 1e-9 * np.linspace(0, 1, widths.size)
    part, below = np.modf(np.interp(rise, rise[knots], np.arange(knots.size)))
    shares = np.bincount(below.astype(np.intp), widths * (1 - part), knots.size + 1)
    shares[1:] += np.bincount(below.astype(np.intp), widths * part, knots.size)
    on_grid, on_knots = np.zeros(spread.variance.size), np.zeros(widths.size)
    on_grid[anchors] = on_knots[knots] = shares[:-1]
    exact, rough = (_greenwood_variance(limits, each) for each in (widths, on_knots))
    extended = spread.with_sum(on_grid)
    variance = extended.variance[-1] * (exact / rough if rough > 0 else 1.0)
    if spread.variance[-1] > 0:  # The same finite population correction as for its own horizon.
        variance *= limits.precision.mean_variance / spread.variance[-1]
    precision = replace(limits.precision, mean_variance=float(variance))
    return replace(limits, precision=precision, horizon=horizon).restricted_mean(mean), extended


def _greenwood_variance(limits: CurveLimits, coefficients: FloatArray) -> float:
    """Of a sum of the curve's values, where Cov(F(s), F(t)) = S(s) S(t) g(s) for s <= t."""
    greenwood = limits.baseline.greenwood
    surviving = 1 - greenwood.cdf
    g = np.maximum.accumulate(greenwood.variance / np.where(surviving > 0, surviving**2, np.inf))
    later = np.cumsum((coefficients * surviving)[::-1])[::-1]
    return float(np.diff(g, prepend=0.0) @ later**2)
