from itertools import product

import numpy as np
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

from estimation import tuning
from estimation.estimators.assisted.posterior import posterior_hazard

TIMES = np.arange(1.0, 7.0)
SMOOTH = np.full(6, 0.1)
DIRECT = np.array([0.16, 0.13, 0.1, 0.04, 0.09, 0.12])


def test_it_is_the_documented_formula():
    # Equal expected events at even times make each knot a cell, at even places.
    at_risk, v = 80.0, (np.arange(6) + 0.5) / 6
    expected, variance = at_risk * SMOOTH, at_risk * SMOOTH * (1 - SMOOTH)
    u = (at_risk * DIRECT - expected) / np.sqrt(variance)
    a = np.sqrt(variance * (1 + 0.3 / v))
    misfits, weights = [], []
    for (tau, rho, odds), (sigma, heap_odds) in product(tuning.MISFITS, tuning.HEAPS):
        prior = tau**2 * np.outer(a, a) * np.exp(-np.abs(v[:, None] - v) / rho)
        prior += sigma**2 * expected.mean() * np.eye(6)
        misfits.append(prior @ np.linalg.solve(prior + np.eye(6), u))
        weights.append(odds * heap_odds * multivariate_normal.pdf(u, cov=prior + np.eye(6)))
    events = expected + np.sqrt(variance) * np.average(misfits, axis=0, weights=weights)
    hazard, _ = posterior_hazard(DIRECT, SMOOTH, np.full(6, at_risk), TIMES)
    assert_allclose(hazard, events / at_risk, rtol=1e-9)


def test_it_follows_the_smooth_curve_in_a_small_sample_and_the_data_in_a_large():
    few, _ = posterior_hazard(DIRECT, SMOOTH, np.full(6, 0.1), TIMES)
    many, followed = posterior_hazard(DIRECT, SMOOTH, np.full(6, 1e6), TIMES)
    assert_allclose(few, SMOOTH, atol=0.005)
    assert_allclose(many, DIRECT, atol=1e-4)
    assert followed.min() > 0.999
