"""Corrects the working model's curve wherever the sample contradicts it.

Observed and expected events are compared over ever shorter stretches of time. Each comparison
moves the hazard towards the observed rate by the posterior share of the gap that is not noise.
"""

import math

import numpy as np

from estimation.arrays import FloatArray
from estimation.kernels.compiled import kernel

# Prior on the model's relative error in the hazard, over stretches of one length.
ERROR_DEVIATIONS = np.array([0.0, 0.05, 0.1, 0.2, 0.4, 0.8])
ERROR_PRIOR = np.array([0.3, 0.15, 0.2, 0.2, 0.1, 0.05])
# The regression has already matched anything coarser.
FEWEST_STRETCHES = 4
MOST_STRETCHES = 256
SMALLEST_HAZARD = 1e-10


@kernel
def hazards(cdf: FloatArray) -> FloatArray:
    hazard = np.empty(cdf.size)
    previous = 0.0
    for knot in range(cdf.size):
        jump = (cdf[knot] - previous) / max(1 - previous, SMALLEST_HAZARD)
        hazard[knot] = min(max(jump, SMALLEST_HAZARD), 1.0)
        previous = cdf[knot]
    return hazard


@kernel
def corrected_cdf(model_hazard: FloatArray, ended: FloatArray, at_risk: FloatArray) -> FloatArray:
    """Counts are on the scale of the effective sample size."""
    hazard = model_hazard.copy()
    events = ended.sum()
    stretches = FEWEST_STRETCHES
    while stretches <= min(events + 1e-6, MOST_STRETCHES):
        _correct_stretches(hazard, ended, at_risk, stretches)
        stretches *= 2
    cdf = np.empty(hazard.size)
    surviving = 1.0
    for knot in range(hazard.size):
        surviving *= 1 - hazard[knot]
        cdf[knot] = 1 - surviving
    return cdf


@kernel
def _correct_stretches(
    hazard: FloatArray, ended: FloatArray, at_risk: FloatArray, stretches: int
) -> None:
    """Compare under overlapping triangular windows that hold equal numbers of events."""
    place = np.empty(hazard.size)
    passed = 0.0
    for knot in range(hazard.size):
        events = ended[knot] + at_risk[knot] * hazard[knot]
        place[knot] = passed + events / 2
        passed += events
    observed, expected = np.zeros(stretches + 2), np.zeros(stretches + 2)
    variance = np.zeros(stretches + 2)
    for knot in range(hazard.size):
        place[knot] *= stretches / passed
        window = int(place[knot])
        events = at_risk[knot] * hazard[knot]
        for side in (window, window + 1):
            share = 1 - abs(place[knot] - side)
            observed[side] += share * ended[knot]
            expected[side] += share * events
            variance[side] += share * share * events * (1 - hazard[knot])
    factor = _relative_hazards(observed, expected, variance)
    for knot in range(hazard.size):
        window = int(place[knot])
        share = place[knot] - window
        hazard[knot] *= (1 - share) * factor[window] + share * factor[window + 1]
        hazard[knot] = min(hazard[knot], 1.0)


@kernel
def _relative_hazards(
    observed: FloatArray, expected: FloatArray, variance: FloatArray
) -> FloatArray:
    """The posterior mean of true over modelled hazard in each window, with a shared error size."""
    evidence = np.empty(ERROR_PRIOR.size)
    shift = np.empty((evidence.size, observed.size))
    for size in range(evidence.size):
        evidence[size] = math.log(ERROR_PRIOR[size])
        for window in range(observed.size):
            signal = ERROR_DEVIATIONS[size] ** 2 * expected[window]
            spread = variance[window] + signal * expected[window] + 1e-6
            gap = observed[window] - expected[window]
            evidence[size] -= (math.log(spread) + gap * gap / spread) / 2
            shift[size, window] = signal * gap / spread
    posterior = np.exp(evidence - evidence.max())
    total = posterior.sum()
    factor = np.ones(observed.size)
    for size in range(evidence.size):
        for window in range(observed.size):
            factor[window] += posterior[size] / total * shift[size, window]
    return factor
