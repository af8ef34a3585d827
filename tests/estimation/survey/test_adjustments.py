import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize
from scipy.special import expit

from estimation import estimate
from estimation.survey.censoring_weights import CensoringModel
from estimation.survival.risk_sets import RiskSets
from estimation.tuning import RIDGE
from tests.estimation.generated import codes, survey

TIMES = np.array([8.0, 12.0, 16.0])


def lost_by_covariate(n):
    data = survey(0, n=n, size=10 * n)
    lost_at = np.random.default_rng(1).exponential(25 * np.exp(-1.5 * data.x[:n]))
    data.time, data.event = np.minimum(data.duration[:n], lost_at), data.duration[:n] <= lost_at
    return data


def test_censoring_weights_agree_with_a_plain_cox_model():
    data = lost_by_covariate(80)
    time, event, x = np.round(data.time), data.event, data.x[:80]
    weight = np.random.default_rng(2).uniform(0.5, 1.5, 80)
    losses = np.flatnonzero(~event & (time < time.max()))

    def exposure(slope, t):
        return np.sum((weight * np.exp(slope * x))[(time > t) | (time == t) & ~event])

    def loss(slope):
        fit = sum(weight[i] * (slope * x[i] - np.log(exposure(slope, time[i]))) for i in losses)
        return RIDGE * slope**2 / 2 - fit

    slope = optimize.minimize_scalar(loss).x
    timeline, expected = RiskSets.of(time, event), []
    for t in timeline.knots:
        before = sum(weight[i] / exposure(slope, time[i]) for i in losses if time[i] < t)
        inverse = weight * np.minimum(np.exp(before * np.exp(slope * x)), 100)
        expected.append(inverse[event & (time == t)].sum() / inverse[time >= t].sum())
    model = CensoringModel(x[None], timeline)
    ended, at_risk = model.counts(weight)
    assert_allclose(ended / at_risk, expected, atol=2e-3)


@pytest.mark.parametrize("estimator", ["kaplan_meier", "auto"])
def test_censoring_weights_remove_the_bias_that_the_warning_names(estimator):
    data = lost_by_covariate(5000)
    keywords = data.keywords | {"estimator": estimator, "times": TIMES, "interval": None}
    plain, weighted = estimate(**keywords), estimate(**keywords, censoring_weights=True)
    assert "censoring_depends_on_covariate" in codes(plain) - codes(weighted)
    assert np.abs(plain.cdf - data.truth(TIMES)).max() > 0.06
    assert np.abs(weighted.cdf - data.truth(TIMES)).max() < 0.025


def test_respondents_stand_in_for_their_like():
    # Half of the short spells' group responded and all of the long ones': 2/3 ended, not 1/2.
    group, responded = np.repeat([0, 0, 1], 400), np.repeat([True, False, True], 400)
    result = estimate(
        1 + 9 * group, np.ones(1200), covariate=group, responded=responded, times=[5], seed=1
    )
    assert result.cdf == pytest.approx([2 / 3], abs=0.002)
    assert (result.counts.n, result.counts.nonrespondents) == (800, 400)
    # The adjustment is refitted in each replicate, so only the groups' sizes vary.
    assert result.variance == pytest.approx([2 / 9 / 1200], rel=0.2)


def test_the_response_adjustment_removes_bias():
    data = survey(3, n=5000, size=50_000)
    responded = np.random.default_rng(4).random(5000) < expit(0.5 - 2 * data.x[:5000])
    keywords = {"estimator": "kaplan_meier", "times": TIMES, "interval": None}
    adjusted = estimate(**data.keywords, responded=responded, **keywords)
    ignored = estimate(data.time[responded], data.event[responded], **keywords)
    assert np.abs(ignored.cdf - data.truth(TIMES)).max() > 0.1
    assert np.abs(adjusted.cdf - data.truth(TIMES)).max() < 0.025
