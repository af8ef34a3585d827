"""Confidence limits for a curve and its quantiles, from percentiles of the prediction error."""

from dataclasses import dataclass

import numpy as np

from estimation import tuning
from estimation.arrays import FloatArray
from estimation.estimators.model_based.curve import ModelCurve
from estimation.estimators.model_based.spells import Spells
from estimation.survival.step_function import LEVEL_SLACK, StepCurve

SEARCH_POINTS = 64
SEARCH_PRECISION = 3e-8  # relative


@dataclass(frozen=True)
class PaperInterval:
    """Along the reported times, then along the quantiles. NaN where unknown."""

    bias: FloatArray
    variance: FloatArray
    lower: FloatArray
    upper: FloatArray
    quantile_lower: FloatArray
    quantile_upper: FloatArray


def anchor_times(spells: Spells, last_step: float) -> FloatArray:
    """Where errors are tallied for the quantiles' sake, whichever times are reported."""
    levels = np.linspace(0, 1, tuning.ANCHORS_AT_EVENTS)
    ranked = np.quantile(spells.time[spells.event], levels, method="lower")
    usual = spells.fences.enclose(spells.time)
    even = np.linspace(0, spells.time[usual][-1], tuning.EVEN_ANCHORS)
    # Both ends of the gap before far times, so that no jump there is interpolated across it.
    gap = [] if usual.all() else [spells.fences.high, 0.99 * spells.time[~usual][0]]
    return np.unique(np.concatenate([ranked, even, gap, [spells.time[-1], last_step]]))


def first_crossing(
    curve: ModelCurve | StepCurve, anchors: FloatArray, error: FloatArray, p: float
) -> float:
    """When the limit, the curve less an error known at the anchors, first reaches p."""
    sampled = curve.sampled if isinstance(curve, ModelCurve) else curve
    times = np.union1d(anchors, np.linspace(0, anchors[-1], 2 * SEARCH_POINTS))
    crossing = float("nan")
    # Each round looks between the first time that reaches p and the time before it.
    for _ in range(6):
        limit = curve.cdf(times) - np.interp(times, anchors, error)
        reached = np.flatnonzero(limit >= p - LEVEL_SLACK)
        if not reached.size:
            break
        crossing = float(times[reached[0]])
        if reached[0] == 0:
            break
        times = np.linspace(times[reached[0] - 1], crossing, SEARCH_POINTS)
    observed = sampled.knots[np.abs(sampled.knots - crossing) <= SEARCH_PRECISION * crossing]
    return float(observed[0]) if observed.size else crossing
