"""`auto` and `model_assisted` with causes, with margins, and under each way to get a variance."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from estimation import estimate, study
from tests.estimation.generated import survey

NAMES = ["auto", "model_assisted", "kaplan_meier"]
TIMES = np.linspace(5, 20, 8)


def with_causes(seed):
    """Units with a low covariate mostly end by the cause 1."""
    data = survey(seed, n=100, size=1000)
    cause = 1 + (np.random.default_rng([seed, 1]).normal(0, 0.3, 1000) < data.x)
    keywords = data.keywords | {"event": cause[:100] * data.event, "causes": [1, 2]}
    ended = data.duration[:, None] <= TIMES
    return keywords, [ended[cause == each].sum(axis=0) / 1000 for each in (1, 2)]


def test_the_causes_gain_from_the_frame_and_add_up_to_the_whole():
    losses = np.zeros((2, 3))
    for seed in range(30):
        keywords, truths = with_causes(seed)
        result = estimate(**keywords, estimators=NAMES, times=TIMES, interval=None)
        curves = np.array([[c.estimates[e].cdf for e in NAMES] for c in result.causes.values()])
        assert_allclose(curves.sum(axis=0), [result.estimates[e].cdf for e in NAMES], atol=1e-9)
        assert not np.any(np.diff(curves) < -1e-12)
        losses += np.nansum((curves - np.array(truths)[:, None]) ** 2, axis=2)
    assert np.all(losses[:, 2:] / losses[:, :2] > [[1.3], [1.0]])
    assert "Fine and Gray" in result.method


def test_auto_gains_more_from_margins_than_reweighting_does():
    losses = np.zeros(3)
    for seed in range(40):
        data = survey(seed, n=100, size=1000)
        band = np.digitize(data.x, [-0.6, -0.2, 0.2, 0.6])
        result = estimate(
            data.time,
            data.event,
            covariate={"band": band[:100]},
            population={"margins": {"band": dict(enumerate(np.bincount(band)))}},
            times=TIMES,
            interval=None,
        )
        losses += [np.sum((e.cdf - data.truth(TIMES)) ** 2) for e in result.estimates.values()]
    auto, reweighted, plain = losses
    assert 1.1 * auto < reweighted < plain / 1.2


@pytest.mark.parametrize("name", NAMES[:2])
def test_influence_values_and_replicates_give_one_variance(name):
    design = {"weight": np.random.default_rng(1).uniform(1, 4, 150), "cluster": np.arange(150) // 2}
    keywords = survey(0, n=150, size=1500).keywords | design | {"times": TIMES, "estimator": name}
    one, other = (
        estimate(**keywords, variance_method=method) for method in ("linearisation", "jackknife")
    )
    assert_allclose(one.standard_error, other.standard_error, rtol=0.04)
    mean, other_mean = one.restricted_mean, other.restricted_mean
    assert mean.standard_error == pytest.approx(other_mean.standard_error, rel=0.04)


def test_the_limits_allow_for_a_misfit_that_the_sample_cannot_show():
    # The covariate decides both whether a spell ends and when, which no smooth law here can follow.
    data, rng = survey(0, n=5000, size=5000), np.random.default_rng(1)
    duration = np.where(rng.normal(0, 0.3, 5000) < data.x, np.inf, data.duration)
    lost_at = rng.uniform(0, 60, 5000)
    units = {"time": np.minimum(duration, lost_at), "event": duration <= lost_at}
    options = {"times": [25], "interval": "calibrated", "tail": "unknown", "seed": 1}
    auto = study(units | {"covariate": data.x}, 100, repetitions=80, **options).estimates["auto"]
    assert auto.coverage.curve.coverage >= 0.9
