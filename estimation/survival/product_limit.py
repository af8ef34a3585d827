"""The Kaplan-Meier estimator. Events at a time come before the censorings at that time."""

import numpy as np

from estimation.arrays import BoolArray, FloatArray, IntArray
from estimation.settings import Tail
from estimation.survival.step_function import StepCurve
from estimation.survival.ties import group_ties, latest_tie


def count_risk_sets(
    position: IntArray, event: BoolArray, weight: FloatArray, knot_count: int
) -> tuple[FloatArray, FloatArray]:
    """The weight ending at each knot, and the weight at risk just before it."""
    ended = np.bincount(position, weight * event, knot_count).astype(np.float64)
    leaving = np.bincount(position, weight, knot_count)
    return ended, np.cumsum(leaving[::-1], dtype=np.float64)[::-1].copy()


def product_limit(ended: FloatArray, at_risk: FloatArray) -> FloatArray:
    """The distribution function at each knot. It stays flat once nobody is at risk."""
    hazard = np.divide(ended, at_risk, out=np.zeros_like(ended), where=at_risk > 0)
    return 1.0 - np.cumprod(1.0 - np.minimum(hazard, 1.0))


def identified_until(time: FloatArray, event: BoolArray, tail: Tail) -> float:
    """The largest time, if a spell was still running then and the tail is left unknown."""
    last = float(time.max())
    still_running = ~event[latest_tie(time) >= last]
    return last if tail == "unknown" and still_running.any() else float("inf")


def kaplan_meier(
    time: FloatArray, event: BoolArray, tail: Tail = "unknown", weight: FloatArray | None = None
) -> StepCurve:
    knots, position = group_ties(time)
    weight = np.ones(time.size) if weight is None else weight
    values = product_limit(*count_risk_sets(position, event, weight, knots.size))
    if tail == "efron":
        values[-1] = 1.0
    return StepCurve(knots, values, identified_until(time, event, tail))
