"""A few far values set no bandwidth and no scale, and ordinary samples have none."""

from dataclasses import replace

import numpy as np
import pytest

from estimation.problem import Variable
from estimation.survival.far_values import Fences, find_fences
from estimation.survival.product_limit import kaplan_meier
from estimation.survival.smoothing import smooth_curve
from tests.estimation.estimators.model_based.surveys import X, continuous, fitted, survey
from tests.estimation.estimators.model_based.test_bootstrap import planned, run, with_noise

NINE = list(range(1, 10))


@pytest.mark.parametrize(
    ("values", "durations", "width"),
    [
        ([*NINE, 999], True, 8),
        ([*NINE, 1e5, 1e9, 1e300], True, 8),
        (NINE + [999999999] * 50, True, 8),
        ([-9999, *NINE, 9999], False, 8),
        ([1, 2, 1e9], True, 1),
        ([0, 1, 50], False, 50),
        ([*NINE, 60], True, 59),
        ([20, *range(360, 370)], True, 349),
        ([4, 4], True, 1),
    ],
)
def test_the_range_by_hand(values, durations, width):
    values = np.array(values, dtype=float)
    assert find_fences(values, durations).range(values) == width


@pytest.mark.parametrize("n", [5, 12, 40, 400])
def test_ordinary_samples_have_no_far_values(n):
    rng = np.random.default_rng(n)
    samples = [draw(size=n) for draw in (rng.normal, rng.exponential, rng.lognormal) * 100]
    assert np.mean([find_fences(values) != Fences() for values in samples]) < 0.02


@pytest.mark.parametrize("far", [999, 999999999, 1e25])
@pytest.mark.parametrize("ended", [0, 1])
def test_one_large_time_among_ten(far, ended):
    sample, frame = survey([*NINE, far], [1] * 9 + [ended], range(10), np.linspace(0, 9, 90))
    times, fit = np.array([3.0, 5.0, 7.0]), fitted(sample, frame, tail="unknown")
    smoothed = smooth_curve(kaplan_meier(sample.time, sample.event).cdf, sample, times, None)
    assert smoothed.bandwidth <= 8 and smoothed.cdf == pytest.approx([0.25, 0.45, 0.65], abs=0.05)
    assert fit.bandwidths.time <= 8 and fit.cdf(times) == pytest.approx([0.3, 0.5, 0.7], abs=0.1)
    intervals = run(planned(fit, (40, 10), times))
    assert intervals.pilot_bandwidth < 100
    for interval in intervals.by_estimator.values():
        assert np.all((interval.lower < times / 10) & (times / 10 < interval.upper))
        assert 1 <= interval.quantile_lower[1] <= 5.5 <= interval.quantile_upper[1]


def answers(sample, frame, variables=X):
    fit, times = fitted(sample, frame, variables=variables), np.array([0.075, 0.085, 0.1])
    interval = run(planned(fit, (20, 20), times)).by_estimator["model_based"]
    return np.array([fit.cdf(times), interval.upper - interval.lower])


def with_first(part, field, value):
    values = getattr(part, field).copy()
    values.flat[0] = value
    return replace(part, **{field: values})


@pytest.mark.parametrize("far", [1e4, 1e12])
def test_one_far_value_among_many_moves_the_curve_and_its_limits_little(far):
    sample, frame = continuous(1, 150, 600)
    usual = pytest.approx(answers(sample, frame), abs=0.02)
    assert answers(with_first(sample, "time", far), frame) == usual
    assert answers(with_first(sample, "covariates", -far), frame) == usual
    assert answers(sample, with_first(frame, "covariates", far)) == usual


def test_a_far_value_does_not_take_its_covariate_out_of_an_index():
    sample, frame = with_noise(1)
    fit = fitted(with_first(sample, "covariates", 1e9), frame, variables=(*X, Variable("noise")))
    assert np.corrcoef(fit.axis.place(frame.covariates), frame.covariates[:, 0])[0, 1] > 0.9
