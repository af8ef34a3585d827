"""Turnbull's estimator under the design's weights, for ends known only within intervals."""

from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import FloatArray
from estimation.estimators import kaplan_meier
from estimation.estimators.fit import Fit
from estimation.problem import Problem
from estimation.results import Notice
from estimation.survey.groups import Group
from estimation.survival.step_function import StepCurve
from estimation.survival.turnbull import Intervals, Masses
from estimation.variance.curves import REFERENCE, Curves
from estimation.variance.statistic import Key

NAME = "turnbull"

_NOT_CONVERGED = Notice(
    "not_converged", "Turnbull's iteration stopped short of the maximum, so the curve is rough."
)


@dataclass(frozen=True, kw_only=True)
class Turnbull(Curves):
    """It has no Kaplan-Meier beside it, and gets its limits in `curves.interval_censored`."""

    intervals: Intervals
    masses: Masses

    def __call__(self, weight: FloatArray) -> dict[Key, FloatArray]:
        return {NAME: self.intervals.fit(weight, self.masses).least[1::2]}


def fit(problem: Problem, group: Group, times: FloatArray) -> dict[str, Fit]:
    within = group.sample.ended_within
    if within is None:
        plain = kaplan_meier.fit(problem, group, times)[REFERENCE]
        method = f"Every end is exact, so Turnbull's estimator is {plain.method}"
        return {NAME: replace(plain, method=method)}
    intervals = Intervals.of(within)
    masses = intervals.fit(group.weight)
    knots, cdf = intervals.knots, masses.least[1::2]
    curves = Turnbull(knots=knots, estimates={NAME: cdf}, intervals=intervals, masses=masses)
    is_open = masses.ends[-1] == np.inf
    notices = [] if masses.converged else [_NOT_CONVERGED]
    if is_open:
        message = (
            f"Some spells are known only to last beyond {knots[-1]:g}. The curve is unknown "
            "beyond it."
        )
        notices.append(Notice("tail_not_identified", message))
    curve = StepCurve(knots, cdf, float(knots[-1]) if is_open else np.inf)
    return {NAME: Fit(curve, _describe(problem), curves, NAME, tuple(notices))}


def identified_times(group: Group, most: int) -> FloatArray:
    """The intervals' ends; if there are more than `most`, those at which the curve can turn."""
    assert group.sample.ended_within is not None
    intervals = Intervals.of(group.sample.ended_within)
    knots = intervals.knots[0 if np.any(intervals.high == 1) else 1 :]
    if 0 < knots.size <= most:
        return knots
    masses = intervals.fit(group.weight)
    turns = np.concatenate([masses.starts, masses.ends])
    return np.union1d(knots[np.isin(knots, turns)], intervals.knots[-1:])


def _describe(problem: Problem) -> str:
    sample = problem.sample
    assert sample.ended_within is not None
    is_status = np.isinf(sample.ended_within).any(axis=1).all()
    data = "current status" if is_status else "ends known only within intervals"
    used = {"sampling": sample.design.weight, "nonresponse": sample.responded}
    kinds = " and ".join(kind for kind, column in used.items() if column is not None)
    return f"Turnbull's estimator for {data}{f', with {kinds} weights' * bool(kinds)}."
