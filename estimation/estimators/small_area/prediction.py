"""Each area's curve: a product limit of its own hazard and the model's, and that curve's error."""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import FloatArray, IntArray, sum_by
from estimation.estimators.small_area.model import AreaModel
from estimation.survey.groups import Group
from estimation.survival.product_limit import product_limit
from estimation.survival.risk_sets import RiskSets

SURE = 1 - 1e-12  # a hazard of 1, with a logarithm


@dataclass(frozen=True)
class Prediction:
    """Arrays are (areas, grid). Errors are those of the cumulative hazard, H = -log(1 - F)."""

    cdf: FloatArray
    skew: FloatArray  # by how much the mean of H exceeds -log of the mean of 1 - F
    level_error: FloatArray  # the standard error that is common to all times
    step_variance: FloatArray  # of each step, independently
    unit_step: FloatArray  # what one more unsampled unit's event would add


def predict(model: AreaModel, whole: Group, grid: IntArray) -> Prediction:
    """`grid` holds knots of the whole sample, among them the last with an event.

    The area's sample is joined by two imagined ones, which end as the model says and are censored
    as the whole sample is: its unsampled units, and the units that the model's shape is worth.
    """
    risk_sets, areas = whole.risk_sets, model.population.size
    ended, at_risk = risk_sets.counts(whole.weight)
    surviving = np.append(1.0, 1 - product_limit(ended, at_risk)[:-1])
    # A step of the grid has those at risk at its first event.
    with_events = np.append(np.flatnonzero(ended > 0), grid[-1])
    first = np.minimum(with_events[np.searchsorted(with_events[:-1], _before(grid + 1))], grid)
    followed = at_risk[first] / at_risk[0] / np.maximum(surviving[first], 1e-300)
    followed = np.minimum(followed, 1.0) ** model.censoring[:, None]

    survival, slope = _model_curves(model, model.baseline[grid])
    before = _before(survival, 1.0)
    modelled = 1 - survival / before
    weight = model.sizes.weight
    own = -np.expm1(own_log_survival(risk_sets, model.area, weight, grid, areas))
    sampled = at_risk_by_area(risk_sets, model.area, weight, first, areas)
    unsampled = model.unsampled[:, None] * followed * before
    imagined = model.borrowed_units[:, None] * followed * before

    unknown = np.where(sampled > 0, unsampled / np.maximum(sampled + unsampled, 1e-300), 1.0)
    from_model = unknown * np.where(sampled > 0, imagined / (sampled + imagined + 1e-300), 1.0)
    chance = np.clip(from_model * modelled + (1 - from_model) * own, 0.0, SURE)
    level_steps = from_model * np.diff(slope, axis=1, prepend=0.0)
    level_error = np.sqrt(model.log_variance)[:, None] * np.cumsum(level_steps, axis=1)
    unit_step = unknown / np.maximum(sampled + unsampled, 1.0)
    # The error of the area's hazard, and then the chance of its unsampled units given that hazard.
    noise = unknown**2 / np.maximum(sampled + imagined, 1.0) + unit_step

    # For H ~ Gamma with mean m and variance v, E exp(-H) = (1 + v / m)^(-m^2 / v).
    mean = -np.cumsum(np.log1p(-chance), axis=1)
    scale = np.maximum(level_error**2 / np.maximum(mean, 1e-300), 1e-300)
    hazard = np.maximum.accumulate(mean * (np.log1p(scale) / scale), axis=1)
    cdf = -np.expm1(-hazard)
    cdf[cdf > 1 - 2 * (1 - SURE)] = 1.0
    return Prediction(cdf, mean - hazard, level_error, noise * chance / (1 - chance), unit_step)


def own_log_survival(
    risk_sets: RiskSets, area: IntArray, weight: FloatArray, grid: IntArray, areas: int
) -> FloatArray:
    """(areas, grid): the steps of log(1 - F) of each area's Kaplan-Meier, since the last point."""
    knots = risk_sets.knots.size
    keys, pair = np.unique(area * knots + risk_sets.exit, return_inverse=True)
    leaving, ended = sum_by(pair, weight), sum_by(pair, weight * risk_sets.event)
    of_pair, gone = keys // knots, np.cumsum(leaving)
    later = gone[np.searchsorted(of_pair, of_pair, side="right") - 1] - gone
    steps = np.log1p(-np.minimum(ended / (leaving + later), SURE))
    cell = of_pair * (grid.size + 1) + np.searchsorted(grid, keys % knots)
    return sum_by(cell, steps, areas * (grid.size + 1)).reshape(areas, -1)[:, :-1]


def at_risk_by_area(
    risk_sets: RiskSets, area: IntArray, weight: FloatArray, knots: IntArray, areas: int
) -> FloatArray:
    """(areas, knots), for knots in order."""
    cell = area * (knots.size + 1) + np.searchsorted(knots, risk_sets.exit, side="right")
    leaving = sum_by(cell, weight, areas * (knots.size + 1)).reshape(areas, -1)
    return np.cumsum(leaving[:, :0:-1], axis=1)[:, ::-1]


def _model_curves(model: AreaModel, baseline: FloatArray) -> tuple[FloatArray, FloatArray]:
    """S = the mean of exp(-u r H0) over the area's unsampled units, and d(-log S) / d(log u)."""
    scaled = model.levels.mean[:, None] * baseline
    survival, slope = np.full(scaled.shape, 1e-300), np.zeros(scaled.shape)
    for risk, share in zip(model.risks, model.mix.T, strict=True):
        part = np.exp(-np.minimum(risk * scaled, 600.0)) * share[:, None]
        survival += part
        slope += risk * part
    return survival, slope * scaled / survival


def _before(values: np.ndarray, first: float = 0) -> np.ndarray:
    """Each value's predecessor along the last axis."""
    return np.insert(values[..., :-1], 0, first, axis=-1)
