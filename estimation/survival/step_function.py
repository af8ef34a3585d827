"""Right-continuous step functions of time, and what is read from them."""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import FloatArray, IntArray
from estimation.survival.ties import latest_tie

# A running product that should equal p exactly misses it by far less than this.
LEVEL_SLACK = 1e-9


def last_knot(knots: FloatArray, times: FloatArray) -> IntArray:
    """The last knot up to each time, or -1."""
    return np.searchsorted(knots, latest_tie(times), side="right") - 1


def step_widths(knots: FloatArray, horizon: float) -> FloatArray:
    """How long each knot's value holds between time 0 and the horizon."""
    return np.diff(np.clip(knots, 0.0, horizon), append=horizon)


@dataclass(frozen=True)
class StepCurve:
    """A non-decreasing curve: 0 before the first knot, and unknown beyond `known_until`."""

    knots: FloatArray
    values: FloatArray
    known_until: float = float("inf")

    @property
    def last_step(self) -> float:
        """Where the curve reaches 1, or else its last knot or the end of what is known."""
        reached = min(int(np.searchsorted(self.values, 1 - LEVEL_SLACK)), self.knots.size - 1)
        return min(float(self.knots[reached]), self.known_until)

    def positions(self, times: FloatArray) -> IntArray:
        """For each time, how many knots lie at or before it."""
        return last_knot(self.knots, times) + 1

    def values_at(self, times: FloatArray) -> FloatArray:
        """Carried on flat beyond `known_until`."""
        return np.concatenate(([0.0], self.values))[self.positions(times)]

    def cdf(self, times: FloatArray) -> FloatArray:
        return np.where(times <= latest_tie(self.known_until), self.values_at(times), np.nan)

    def quantile(self, p: float) -> float:
        """The first time at which p is reached; the midpoint of a stretch that is flat at p."""
        reached = int(np.searchsorted(self.values, p - LEVEL_SLACK))
        if reached == self.knots.size or self.knots[reached] > latest_tie(self.known_until):
            return float("nan")
        passed = int(np.searchsorted(self.values, p + LEVEL_SLACK))
        stretch_end = min(float(self.knots[min(passed, self.knots.size - 1)]), self.known_until)
        return (float(self.knots[reached]) + max(stretch_end, float(self.knots[reached]))) / 2

    def restricted_mean(self, horizon: float) -> float:
        if horizon > latest_tie(self.known_until):
            return float("nan")
        before_any = min(max(float(self.knots[0]), 0.0), horizon)
        return before_any + float((1 - self.values) @ step_widths(self.knots, horizon))
