"""Each curve's precision, as its unit variance: the variance divided by F (1 - F).

That is one over an effective sample size. Unlike a variance it is still meaningful where the
estimate is 0 or 1, so that intervals do not collapse there.
"""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import FloatArray
from estimation.variance.engine import Spread
from estimation.variance.panels import Panel

# A design effect, or a gain over Kaplan-Meier, resting on this many units is believed by half.
HALF_BELIEVED_EFFECT = 3.0
HALF_BELIEVED_GAIN = 0.3
# Auto's replicates cannot show its bias. Its band and effective sample size therefore leave out
# this share of what it gains over model_assisted, which has no such bias.
UNCLAIMED_GAIN = 0.3
NEGLIGIBLE = 1e-12


@dataclass(frozen=True)
class Precision:
    unit_variance: FloatArray  # at the panel's knots
    cautious_unit_variance: FloatArray  # with the unclaimed gain put back
    variance: FloatArray  # as reported
    mean_variance: float


def precisions(panel: Panel, spreads: dict[str, Spread]) -> dict[str, Precision]:
    greenwood, share = panel.greenwood, panel.sampled_share
    plain = _replicated_unit_variance(panel, spreads, "kaplan_meier")
    baseline = 1 / greenwood.size
    if panel.usual_design_effect is not None:
        baseline = baseline * _design_effect(panel, panel.usual_design_effect, plain)
    ratios = {
        name: _variance_ratio(
            _replicated_unit_variance(panel, spreads, name), plain, greenwood.evidence
        )
        for name in panel.curves
    }
    # Sampling everyone would remove this much of the error, but none that is due to censoring.
    from_sampling = baseline * np.minimum(greenwood.size / panel.size, 1.0)

    result = {}
    for name, curve in panel.curves.items():
        uncorrected = ratios[name] * baseline
        smoothed_away = np.maximum(
            ratios["model_assisted" if name == "auto" else name] - ratios[name], 0
        )
        # A smooth curve cannot follow the population's own steps, so their noise is put back.
        kept = baseline - from_sampling + smoothed_away * from_sampling
        unit_variance = (1 - share) * uncorrected + share * kept
        cautious = unit_variance + (1 - share) * UNCLAIMED_GAIN * smoothed_away * baseline
        correction = np.divide(
            unit_variance, uncorrected, out=np.ones(kept.size), where=uncorrected > 0
        )
        binomial = curve.values * (1 - curve.values)
        variance = binomial * unit_variance
        if name == "kaplan_meier" and panel.usual_design_effect is not None:
            variance = spreads[name].variance * correction
        emphasis = binomial * curve.widths(panel.horizons[name]) + NEGLIGIBLE
        mean_variance = spreads[name].mean_variance[0] * np.average(correction, weights=emphasis)
        result[name] = Precision(unit_variance, cautious, variance, float(mean_variance))
    return result


def effective_sample_size(panel: Panel, precision: dict[str, Precision], name: str) -> float:
    """The sample, of the same design, with which Kaplan-Meier would be as precise on average."""
    cdf = panel.baseline.values
    emphasis = np.diff(cdf, prepend=0.0) * cdf * (1 - cdf)
    own = float(emphasis @ precision[name].cautious_unit_variance)
    plain = float(emphasis @ precision["kaplan_meier"].unit_variance)
    if not own > 0:
        return float(panel.size)
    # Kaplan-Meier's variance falls as 1 / n - 1 / N.
    share = panel.sampled_share
    return panel.size / (share + (1 - share) * own / plain)


def _replicated_unit_variance(panel: Panel, spreads: dict[str, Spread], name: str) -> FloatArray:
    """0 where the estimate is 0 or 1."""
    cdf = panel.curves[name].values
    binomial = cdf * (1 - cdf)
    variance = np.where(spreads[name].variance > NEGLIGIBLE**2, spreads[name].variance, 0.0)
    return np.divide(variance, binomial, out=np.zeros(cdf.size), where=binomial > NEGLIGIBLE)


def _variance_ratio(own: FloatArray, plain: FloatArray, evidence: FloatArray) -> FloatArray:
    """To Kaplan-Meier's; drawn towards its average over time where few units inform it."""
    measured = (own > 0) & (plain > 0)
    ratio = np.divide(own, plain, out=np.ones(own.size), where=measured)
    evidence = evidence * measured
    if not evidence.any():
        return np.ones(own.size)
    pooled = np.average(ratio, weights=evidence)
    return np.asarray(pooled + evidence / (evidence + HALF_BELIEVED_GAIN) * (ratio - pooled))


def _design_effect(panel: Panel, usual: float, unit_variance: FloatArray) -> FloatArray:
    """The replicates' own, raised towards the average over time where few units inform it."""
    greenwood = panel.greenwood
    local = unit_variance * greenwood.size
    emphasis = np.diff(greenwood.ended, prepend=0.0) * greenwood.variance
    pooled = float(np.average(local, weights=emphasis)) if emphasis.any() else usual
    pooled = float(_raised_towards(np.array(pooled), usual, greenwood.evidence.max()))
    return _raised_towards(local, pooled, np.where(local > 0, greenwood.evidence, 0.0))


def _raised_towards(value: FloatArray, target: float, evidence: FloatArray) -> FloatArray:
    doubt = HALF_BELIEVED_EFFECT / (evidence + HALF_BELIEVED_EFFECT)
    return np.asarray(value + doubt * np.maximum(target - value, 0.0))
