"""Kaplan and Meier's (1958) product-limit estimator."""

import numpy as np

from estimation.arrays import BoolArray, FloatArray
from estimation.settings import Tail
from estimation.survival.risk_sets import RiskSets
from estimation.survival.step_function import StepCurve


def hazard(ended: FloatArray, at_risk: FloatArray) -> FloatArray:
    """d / Y, and 0 where nobody is at risk. Only negative weights could take it above 1."""
    return np.minimum(ended / np.where(at_risk > 0, at_risk, np.inf), 1.0)


def product_limit(ended: FloatArray, at_risk: FloatArray) -> FloatArray:
    """F(t) = 1 - prod over u <= t of (1 - d(u) / Y(u)), at each knot."""
    return 1.0 - np.cumprod(1.0 - hazard(ended, at_risk))


def with_tail(
    risk_sets: RiskSets, values: FloatArray, tail: Tail, last: int | None = None
) -> StepCurve:
    """Unknown after a censored largest time, or 1 from the knot `last` on (Efron, 1967).

    By default `last` is the largest time's knot.
    """
    knots, end = risk_sets.knots, risk_sets.last_exit
    if tail == "unknown" and risk_sets.ends_censored:
        return StepCurve(knots, values, float(knots[end]))
    closed = values.copy()
    closed[end if last is None else last :] = 1.0
    return StepCurve(knots, closed)


def kaplan_meier(
    time: FloatArray, event: BoolArray, tail: Tail = "unknown", weight: FloatArray | None = None
) -> StepCurve:
    risk_sets = RiskSets.of(time, event)
    values = product_limit(*risk_sets.counts(np.ones(time.size) if weight is None else weight))
    return with_tail(risk_sets, values, tail)
