"""Risk sets under censoring weights. The plain twin is in tests/estimation/survey."""

import math

import numpy as np

from estimation.arrays import BoolArray, FloatArray, IntArray
from estimation.kernels.compiled import kernel

# Weights are interpolated between this many levels of risk, so that their cost is linear in n.
RISK_LEVELS = 48


@kernel
def weighted_risk_sets(
    order: IntArray,
    position: IntArray,
    event: BoolArray,
    weight: FloatArray,
    log_risk: FloatArray,
    lost_before: FloatArray,
    largest_weight: float,
) -> tuple[FloatArray, FloatArray]:
    """d and Y at each knot, each unit counting exp(lost_before exp(log_risk)) times in d / Y."""
    lowest = log_risk.min()
    spacing = max((log_risk.max() - lowest) / (RISK_LEVELS - 1), 1e-9)
    risk = np.exp(lowest + spacing * np.arange(RISK_LEVELS))
    present, inverse = np.zeros(RISK_LEVELS), np.empty(RISK_LEVELS)
    ended, at_risk = np.zeros(lost_before.size), np.zeros(lost_before.size)
    total, remaining = 0.0, order.size
    for knot in range(lost_before.size - 1, -1, -1):
        ending = np.zeros(RISK_LEVELS)
        any_ended = False
        while remaining > 0 and position[order[remaining - 1]] == knot:
            remaining -= 1
            unit = order[remaining]
            place = (log_risk[unit] - lowest) / spacing
            below = min(int(place), RISK_LEVELS - 2)
            for level in (below, below + 1):
                share = weight[unit] * max(1 - abs(place - level), 0.0)
                present[level] += share
                ending[level] += share * event[unit]
            total += weight[unit]
            any_ended |= event[unit] and weight[unit] > 0
        at_risk[knot] = total
        if any_ended:
            for level in range(RISK_LEVELS):
                lost = min(lost_before[knot] * risk[level], math.log(largest_weight))
                inverse[level] = math.exp(lost)
            ended[knot] = total * (ending * inverse).sum() / (present * inverse).sum()
    return ended, at_risk
