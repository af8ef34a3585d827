"""Rough costs in seconds on one core, for sizing shards and refusing what is too long."""

from estimation.estimators.model_based.bandwidths import MOST_LEFT_OUT, TIME_STEPS
from estimation.estimators.model_based.populations import (
    MOST_INDEX_ROWS,
    MOST_VALUES,
    simulated_size,
)
from estimation.estimators.model_based.resampler import RESAMPLED_ROWS
from estimation.settings import Bootstrap


def fit_seconds(n: int, frame_rows: int, covariates: int, cross_validated: bool) -> float:
    medians = 1e-9 * min(n * (n + frame_rows), 2e7 + 4000 * n)
    search = min(n, MOST_LEFT_OUT) * (2e-9 * n + 3e-8 * min(n, TIME_STEPS)) + 1e-3
    frame = frame_rows * (2e-8 if covariates <= 1 else 1e-7)
    return (
        2e-3 + 5e-6 * n + medians + frame + _index_seconds(n, covariates) + search * cross_validated
    )


def resample_seconds(n: int, frame_rows: int, covariates: int) -> float:
    return (
        3e-4 + 1.2e-6 * n + 2e-7 * min(frame_rows, RESAMPLED_ROWS) + _index_seconds(n, covariates)
    )


def population_seconds(size: int) -> float:
    return 1e-4 + 3e-7 * size


def replicate_seconds(n: int, rows: int, covariates: int, times: int, coarse: bool) -> float:
    refit = 0.0 if covariates <= 1 else _index_seconds(n, covariates) + 5e-8 * rows
    if coarse:
        return 4e-8 * n + 2e-9 * rows + times * (1e-8 + 4e-10 * n) + refit
    return 1e-7 * n + 2e-8 * rows + times * (5e-8 + 4e-9 * n) + refit


def bootstrap_seconds(
    n: int, population_size: float, frame_rows: int, bootstrap: Bootstrap, covariates: int = 1
) -> float:
    """With fine replicates: only the data can tell whether the faster, coarse ones will do."""
    rows = min(n + frame_rows, MOST_VALUES if covariates <= 1 else MOST_INDEX_ROWS)
    samples = bootstrap.samples * replicate_seconds(n, rows, covariates, times=64, coarse=False)
    population = population_seconds(simulated_size(n, population_size))
    return 0.02 + 2e-5 * n + bootstrap.populations * (population + samples)


def _index_seconds(n: int, covariates: int) -> float:
    return 0.0 if covariates <= 1 else 5e-4 + n * (5e-7 + 5e-8 * covariates)
