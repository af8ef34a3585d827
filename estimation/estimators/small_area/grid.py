"""What is read from many curves on one grid at once: values, limits, quantiles and means."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from estimation.arrays import FloatArray, IntArray, thinned
from estimation.survival.step_function import LEVEL_SLACK, StepCurve, last_knot
from estimation.survival.ties import latest_tie

# Curves step at every event, or at as many as make this many values over all areas.
MOST_VALUES, FEWEST_STEPS = 500_000, 150


@dataclass(frozen=True)
class Grid:
    """Knots of the whole sample's curve. Between two of them, every curve has that one's shape."""

    pooled: StepCurve
    knots: IntArray  # the first is 0, and the last is where the curve last rises

    @cached_property
    def times(self) -> FloatArray:
        return self.pooled.knots[self.knots]

    def at(self, curves: FloatArray, times: FloatArray) -> FloatArray:
        """For times that the grid was made to hold."""
        known = times <= latest_tie(self.pooled.known_until)
        return np.where(known, curves[:, last_knot(self.times, times)], np.nan)

    def held(self, horizon: float) -> FloatArray:
        """How long before the horizon each step is taken, on average."""
        rises = np.diff(self.pooled.values, prepend=0.0)
        step = np.searchsorted(self.knots, np.arange(rises.size))
        left = np.maximum(horizon - self.pooled.knots, 0.0)
        total, mass = (np.bincount(step, x)[: self.knots.size] for x in (rises * left, rises))
        return np.where(mass > 0, total / np.where(mass > 0, mass, 1.0), left[self.knots])

    def widths(self, horizon: float) -> FloatArray:
        """The area under a curve up to the horizon is `curve @ widths`."""
        return -np.diff(self.held(horizon), append=0.0)

    def reaching(self, curves: FloatArray, level: float) -> FloatArray:
        """The first time at which each curve reaches the level, or NaN."""
        step, rows = np.sum(curves < level, axis=1), np.arange(len(curves))
        after = np.minimum(step, self.knots.size - 1)
        before = np.maximum(after - 1, 0)
        low, high = curves[rows, before], curves[rows, after]
        part = np.clip((level - low) / np.where(high > low, high - low, 1.0), 0.0, 1.0)
        values = self.pooled.values
        start, end = values[self.knots[before]], values[self.knots[after]]
        knot = np.searchsorted(values, start + part * (end - start))
        next_rise = np.searchsorted(values, start, side="right")
        knot = np.minimum(np.maximum(knot, next_rise), self.knots[after])
        return np.where(step < self.knots.size, self.pooled.knots[knot], np.nan)

    def quantile(self, curves: FloatArray, p: float) -> FloatArray:
        """As `StepCurve.quantile`: the midpoint of a stretch that is flat at p."""
        passed = self.reaching(curves, p + LEVEL_SLACK)
        end = np.nan_to_num(passed, nan=self.pooled.knots[-1])
        return (self.reaching(curves, p - LEVEL_SLACK) + end) / 2


def grid_size(areas: int) -> int:
    return max(MOST_VALUES // areas, FEWEST_STEPS)


def choose_grid(pooled: StepCurve, times: FloatArray, areas: int) -> Grid:
    """Time 0 and the knots with events: all, or an even selection and the last up to each time."""
    rises = np.union1d(0, np.flatnonzero(np.diff(pooled.values, prepend=0.0) > 0))
    reported = np.searchsorted(rises, pooled.positions(times) - 1, side="right") - 1
    return Grid(pooled, np.union1d(thinned(rises, grid_size(areas)), rises[reported]))


def gamma_limits(
    mean: FloatArray, variance: FloatArray, confidence: float
) -> tuple[FloatArray, FloatArray]:
    """Of a gamma law, by Wilson and Hilferty's cube root, which is 100 times the quicker."""
    z = ndtri((1 + confidence) / 2)
    # Beyond this the formula would fall as the variance grows.
    v = np.minimum(variance / np.maximum(mean**2, 1e-300), (1.5 * z) ** 2)
    lower, upper = (np.maximum(1 - v / 9 + side * z * np.sqrt(v) / 3, 0.0) for side in (-1, 1))
    return mean * lower * lower * lower, mean * upper * upper * upper


def cumulative_hazard(cdf: FloatArray) -> FloatArray:
    return -np.log1p(-np.minimum(cdf, 1 - 1e-15))
