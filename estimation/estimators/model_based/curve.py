"""The model-based estimate, equation (7). It steps at every sum of a median and a residual."""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import FloatArray
from estimation.estimators.model_based.spells import Spells
from estimation.kernels.convolution import convolve
from estimation.survival.smoothing import order_values
from estimation.survival.step_function import LEVEL_SLACK, StepCurve
from estimation.survival.ties import latest_tie


@dataclass(frozen=True)
class ModelCurve:
    """F_M(t) = n/N F_KM(t) + (1 - n/N) mean of G_KM(t - m(x_j)) over the unsampled units j."""

    sampled: StepCurve  # F_KM
    sampled_share: float  # n/N
    residuals: FloatArray  # G_KM's atoms, increasing
    residual_mass: FloatArray
    medians: FloatArray  # increasing
    share_below: FloatArray  # (medians + 1,): the share of the frame before each median
    slack: float  # of a median plus a residual

    def values_at(self, times: FloatArray) -> FloatArray:
        """Equation (7), carried on beyond the end of follow-up."""
        predicted: FloatArray = self._predicted(times + self.slack)[0]
        mixed = self.sampled_share * self.sampled.values_at(times)
        return np.minimum(mixed + (1 - self.sampled_share) * predicted, 1.0)

    def cdf(self, times: FloatArray) -> FloatArray:
        """NaN beyond the end of follow-up, if the tail is unknown."""
        known = times <= latest_tie(self.sampled.known_until)
        return np.where(known, self.values_at(times), np.nan)

    @property
    def last_step(self) -> float:
        """The time of the last step, or the end of follow-up if the curve is unknown beyond it."""
        last = max(self.sampled.knots[-1], self.medians[-1] + self.residuals[-1])
        return min(float(last), self.sampled.known_until)

    def quantile(self, p: float) -> float:
        """The first time at which p is reached; the midpoint of a stretch that is flat at p."""
        reached = self._first_reaching(p - LEVEL_SLACK)
        if np.isnan(reached):
            return reached
        if self.values_at(np.array([reached]))[0] >= p + LEVEL_SLACK:
            return reached
        return (reached + float(np.fmin(self._first_reaching(p + LEVEL_SLACK), self.last_step))) / 2

    def restricted_mean(self, horizon: float) -> float:
        """The integral of 1 - F from 0 to the horizon. Predictions below 0 count as 0."""
        sampled = self.sampled.restricted_mean(horizon)
        # Past the last step nothing is added, and a far horizon would swamp the sums below.
        horizon = min(horizon, max(self.last_step, 0.0))
        below = np.append(0.0, np.cumsum(np.diff(self.share_below) * self.medians))

        def area_until(time: float) -> float:
            """The integral of the mean of G_KM(t - m(x_j)), which is E max(time - m - e, 0)."""
            limit = time - self.residuals
            count = np.searchsorted(self.medians, limit)
            return float(
                (self.residual_mass * (limit * self.share_below[count] - below[count])).sum()
            )

        predicted = horizon - area_until(horizon) + area_until(0.0)
        return self.sampled_share * sampled + (1 - self.sampled_share) * predicted

    def _predicted(self, times: FloatArray) -> FloatArray:
        found = np.empty((2, times.size))
        convolve(self.residuals, self.residual_mass, self.medians, self.share_below, times, found)
        return found

    def _first_reaching(self, level: float) -> float:
        """Narrow the time down to within the slack, then name the step that lies there."""
        low, high = 0.0, self.last_step
        at_low, at_high = self.values_at(np.array([low, high]))
        if at_high < level:
            return float("nan")
        if at_low >= level:
            return 0.0
        while high - low > max(self.slack / 2, 1e-14 * high):
            times = np.linspace(low, high, 17)
            reached = 1 + int(np.searchsorted(self.values_at(times[1:-1]), level))
            low, high = times[reached - 1], times[reached]
        until = latest_tie(high) + self.slack
        observed = self.sampled.knots[self.sampled.knots <= until].max(initial=-np.inf)
        predicted = self._predicted(np.array([until]))[1, 0]
        step = observed if observed >= predicted - self.slack else predicted
        return min(float(step), self.last_step)


def model_curve(
    spells: Spells, sampled: StepCurve, sampled_share: float, medians: FloatArray, count: FloatArray
) -> ModelCurve:
    """`medians` are those of the sampled units, then those of the frame's rows."""
    own, others = medians[: spells.time.size], medians[spells.time.size :]
    residuals = order_values(spells.time - own, spells.event, spells.slack)
    mass = residuals.masses()
    order = np.argsort(others)
    below = np.zeros(order.size + 1)
    np.cumsum(count[order], out=below[1:])
    atoms = mass > 0
    return ModelCurve(
        sampled,
        sampled_share,
        residuals.values[atoms],
        mass[atoms],
        others[order],
        below / below[-1],
        spells.slack,
    )
