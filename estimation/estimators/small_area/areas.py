"""Every area's figures, with their limits. The last row of each array is the areas' sum."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from estimation.arrays import FloatArray
from estimation.estimators.small_area.benchmark import benchmarked
from estimation.estimators.small_area.grid import Grid, cumulative_hazard, gamma_limits
from estimation.estimators.small_area.model import AreaModel
from estimation.estimators.small_area.prediction import Prediction, predict
from estimation.survey.design import Survey
from estimation.survey.groups import Group
from estimation.survival.product_limit import product_limit_influence
from estimation.survival.step_function import LEVEL_SLACK, step_widths
from estimation.variance.linearisation import linearised_spread

POOLED_POINTS = 30  # at which the design's variance is taken


@dataclass(frozen=True)
class AreaCurves:
    grid: Grid
    cdf: FloatArray  # (areas + 1, grid)
    lower: FloatArray
    upper: FloatArray
    error: FloatArray
    mean: FloatArray  # (areas + 1, 4): the restricted mean, its limits and its standard error
    is_benchmarked: bool
    gap: FloatArray  # (grid,): the whole population's curve less the areas' sum

    def quantiles(self, p: float) -> FloatArray:
        """(areas + 1, 3): the quantile, and where the curve's limits reach p."""
        value = self.grid.quantile(self.cdf, p)
        earliest, latest = (
            self.grid.reaching(x, p - LEVEL_SLACK) for x in (self.upper, self.lower)
        )
        # After the last time the data say only that the curve does not fall.
        earliest = np.fmin(np.fmin(earliest, value), self.grid.pooled.knots[-1])
        return np.column_stack([value, earliest, np.maximum(latest, value)])


def area_curves(
    model: AreaModel,
    whole: Group,
    survey: Survey,
    grid: Grid,
    target: FloatArray,
    horizon: float,
    confidence: float,
) -> AreaCurves:
    """`target` is the whole population's curve on the grid."""
    found, share = predict(model, whole, grid.knots), model.population / model.population.sum()
    pooled, pooled_mean = _pooled_variances(whole, survey, grid, horizon, confidence)
    pooled_hazard = cumulative_hazard(grid.pooled.values[grid.knots])
    # What an area borrows has the whole sample's relative error.
    relative = np.sqrt(pooled) / np.maximum(pooled_hazard, 1e-300)
    common = model.borrowed[:, None] * relative * cumulative_hazard(found.cdf)
    variance = found.level_error**2 + common**2 + np.cumsum(found.step_variance, axis=1)

    moved = benchmarked(found.cdf, _error(found.cdf, variance), share, target)
    cdf = found.cdf if moved is None else moved
    # The move is an error too (You, Rao and Dick, 2004).
    shift = cdf - found.cdf
    variance += (shift / np.maximum(1 - np.minimum(cdf, found.cdf), 1e-12)) ** 2
    widths = grid.widths(horizon)
    mean_variance = _mean_variance(found, cdf, common, widths) + (shift @ widths) ** 2

    # The sum is no surer than the whole sample, nor than its parts.
    total = np.minimum(share @ cdf, 1.0)
    of_parts = share**2 @ _error(cdf, variance) ** 2 / np.maximum(1 - total, 1e-12) ** 2
    cdf, variance = np.vstack([cdf, total]), np.vstack([variance, np.maximum(pooled, of_parts)])
    mean_variance = np.append(mean_variance, max(pooled_mean, share**2 @ mean_variance))
    borrowed = np.append(model.borrowed, 1 - whole.sampled_share)
    lower, upper = _limits(found, cdf, variance, borrowed / whole.effective_size, confidence)
    mean = _restricted_mean(cdf, lower, upper, mean_variance, widths, horizon, confidence)
    error = _error(cdf, variance)
    return AreaCurves(grid, cdf, lower, upper, error, mean, moved is not None, target - total)


def _error(cdf: FloatArray, hazard_variance: FloatArray) -> FloatArray:
    """By the delta method, up to the most that a share with this mean can vary."""
    return np.sqrt((1 - cdf) * np.minimum((1 - cdf) * hazard_variance, cdf))


def _pooled_variances(
    whole: Group, survey: Survey, grid: Grid, horizon: float, confidence: float
) -> tuple[FloatArray, float]:
    """By the design: of the whole sample's cumulative hazard on the grid, and of its mean."""
    cdf, size = grid.pooled.values, grid.knots.size
    points = grid.knots[np.unique(np.geomspace(1, size, POOLED_POINTS).round().astype(int)) - 1]
    points = np.union1d(points, grid.knots[:: max(size // POOLED_POINTS, 1)])
    widths = step_widths(grid.pooled.knots, horizon)
    influence = product_limit_influence(whole.risk_sets, whole.weight, points, widths)
    variance = linearised_spread(influence.placed(whole.rows), survey).variance
    tail_area, freedom = (1 - confidence) / 2, max(survey.degrees_of_freedom(whole.rows), 1)
    variance *= (1 - whole.sampled_share) * (stdtrit(freedom, tail_area) / ndtri(tail_area)) ** 2
    hazard = cumulative_hazard(cdf)
    # Where the curve is 1 it has no variance, but is hardly known: take one event's.
    left = 1 - cdf[points]
    of_hazard = variance[:-1] / np.maximum(left, LEVEL_SLACK) ** 2
    ended = (left < LEVEL_SLACK) * (1 - whole.sampled_share)
    of_hazard = np.maximum(of_hazard, ended * hazard[points] ** 2)
    return np.interp(hazard[grid.knots], hazard[points], of_hazard), float(variance[-1])


def _mean_variance(
    found: Prediction, cdf: FloatArray, common: FloatArray, widths: FloatArray
) -> FloatArray:
    surviving = (1 - cdf) * widths
    after = np.cumsum(surviving[:, ::-1], axis=1)[:, ::-1]
    shared = sum(np.sum(surviving * error, axis=1) ** 2 for error in (found.level_error, common))
    # A step that may end all spells has at most the variance of doing so or not.
    steps = np.minimum(found.step_variance, 1 / np.maximum(1 - cdf, 1e-12))
    return np.asarray(shared + np.sum(after**2 * steps, axis=1))


def _limits(
    found: Prediction, cdf: FloatArray, variance: FloatArray, unseen: FloatArray, confidence: float
) -> tuple[FloatArray, FloatArray]:
    """From a gamma law for H. `unseen` is what one more sampled event would add to it."""
    skew, unit_step = (np.pad(x, ((0, 1), (0, 0))) for x in (found.skew, found.unit_step))
    lower, upper = gamma_limits(cumulative_hazard(cdf) + skew, variance, confidence)
    # A finite area's curve moves by whole units, and may be 0 where the mean is not.
    lower, upper = lower - unit_step / 2, upper + unit_step / 2
    upper = np.maximum(upper, -np.log((1 - confidence) / 2) * unseen[:, None])
    lower = np.maximum.accumulate(np.clip(-np.expm1(-lower), 0.0, cdf), axis=1)
    return lower, np.maximum.accumulate(np.maximum(-np.expm1(-upper), cdf), axis=1)


def _restricted_mean(
    cdf: FloatArray,
    lower: FloatArray,
    upper: FloatArray,
    variance: FloatArray,
    widths: FloatArray,
    horizon: float,
    confidence: float,
) -> FloatArray:
    """Its share of the horizon has limits as 1 - F has; with no variance, the curve's own."""
    value, most, least = (horizon - curve @ widths for curve in (cdf, lower, upper))
    span = horizon or 1.0
    share = np.clip(value / span, 1e-12, 1.0)
    low, high = gamma_limits(-np.log(share), variance / (span * share) ** 2, confidence)
    known = variance > (LEVEL_SLACK * span) ** 2
    least = np.minimum(np.where(known, span * np.exp(-high), least), value)
    most = np.maximum(np.where(known, span * np.exp(-low), most), value)
    return np.column_stack([value, least, most, np.sqrt(variance)])
