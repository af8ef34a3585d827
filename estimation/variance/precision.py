"""Each curve's precision, as its effective sample size F (1 - F) / Var F.

Unlike a variance that is still meaningful where the estimate is 0 or 1, so that intervals do not
collapse there. It is held as Greenwood's size times a design effect and a ratio to Kaplan-Meier,
which change slowly with time and so can be pooled over it.
"""

from dataclasses import dataclass

import numpy as np

from estimation import tuning
from estimation.arrays import FloatArray, IntArray
from estimation.survival.greenwood import Greenwood
from estimation.variance.curves import REFERENCE, CurveStatistic, curve_key
from estimation.variance.statistic import Key, Spread

NEGLIGIBLE = 1e-12


@dataclass(frozen=True)
class Baseline:
    """What a group's precision is known to be before any weight is varied."""

    greenwood: Greenwood  # at the knots of its curves
    size: int
    sampled_share: float
    degrees_of_freedom: int
    # Kish's, to assume where few units inform the design effect. None: Greenwood's variance holds.
    design_effect: float | None
    has_late_entry: bool
    # When all at risk ended, though others entered later. No variance shows what those would have.
    emptied_at: float = np.inf


@dataclass(frozen=True)
class Precision:
    """At the grid, as multiples of 1 / Greenwood's size: times F (1 - F), each is a variance."""

    reported: FloatArray
    for_limits: FloatArray
    mean_variance: float
    effective_sample_size: float


def precisions(
    statistic: CurveStatistic,
    spreads: dict[Key, Spread],
    baseline: Baseline,
    pooled_at: IntArray,
    cause: int | None,
) -> dict[str, Precision]:
    """Of each estimator's curve for the cause. Averages are over the places `pooled_at`."""
    curves, grid, share = statistic.curves, statistic.grid, baseline.sampled_share
    greenwood = baseline.greenwood.take(grid)
    keys = {name: curve_key(name, cause) for name in curves.estimates if isinstance(name, str)}
    values = {name: curves.estimates[key][grid] for name, key in keys.items()}
    binomial = {name: cdf * (1 - cdf) for name, cdf in values.items()}
    gaps = statistic.vectors(curves.gaps)
    errors = {name: spreads[key].variance + gaps.get(key, 0.0) ** 2 for name, key in keys.items()}
    measured = {
        name: _in_greenwoods_units(errors[name][:-1], binomial[name], greenwood.size)
        for name in binomial
    }
    design_effect = np.ones(grid.size)
    if baseline.design_effect is not None:
        design_effect = _design_effect(
            measured[REFERENCE], baseline.design_effect, greenwood, pooled_at
        )
    ratios = {
        name: _variance_ratio(own, measured[REFERENCE], greenwood.evidence, pooled_at)
        for name, own in measured.items()
    }
    # A census would remove this share of Kaplan-Meier's variance; the rest is due to censoring.
    from_sampling = np.minimum(greenwood.size / baseline.size, 1.0)
    plain = design_effect * (1 - share * from_sampling)
    cdf = values[REFERENCE][pooled_at]
    emphasis = np.diff(cdf, prepend=0.0) * cdf * (1 - cdf) / greenwood.size[pooled_at]

    found = {}
    for name, ratio in ratios.items():
        corrected = (1 - share) * ratio + share * (1 - from_sampling)
        for_limits = design_effect * corrected
        correction = np.where(design_effect > 0, corrected / ratio, 1.0)
        reported = for_limits
        # Where Greenwood's does not hold, these two report the design's own variance, as R does.
        if name == "reweighted" or (name == REFERENCE and baseline.design_effect is not None):
            reported = measured[name] * correction
        widths = np.add.reduceat(statistic.widths[keys[name]], grid[pooled_at])
        by_area = binomial[name][pooled_at] * widths + NEGLIGIBLE
        mean_variance = errors[name][-1] * np.average(correction[pooled_at], weights=by_area)
        own, reference = emphasis @ for_limits[pooled_at], emphasis @ plain[pooled_at]
        # Kaplan-Meier's variance falls as 1 / n - 1 / N.
        size = baseline.size / (share + (1 - share) * own / reference if own > 0 else 1.0)
        found[name] = Precision(reported, for_limits, float(mean_variance), float(size))
    return found


def _in_greenwoods_units(
    variance: FloatArray, binomial: FloatArray, size: FloatArray
) -> FloatArray:
    """Var F / (F (1 - F) / size), and 0 where the estimate is 0 or 1."""
    informative = (variance > NEGLIGIBLE**2) & (binomial > NEGLIGIBLE) & np.isfinite(size)
    return np.divide(variance, binomial / size, out=np.zeros(size.size), where=informative)


def _variance_ratio(
    own: FloatArray, plain: FloatArray, evidence: FloatArray, pooled_at: IntArray
) -> FloatArray:
    """To Kaplan-Meier's, shrunk towards its mean over time with the weight m / (m + k)."""
    measured = (own > 0) & (plain > 0)
    ratio = np.divide(own, plain, out=np.ones(own.size), where=measured)
    evidence = evidence * measured
    if not evidence[pooled_at].any():
        return np.ones(own.size)
    pooled = ratio[pooled_at] @ evidence[pooled_at] / evidence[pooled_at].sum()
    return np.asarray(pooled + evidence / (evidence + tuning.RATIO_SHRINKAGE) * (ratio - pooled))


def _design_effect(
    measured: FloatArray, kish: float, greenwood: Greenwood, pooled_at: IntArray
) -> FloatArray:
    """Few events understate it, so it is raised towards its mean over time, and that to Kish's."""
    emphasis = np.diff(greenwood.ended[pooled_at], prepend=0.0) * greenwood.variance[pooled_at]
    pooled = measured[pooled_at] @ emphasis / emphasis.sum() if emphasis.any() else kish
    k, evidence = tuning.DESIGN_EFFECT_SHRINKAGE, greenwood.evidence
    pooled = raised_towards(pooled, kish, evidence[pooled_at].max(), k)
    return raised_towards(measured, pooled, np.where(measured > 0, evidence, 0.0), k)


def raised_towards(
    value: FloatArray | float, target: FloatArray | float, m: FloatArray | float, k: float
) -> FloatArray:
    """A value that rests on m units goes the share k / (m + k) of the way up to the target."""
    return np.asarray(value + k / (m + k) * np.maximum(target - value, 0.0))
