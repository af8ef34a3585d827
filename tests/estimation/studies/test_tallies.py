"""Made-up answers whose scores can be worked by hand."""

import numpy as np
import pytest

from estimation.results import Band, Estimate, Quantile, RestrictedMean
from estimation.studies.accuracy import summarise_accuracy, tally_accuracy, target_cdf
from estimation.studies.coverage import summarise_coverage, tally_coverage
from estimation.studies.tally import add_up
from estimation.survival.step_function import StepCurve

NAN = float("nan")
TIMES = np.array([1.0, 2.0])
# Its median is 2, and its mean up to time 2 is 1.8.
TARGET = StepCurve(np.array([1.0, 2.0, 3.0]), np.array([0.2, 0.6, 0.7]), known_until=3.0)


def answer(cdf=(0.2, 0.6), limits=(NAN, NAN), median=(2, NAN, NAN), band=None, mean=(NAN, NAN)):
    lower, upper = (np.full(2, side, dtype=float) for side in limits)
    unknown = np.full(2, NAN)
    return Estimate(
        np.array(cdf, dtype=float),
        *(lower, upper, unknown, unknown, unknown),
        quantiles=(Quantile(0.5, *median),),
        restricted_mean=RestrictedMean(2.0, 1.8, *mean, NAN),
        method="",
        interval="calibrated",
        band=band and Band(*map(np.array, band)),
    )


def accuracy(answers, references=None, median=2.0):
    targets = np.array([median])
    pairs = zip(answers, references or answers, strict=True)
    tally = add_up(tally_accuracy(*pair, TARGET.cdf(TIMES), targets) for pair in pairs)
    return summarise_accuracy(tally, (0.5,), targets, None)


def coverage(*answers, target=TARGET):
    tally = add_up(tally_coverage(item, target, TIMES) for item in answers)
    return summarise_coverage(tally, (0.5,), len(answers))


def test_bias_variance_and_mase():
    scores = accuracy(
        [answer([0.3, 0.6]), answer([0.3, 0.8])], [answer([0.0, 0.6]), answer([0.4, 0.4])]
    )
    assert scores.bias == pytest.approx([0.1, 0.1])
    assert scores.variance == pytest.approx([0, 0.01])
    assert scores.mse == pytest.approx([0.01, 0.02])
    assert scores.mase == pytest.approx(0.015)
    assert scores.mase_standard_error == pytest.approx(0.01)
    assert scores.mase_ratio == pytest.approx(2)
    assert scores.mase_ratio_standard_error == pytest.approx(2 / 3)


def test_unknown_estimates_and_quantiles_are_counted():
    answers = [answer([0.3, NAN], median=(NAN, NAN, NAN)), answer([0.3, 0.8], median=(3, NAN, NAN))]
    scores = accuracy(answers)
    assert scores.reported.tolist() == [1, 0.5]
    assert scores.mse == pytest.approx([0.01, 0.04])
    assert scores.mase == pytest.approx(0.02)
    median = scores.quantiles[0]
    assert (median.not_reached, median.relative_bias, median.relative_root_mse) == (1, 0.5, 0.5)


@pytest.mark.parametrize(("median", "words"), [(NAN, "stops short"), (0.0, "target is 0")])
def test_a_quantile_without_a_usable_target_says_why(median, words):
    quantile = accuracy([answer()], median=median).quantiles[0]
    assert np.isnan(quantile.relative_bias)
    assert words in quantile.reason


def test_the_target_follows_the_tail_rule():
    times = np.array([2.5, 3.0, 4.0])
    assert target_cdf(TARGET, times, "efron").tolist() == [0.6, 1, 1]
    assert target_cdf(TARGET, times, "unknown") == pytest.approx([0.6, 0.7, NAN], nan_ok=True)


def test_the_curves_coverage_is_over_the_intervals_reported():
    scores = coverage(
        answer(limits=([0.1, 0.1], [0.2, 0.5])), answer(limits=([0.0, NAN], [0.4, NAN]))
    )
    assert scores.by_time.tolist() == [1, 0]
    assert scores.reported_by_time.tolist() == [1, 0.5]
    assert scores.width_by_time == pytest.approx([0.25, 0.4])
    assert vars(scores.curve) == pytest.approx(
        {"coverage": 2 / 3, "standard_error": 2 / 9, "width": 0.3, "reported": 0.75}
    )
    assert scores.band is None
    assert scores.restricted_mean is None


def test_a_null_quantile_limit_is_an_open_end():
    limits = [(1, 2), (1, NAN), (2.5, NAN), (0.5, 1)]
    median = coverage(*(answer(median=(2, *pair)) for pair in limits)).quantiles[0]
    assert (median.coverage, median.width, median.open_ended) == (0.5, 0.75, 0.5)
    assert median.standard_error == pytest.approx(np.std([1, 1, 0, 0], ddof=1) / 2)


def test_a_quantile_that_the_population_never_reaches_has_no_coverage():
    short = StepCurve(TIMES, np.array([0.1, 0.2]), known_until=2.0)
    assert np.isnan(coverage(answer(median=(NAN, 1, NAN)), target=short).quantiles[0].coverage)


def test_a_band_must_hold_at_every_time_that_it_is_given():
    bands = [([0, 0], [1, 1]), ([0, 0], [1, 0.5]), ([0, NAN], [0.5, NAN]), None]
    band = coverage(*(answer(band=limits) for limits in bands)).band
    assert vars(band) == pytest.approx(
        {"coverage": 2 / 3, "standard_error": 1 / 3, "width": 0.75, "reported": 0.75}
    )


def test_the_restricted_mean_is_judged_at_its_own_horizon():
    mean = coverage(answer(mean=(1.7, 1.9)), answer(mean=(1.9, 2.0))).restricted_mean
    assert (mean.coverage, mean.width) == pytest.approx((0.5, 0.15))
