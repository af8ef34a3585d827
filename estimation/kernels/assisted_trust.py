"""How far `auto` trusts the working model's shape rather than Kaplan-Meier's, from 0 to 1."""

import math

from estimation.arrays import FloatArray
from estimation.kernels.compiled import kernel

# Trust falls from 1 to 0 between these values of each statistic. Under a true model the
# distance is about 0.07 on average and the heaping score is about standard normal.
DISTANCE_RANGE = (0.1, 0.45)
HEAPING_RANGE = (1.0, 3.0)
PLATEAU_RANGE = (0.28, 0.55)
# Censoring takes units out of the risk set at random. If the covariates matter, the remaining
# units then stray from the sample's mean curve even under a true model, by this much more.
CENSORING_ALLOWANCE = 20.0
# Likewise the last units at risk are then those least likely to end, which looks like a plateau.
PLATEAU_ALLOWANCE = 5.0


@kernel
def shape_trust(
    hazard: FloatArray, ended: FloatArray, at_risk: FloatArray, explained: float
) -> float:
    """From a Cramér-von Mises distance between the running counts of observed and expected events.

    `explained` is the share of the variance of "ended by t" that the covariates account for.
    """
    gap = distance = lost = 0.0
    events = variance = 1e-9
    never_lost = at_risk[0]
    for knot in range(hazard.size):
        if at_risk[knot] <= 0 or never_lost <= 0:
            break
        expected = at_risk[knot] * hazard[knot]
        here = (expected + ended[knot]) / 2
        next_gap = gap + ended[knot] - expected
        distance += here * (gap * gap + next_gap * next_gap) / 2
        lost += here * (1 - at_risk[knot] / never_lost)
        events += here
        variance += here * (1 - hazard[knot])
        never_lost *= 1 - ended[knot] / at_risk[knot]
        gap = next_gap
    allowance = 1 + CENSORING_ALLOWANCE * explained * max(lost / events, 0.0)
    return _falling(distance / (events * variance * allowance), DISTANCE_RANGE)


@kernel
def plateau_trust(
    hazard: FloatArray, ended: FloatArray, at_risk: FloatArray, explained: float
) -> float:
    """From the events expected after the last one seen, over the root of the number seen.

    Where many spells never end, the model's curve goes on rising and is too flat before that. The
    distance in `shape_trust` needs more events to see this than such samples tend to have.
    """
    missing, events = 0.0, 1e-9
    for knot in range(hazard.size):
        missing = 0.0 if ended[knot] > 0 else missing + at_risk[knot] * hazard[knot]
        events += ended[knot]
    allowance = 1 + PLATEAU_ALLOWANCE * explained
    return _falling(missing / math.sqrt(events) / allowance, PLATEAU_RANGE)


@kernel
def smoothness_trust(hazard: FloatArray, ended: FloatArray, at_risk: FloatArray) -> float:
    """From a score test for more spread between single times than chance gives. Plain counts."""
    excess, variance = 0.0, 1.0
    for knot in range(hazard.size):
        chance, expected = hazard[knot], at_risk[knot] * hazard[knot]
        by_chance = ended[knot] * (1 - 2 * chance) + expected * chance
        excess += ((ended[knot] - expected) ** 2 - by_chance) / (1 + expected)
        variance += 2 * (expected * (1 - chance) / (1 + expected)) ** 2
    return _falling(excess / math.sqrt(variance), HEAPING_RANGE)


@kernel
def _falling(statistic: float, limits: tuple[float, float]) -> float:
    return min(max((limits[1] - statistic) / (limits[1] - limits[0]), 0.0), 1.0)
