"""Confidence limits for a share, from beta laws on its effective sample size."""

import numpy as np
from scipy.special import betaincinv, ndtr, ndtri, stdtrit

from estimation.arrays import FloatArray

# Each limit pretends that this much of one more unit fell on its side, as Jeffreys' do. Where that
# side has no unit at all they cover too little, so there it is a whole one, as Clopper-Pearson's.
PSEUDO_UNIT = 0.5
LARGEST_SIZE = 1e12
BAND_DRAWS = 2000
BAND_STREAM = 2
# A band over more times than this takes its width from an even selection of them.
MOST_BAND_TIMES = 300


def lower_limit(share: FloatArray, unit_variance: FloatArray, tail_area: float) -> FloatArray:
    return 1 - upper_limit(1 - share, unit_variance, tail_area)


def upper_limit(
    share: FloatArray,
    unit_variance: FloatArray,
    tail_area: float,
    next_step: FloatArray | float = 0,
) -> FloatArray:
    """`next_step` is how far one more event would raise the curve.

    Censoring makes it larger than the effective size suggests, and the limit must allow for that
    while the curve is flat. The beta law is then the one with the right mean and variance.
    """
    size = 1 / np.maximum(unit_variance, 1 / LARGEST_SIZE)
    pseudo = 1 - (1 - PSEUDO_UNIT) * np.minimum(share * size, 1.0)
    usual_step = (1 - share) / ((1 - share) * size + 1)
    step = np.maximum(next_step, usual_step)
    mean = (share * size + pseudo) / (size + 1)
    variance = mean * (1 - mean) / (size + 2) + pseudo * (step**2 - usual_step**2)
    mean = np.minimum(mean + pseudo * (step - usual_step), 1 - 1e-15)
    matched = np.maximum(mean * (1 - mean) / np.maximum(variance, 1e-300) - 1, 1e-3)
    limit = betaincinv(mean * matched, (1 - mean) * matched, 1 - tail_area)
    return np.where(unit_variance <= 1 / LARGEST_SIZE, share, np.maximum(limit, share))


def few_clusters_inflation(tail_area: float, degrees_of_freedom: int, size: int) -> float:
    """Korn and Graubard's allowance for a variance that rests on few clusters."""
    if degrees_of_freedom >= size - 1:
        return 1.0
    return float(stdtrit(degrees_of_freedom, tail_area) / stdtrit(size - 1, tail_area)) ** 2


def band_tail_area(deviations: FloatArray, confidence: float, seed: int) -> float:
    """The pointwise tail area at which a normal process with the replicates' correlation stays
    within its limits at all times with the given confidence."""
    pointwise = (1 - confidence) / 2
    length = np.sqrt(np.sum(deviations**2, axis=0))
    varying = np.flatnonzero(length > 1e-10)
    if varying.size > MOST_BAND_TIMES:
        varying = varying[np.linspace(0, varying.size - 1, MOST_BAND_TIMES).astype(np.int64)]
    if varying.size < 2:
        return pointwise
    standardised = deviations[:, varying] / length[varying]
    sizes, directions = np.linalg.eigh(standardised.T @ standardised)
    root = (directions * np.sqrt(np.where(sizes > 1e-9, sizes, 0.0))) @ directions.T
    noise = np.random.default_rng([seed, BAND_STREAM]).standard_normal((BAND_DRAWS, varying.size))
    critical = np.quantile(np.abs(noise @ root).max(axis=1), confidence)
    return float(ndtr(-max(critical, -ndtri(pointwise))))
