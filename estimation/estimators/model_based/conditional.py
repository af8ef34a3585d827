"""The distribution of durations at covariate values that the caller names."""

import numpy as np

from estimation.arrays import FloatArray
from estimation.estimators.model_based.axis import Axis
from estimation.estimators.model_based.spells import Spells
from estimation.kernels.beran import BY_LEVEL, EDGE
from estimation.results import Conditional
from estimation.settings import Bandwidths, Tail
from estimation.survival.product_limit import product_limit
from estimation.survival.risk_sets import RiskSets
from estimation.survival.step_function import LEVEL_SLACK, StepCurve


def conditional_distribution(
    spells: Spells,
    axis: Axis,
    bandwidths: Bandwidths,
    tail: Tail,
    row: tuple[float, ...],
    times: FloatArray,
) -> Conditional:
    """Beran's step function, equation (5), and the median of its smoothed form, equation (6)."""
    point = axis.place(np.array([row], dtype=np.float64))
    weight, borrowed = _window(spells.covariate, float(point[0]), bandwidths.covariate)
    reasons = [borrowed] if borrowed else []

    risk_sets = RiskSets.of(spells.time, spells.event)
    values = product_limit(*risk_sets.counts(weight))
    median = float(spells.solve(point, bandwidths.covariate, np.array([bandwidths.time]))[0][0, 0])
    last_seen = float(spells.time[weight > 0].max())
    reached = values[-1]
    if reached < 0.5 - LEVEL_SLACK:
        reasons.append(f"The curve does not reach 0.5 by {last_seen:g}, the last time seen here.")
        if tail == "efron":
            reasons.append("The median rests on the assumed tail.")
        else:
            median = np.nan
    known_until = np.inf if tail == "efron" or reached >= 1 - LEVEL_SLACK else last_seen
    if tail == "efron":
        values[-1] = 1.0

    named: dict[str, float | str] = {
        variable.name: value if variable.levels is None else variable.levels[int(value)]
        for variable, value in zip(axis.variables, row, strict=True)
    }
    cdf = StepCurve(risk_sets.knots, values, known_until).cdf(times)
    return Conditional(named, cdf, float(np.maximum(median, 0.0)), " ".join(reasons) or None)


def _window(covariate: FloatArray, point: float, bandwidth: float) -> tuple[FloatArray, str | None]:
    """The Nadaraya-Watson weights, up to a factor, and what was done if the window was empty."""
    if bandwidth == BY_LEVEL:
        if point in covariate:
            return (covariate == point).astype(np.float64), None
        return np.ones(covariate.size), "No sampled unit has this level: the whole sample is used."
    closeness = 1 - ((covariate - point) / bandwidth) ** 2
    if closeness.max() > EDGE:
        return np.where(closeness > EDGE, closeness**3, 0.0), None
    distance = np.abs(covariate - point)
    nearest = float(covariate[distance <= distance.min() * (1 + EDGE)].min())
    reason = "No sampled unit lies within the bandwidth: the nearest sampled value is used."
    return _window(covariate, nearest, bandwidth)[0], reason
