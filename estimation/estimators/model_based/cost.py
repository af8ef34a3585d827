"""Rough costs in seconds on one core, for sizing shards and refusing what is too long."""

import math

from estimation import tuning
from estimation.settings import Bootstrap


def fit_seconds(n: int, frame_rows: int, covariates: int, cross_validated: bool) -> float:
    """One estimate."""
    medians = 1e-9 * min(n * (n + frame_rows), tuning.ESTIMATE_MEDIANS.exact_pairs + 4000 * n)
    search = (
        min(n, tuning.CV_MOST_LEFT_OUT) * (2e-9 * n + 3e-8 * min(n, tuning.CV_TIME_STEPS)) + 1e-3
    )
    frame = frame_rows * (2e-8 if covariates <= 1 else 1e-7)
    return (
        2e-3 + 5e-6 * n + medians + frame + _index_seconds(n, covariates) + search * cross_validated
    )


def resample_seconds(n: int, frame_rows: int, covariates: int) -> float:
    """One refit for calibrated intervals."""
    return (
        3e-4
        + 1.2e-6 * n
        + 2e-7 * min(frame_rows, tuning.RESAMPLE_FRAME_ROWS)
        + _index_seconds(n, covariates)
    )


def simulated_size(n: int, population_size: float) -> int:
    """The size of a bootstrap population, which is cut down if the real one is large."""
    largest = max(tuning.POPULATION_UNITS, tuning.POPULATION_PER_SAMPLED * n)
    return min(math.ceil(population_size - 1e-6), largest)


def population_seconds(size: int) -> float:
    """Drawing one bootstrap population."""
    return 1e-4 + 3e-7 * size


def replicate_seconds(n: int, rows: int, covariates: int, times: int, coarse: bool) -> float:
    """Both estimators on one bootstrap sample."""
    refit = 0.0 if covariates <= 1 else _index_seconds(n, covariates) + 5e-8 * rows
    if coarse:
        return 4e-8 * n + 2e-9 * rows + times * (1e-8 + 4e-10 * n) + refit
    return 1e-7 * n + 2e-8 * rows + times * (5e-8 + 4e-9 * n) + refit


def bootstrap_seconds(
    n: int, population_size: float, frame_rows: int, bootstrap: Bootstrap, covariates: int = 1
) -> float:
    """With fine replicates: only the data can tell whether the faster, coarse ones will do."""
    most = tuning.POPULATION_VALUES if covariates <= 1 else tuning.POPULATION_INDEX_ROWS
    rows = min(n + frame_rows, most)
    samples = bootstrap.samples * replicate_seconds(n, rows, covariates, times=64, coarse=False)
    population = population_seconds(simulated_size(n, population_size))
    return 0.02 + 2e-5 * n + bootstrap.populations * (population + samples)


def _index_seconds(n: int, covariates: int) -> float:
    return 0.0 if covariates <= 1 else 5e-4 + n * (5e-7 + 5e-8 * covariates)
