"""Confidence limits for a share, from beta laws on its effective sample size n*."""

import numpy as np
from scipy.special import betaincinv, ndtr, ndtri, stdtrit

from estimation.arrays import FloatArray

LARGEST_SIZE = 1e12
BAND_DRAWS = 2000
BAND_STREAM = 2


def lower_limit(share: FloatArray, unit_variance: FloatArray, tail_area: float) -> FloatArray:
    return 1 - upper_limit(1 - share, unit_variance, tail_area)


def upper_limit(
    share: FloatArray,
    unit_variance: FloatArray,
    tail_area: float,
    next_step: FloatArray | float = 0,
) -> FloatArray:
    """A quantile of Beta(n* F + a, n* (1 - F) + 1 - a), where n* = 1 / `unit_variance`.

    a is 1/2, which is Jeffreys' prior; where no unit has ended it is 1, Clopper and Pearson's.
    `next_step` is how far one more event would raise the curve. Censoring makes it larger than n*
    suggests, and the law is then the beta with the mean and variance that such a step gives.
    """
    size = 1 / np.maximum(unit_variance, 1 / LARGEST_SIZE)
    prior = 1 - np.minimum(share * size, 1.0) / 2
    usual_step = (1 - share) / ((1 - share) * size + 1)
    step = np.maximum(next_step, usual_step)
    mean = (share * size + prior) / (size + 1)
    variance = mean * (1 - mean) / (size + 2) + prior * (step**2 - usual_step**2)
    mean = np.minimum(mean + prior * (step - usual_step), 1 - 1e-15)
    matched = np.maximum(mean * (1 - mean) / np.maximum(variance, 1e-300) - 1, 1e-3)
    limit = betaincinv(mean * matched, (1 - mean) * matched, 1 - tail_area)
    return np.where(unit_variance <= 1 / LARGEST_SIZE, share, np.maximum(limit, share))


def few_clusters_inflation(tail_area: float, degrees_of_freedom: int, size: int) -> float:
    """(t_df / t_(n - 1))^2, for a variance that rests on few clusters (Korn and Graubard, 1998)."""
    if degrees_of_freedom >= size - 1:
        return 1.0
    return float(stdtrit(degrees_of_freedom, tail_area) / stdtrit(size - 1, tail_area)) ** 2


def band_tail_area(covariance: FloatArray, confidence: float, seed: int) -> float:
    """The pointwise tail area at which a normal process with this covariance stays within its
    limits at all times with the given confidence (an equal-precision band, Nair, 1984)."""
    pointwise = (1 - confidence) / 2
    error = np.sqrt(np.maximum(np.diag(covariance), 0.0))
    varying = np.flatnonzero(error > 1e-10)
    if varying.size < 2:
        return pointwise
    correlation = covariance[np.ix_(varying, varying)] / np.outer(error[varying], error[varying])
    sizes, directions = np.linalg.eigh(correlation)
    root = (directions * np.sqrt(np.where(sizes > 1e-9, sizes, 0.0))) @ directions.T
    noise = np.random.default_rng([seed, BAND_STREAM]).standard_normal((BAND_DRAWS, varying.size))
    critical = np.quantile(np.abs(noise @ root).max(axis=1), confidence)
    return float(ndtr(-max(critical, -ndtri(pointwise))))
