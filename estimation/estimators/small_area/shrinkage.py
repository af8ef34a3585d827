"""How far areas differ from the model: in the level of their hazard, and in its shape over time.

Neither spread is plugged in. Each has a posterior on a grid, over which the areas' figures are
averaged, so their variances allow for the uncertainty of the spread itself.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import gammaln

from estimation import tuning
from estimation.arrays import FloatArray

LEVEL_SPREADS = np.geomspace(0.02, 2.0, 32)
# At its smallest the model counts as this many events, so a large sample always outweighs it.
SHAPE_SPREADS = np.geomspace(tuning.AREA_MOST_BORROWED_EVENTS**-0.5, 1.0, 24)
NODES, MOST_STEPS = 7, 50


@dataclass(frozen=True)
class Levels:
    """The posterior of each area's hazard ratio u."""

    mean: FloatArray
    variance: FloatArray
    own_share: FloatArray  # the weight of the area's own events in the mode of log u
    spread_posterior: FloatArray  # of the standard deviation of log u, over LEVEL_SPREADS

    def spread(self, p: float) -> float:
        below = np.cumsum(self.spread_posterior) - self.spread_posterior / 2
        return float(np.interp(p, below, LEVEL_SPREADS))


def levels(observed: FloatArray, expected: FloatArray) -> Levels:
    """O ~ Poisson(u E), and u is lognormal with mean 1. By adaptive Gauss-Hermite quadrature."""
    events, exposure = observed[:, None], expected[:, None]
    precision, centre = LEVEL_SPREADS**-2, -(LEVEL_SPREADS**2) / 2
    mode = np.log((events + precision) / (exposure + precision))
    for _ in range(MOST_STEPS):
        fitted = exposure * np.exp(mode)
        step = (events - fitted - precision * (mode - centre)) / (fitted + precision)
        mode += np.clip(step, -1.0, 1.0)
        if np.abs(step).max() < 1e-8:
            break
    own_share = fitted / (fitted + precision)
    deviation = (fitted + precision) ** -0.5

    def log_density(log_u: FloatArray, u: FloatArray) -> FloatArray:
        return events * log_u - exposure * u - precision * (log_u - centre) ** 2 / 2

    peak, moments = log_density(mode, np.exp(mode)), np.zeros((3, *mode.shape))
    for node, weight in zip(*hermegauss(NODES), strict=True):
        log_u = mode + node * deviation
        u = np.exp(log_u)
        mass = weight * np.exp(log_density(log_u, u) - peak + node**2 / 2)
        moments += mass, mass * u, mass * u * u
    likelihood = peak + np.log(moments[0] * deviation / LEVEL_SPREADS)
    # As in REML: the areas' common level was estimated from the same events.
    restriction = -0.5 * np.log(np.sum(precision * own_share, axis=0) + 1e-300)
    prior = _prior(LEVEL_SPREADS, tuning.AREA_LEVEL_PRIOR)
    common, chance = _posteriors(likelihood, prior, restriction)
    mean, square = np.sum(chance * moments[1:] / moments[0], axis=2)
    variance = np.maximum(square - mean**2, 0.0)
    return Levels(mean, variance, np.sum(chance * own_share, axis=1), common)


def borrowed_events(observed: FloatArray, expected: FloatArray) -> FloatArray:
    """For each area, the number of its events, c, that the model's shape is worth.

    Both arguments are (areas, periods). Given their total, an area's events fall into the periods
    as Dirichlet-multinomial, with the parameters c E_period / E.
    """
    c = SHAPE_SPREADS**-2
    total = observed.sum(axis=1, keepdims=True)
    likelihood = gammaln(c) - gammaln(c + total)
    shares = expected / np.maximum(expected.sum(axis=1, keepdims=True), 1e-300)
    for events, share in zip(observed.T, shares.T, strict=True):
        weight = c * np.maximum(share, 1e-12)[:, None]
        likelihood += gammaln(weight + events[:, None]) - gammaln(weight)
    chance = _posteriors(likelihood, _prior(SHAPE_SPREADS, tuning.AREA_SHAPE_PRIOR), 0.0)[1]
    # The one c that gives the posterior mean of the area's own weight, O / (c + O).
    return np.asarray(1 / np.sum(chance / (c + total), axis=1) - total[:, 0])


def _prior(spreads: FloatArray, mean: float) -> FloatArray:
    """Exponential. The grid is geometric, and its first point also stands for all below it."""
    edges = np.concatenate([[0.0], np.sqrt(spreads[1:] * spreads[:-1]), [np.inf]])
    return np.asarray(-np.diff(np.exp(-edges / mean)))


def _posteriors(
    log_likelihood: FloatArray, prior: FloatArray, correction: FloatArray | float
) -> tuple[FloatArray, FloatArray]:
    """Of the spread that areas share, and (areas, spreads) of the one that holds for each.

    A few areas are taken to have a spread of their own, from the prior. So one that is unlike
    all the rest is not pulled to them, and does not stop them from borrowing from each other.
    """
    likelihood = np.exp(log_likelihood - log_likelihood.max(axis=1, keepdims=True))
    usual = (1 - tuning.AREA_OUTLYING_SHARE) * likelihood
    marginal = (likelihood @ prior)[:, None]
    either = usual + tuning.AREA_OUTLYING_SHARE * marginal
    log_common = np.log(prior) + np.log(either).sum(axis=0) + correction
    common = np.exp(log_common - log_common.max())
    common /= common.sum()
    shared = common * usual / either
    alone = 1 - shared.sum(axis=1, keepdims=True)
    return common, shared + alone * prior * likelihood / marginal
