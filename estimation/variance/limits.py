"""Confidence limits for a share, from beta laws on its effective sample size n*."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincinv, ndtr, ndtri, stdtrit

from estimation.arrays import FloatArray

LARGEST_SIZE = 1e12
BAND_DRAWS = 2000
MOST_BAND_TIMES = 300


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


def band_tail_area(covariance: FloatArray, confidence: float) -> float:
    """The pointwise tail area at which a normal process with this covariance stays within its
    limits at all times with the given confidence (an equal-precision band, Nair, 1984).

    It takes up to MOST_BAND_TIMES times, each with some variance.
    """
    pointwise, size = (1 - confidence) / 2, len(covariance)
    if size < 2:
        return pointwise
    error = np.sqrt(np.diag(covariance))
    # Few clusters make the correlations singular, which the ridge mends.
    root = np.linalg.cholesky(covariance / np.outer(error, error) + 1e-3 * np.eye(size))
    largest = np.abs(root.astype(np.float32) @ _normal_draws(size)).max(axis=0)
    rank = min(int(confidence * BAND_DRAWS), BAND_DRAWS - 1)
    return float(ndtr(-max(float(np.partition(largest, rank)[rank]), -ndtri(pointwise))))


@lru_cache(maxsize=64)
def _normal_draws(size: int) -> NDArray[np.float32]:
    """Always the same: they stand in for an integral, which should not depend on a job's seed."""
    return np.random.default_rng(0).standard_normal((size, BAND_DRAWS), np.float32)
