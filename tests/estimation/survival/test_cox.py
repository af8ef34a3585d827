from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import approx_fprime

from estimation.survival.cox import CoxModel
from estimation.survival.risk_sets import RiskSets

TIES = pytest.mark.parametrize("ties", ["efron", "breslow"])
RNG = np.random.default_rng(1)
N = 60
X = np.array([RNG.normal(size=N), RNG.random(N) < 0.5])
ENTRY = RNG.integers(-1, 3, N) * 1.0
TIME = np.maximum(ENTRY, 0) + np.ceil(RNG.exponential(3 * np.exp(-X[0] / 2)))
EVENT, CAUSE, STRATUM = RNG.random(N) < 0.8, RNG.integers(0, 2, N), RNG.integers(0, 2, N)
WEIGHT, OFFSET = RNG.uniform(0.5, 3, N), RNG.normal(size=N) / 3
MODEL = CoxModel(RiskSets.of(TIME, EVENT, ENTRY, CAUSE), X, "breslow", 1, STRATUM, OFFSET)


def plain_log_likelihood(b, ties):
    risk, total = WEIGHT * np.exp(b @ X + OFFSET), 0.0
    for stratum in (0, 1):
        for t in np.unique(TIME):
            at_risk = (stratum == STRATUM) & (t > ENTRY) & (t <= TIME)
            ended = at_risk & (t == TIME) & EVENT & (CAUSE == 1)
            total += WEIGHT[ended] @ (b @ X + OFFSET)[ended]
            for k in range(ended.sum()):
                gone = risk[ended].sum() * k / ended.sum() * (ties == "efron")
                total -= WEIGHT[ended].mean() * np.log(risk[at_risk].sum() - gone)
    return total


def test_six_units_by_hand():
    """With r = exp(b), Breslow's likelihood is r / (3r + 3) r / (r + 3)^2: r^2 - 3r - 6 = 0."""
    risk_sets = RiskSets.of(np.array([1.0, 1, 6, 6, 8, 9]), np.array([1, 0, 1, 1, 0, 1], bool))
    fit = CoxModel(risk_sets, np.array([[1.0, 1, 1, 0, 0, 0]])).fit(np.ones(6))
    r = (3 + 33**0.5) / 2
    assert_allclose(np.exp(fit.coefficients), r)
    assert_allclose(fit.information, r / (r + 1) ** 2 + 6 * r / (r + 3) ** 2)
    steps = [0, 1 / (3 * r + 3), 2 / (r + 3), 0, 1]
    assert_allclose(fit.baseline()[0] * np.exp(-fit.origin), np.cumsum(steps))


@TIES
def test_the_likelihood_and_its_derivatives_are_a_plain_loop_s(ties):
    model, b = replace(MODEL, ties=ties, ridge=0.7), np.array([0.4, -0.2])
    fit = model.at(b, WEIGHT)
    assert_allclose(fit.log_likelihood, plain_log_likelihood(b, ties) - 0.35 * b @ b)
    slope = approx_fprime(b, lambda b: model.at(b, WEIGHT).log_likelihood, 1e-7)
    assert_allclose(fit.score, slope, 1e-4)
    assert_allclose(-fit.information, approx_fprime(b, lambda b: model.at(b, WEIGHT).score), 1e-4)
    assert_allclose(fit.score_residuals() @ WEIGHT, fit.score + 0.7 * b)
    assert_allclose(model.fit(WEIGHT, start=np.array([9.0, -9])).score, 0, atol=1e-8)


def test_score_residuals_are_the_score_s_derivatives_by_the_weights():
    b = np.array([0.4, -0.2])
    slopes = approx_fprime(WEIGHT, lambda weight: MODEL.at(b, weight).score, 1e-6)
    assert_allclose(MODEL.at(b, WEIGHT).score_residuals(), slopes, atol=1e-5)


@TIES
def test_a_count_is_that_many_rows(ties):
    count = np.arange(N) % 3 + 1
    rows = np.repeat(np.arange(N), count)
    written = CoxModel(RiskSets.of(TIME[rows], EVENT[rows]), X[:, rows], ties).fit(WEIGHT[rows])
    counted = CoxModel(RiskSets.of(TIME, EVENT), X, ties, count=1.0 * count)
    assert_allclose(counted.fit(WEIGHT * count).coefficients, written.coefficients)


def test_billions_of_tied_events_are_near_their_limit():
    model = CoxModel(RiskSets.of(TIME, EVENT), X, "efron")
    some, huge = (replace(model, count=np.full(N, n)).fit(WEIGHT * n) for n in (1e3, 1e9))
    assert_allclose(huge.coefficients, some.coefficients, atol=1e-3)


@TIES
def test_an_infinite_coefficient_is_named_and_the_other_reaches_its_limit(ties):
    never = ~EVENT & (STRATUM == 0)
    fit = CoxModel(RiskSets.of(TIME, EVENT), np.array([X[0], never]), ties).fit(WEIGHT)
    without = CoxModel(RiskSets.of(TIME, EVENT), X[:1], ties).fit(WEIGHT * ~never)
    assert (fit.infinite.tolist(), without.infinite.tolist()) == ([False, True], [False])
    assert_allclose(fit.coefficients[0], without.coefficients[0], 1e-6)


def test_a_far_outlier_that_outlives_the_rest_changes_nothing():
    risk_sets = RiskSets.of(np.append(TIME, 99), np.append(EVENT, True))
    fit = CoxModel(risk_sets, np.append(X[0], -9999)[None]).fit(np.append(WEIGHT, 1))
    without = CoxModel(RiskSets.of(TIME, EVENT), X[:1]).fit(WEIGHT)
    assert not fit.infinite.any()
    assert_allclose(
        [fit.coefficients, *fit.information], [without.coefficients, *without.information], 1e-6
    )
