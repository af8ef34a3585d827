"""Confidence limits for a curve and its quantiles, from percentiles of the prediction error."""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import FloatArray
from estimation.estimators.model_based.curve import ModelCurve
from estimation.survival.step_function import LEVEL_SLACK, StepCurve

ANCHORS_AT_EVENTS = 12
EVEN_ANCHORS = 6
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


def anchor_times(event_times: FloatArray, follow_up: float, last_step: float) -> FloatArray:
    """Where errors are tallied for the quantiles' sake, whichever times are reported."""
    ranked = np.quantile(event_times, np.linspace(0, 1, ANCHORS_AT_EVENTS), method="lower")
    return np.unique(np.concatenate([ranked, np.linspace(0, follow_up, EVEN_ANCHORS), [last_step]]))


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
