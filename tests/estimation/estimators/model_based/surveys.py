"""Small made-up surveys."""

import numpy as np

from estimation.estimators.model_based.fit import fit_model_based
from estimation.problem import Frame, Sample, Variable
from estimation.settings import Bandwidths

X = (Variable("x"),)


def survey(time, event, x, unsampled, count=None):
    rows = np.array(x, dtype=float).reshape(len(time), -1)
    others = np.array(unsampled, dtype=float).reshape(-1, rows.shape[1])
    count = np.ones(len(others)) if count is None else np.array(count, dtype=float)
    return Sample(np.array(time, dtype=float), np.array(event, dtype=bool), rows), Frame(
        others, count
    )


def fitted(sample, frame, bandwidths=None, tail="efron", variables=X):
    given = Bandwidths(*bandwidths) if isinstance(bandwidths, tuple) else bandwidths
    return fit_model_based(sample, frame, variables, given, tail)


def continuous(seed, n=40, size=400, sigma=0.1, censoring_limit=0.36):
    """The paper's model; by default a quarter of the spells are censored."""
    rng = np.random.default_rng(seed)
    x = rng.uniform(1, 4, size)
    duration = np.exp(-3 + 0.2 * x[:n] + sigma * rng.gumbel(size=n))
    censoring = censoring_limit * rng.random(n)
    return survey(np.minimum(duration, censoring), duration <= censoring, x[:n], x[n:])


def heaped(seed, n=40, size=400, whole_ages=True):
    """Whole months from 0, ages, and a common end of follow-up that half the spells outlast."""
    rng = np.random.default_rng(seed)
    age = rng.uniform(20, 50, size)
    age = np.floor(age) if whole_ages else age
    duration = np.floor(rng.exponential(np.exp(5.5 - 0.08 * age[:n])))
    censoring = np.minimum(rng.integers(1, 60, n), 18)
    return survey(np.minimum(duration, censoring), duration <= censoring, age[:n], age[n:])


def skewed(seed, n=40, size=400):
    rng = np.random.default_rng(seed)
    x = rng.lognormal(0, 1, size)
    duration, censoring = rng.exponential(1 + np.sqrt(x[:n])), rng.exponential(5, n)
    return survey(np.minimum(duration, censoring), duration <= censoring, x[:n], x[n:])


def relative_bandwidths(sample, covariate, time):
    return Bandwidths(covariate * np.ptp(sample.covariates), time * np.ptp(sample.time))
