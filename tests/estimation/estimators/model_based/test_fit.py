"""The estimator: cases worked by hand, the paper's equations, and what must not change it."""

from dataclasses import astuple, replace

import numpy as np
import pytest

from estimation import tuning
from estimation.estimators.model_based import equations
from estimation.estimators.model_based.fit import curves_over_bandwidths
from estimation.problem import Frame, Sample
from estimation.survival.product_limit import kaplan_meier
from tests.estimation.estimators.model_based.surveys import (
    X,
    continuous,
    fitted,
    heaped,
    relative_bandwidths,
    skewed,
    survey,
)

KINDS = [continuous, heaped, skewed]


def medians(fit, *points):
    return fit.medians(np.array(points, dtype=float)[:, None]).tolist()


def codes(fit):
    return {notice.code: notice.message for notice in fit.warnings}


def test_two_separate_groups_by_hand():
    # Medians 2 and 12; residuals -1, 0, 1 twice. One unsampled unit is low and three are high.
    fit = fitted(
        *survey([1, 2, 3, 11, 12, 13], [1] * 6, [0, 0, 0, 5, 5, 5], [0, 5], [1, 3]), (1, 0.25)
    )
    assert medians(fit, 0, 5) == [2, 12]
    times = np.array([0.5, 1, 2, 3, 10.9, 11, 12, 13])
    assert fit.cdf(times) == pytest.approx(np.array([0, 4 / 3, 8 / 3, 4, 4, 6, 8, 10]) / 10)
    assert [fit.quantile(p) for p in (0.2, 0.4, 0.5, 0.6, 0.99)] == [2, 7, 11, 11.5, 13]
    assert fit.restricted_mean(13) == pytest.approx(0.4 * 2 + 0.6 * 12)
    assert fit.restricted_mean(1e25) == pytest.approx(fit.restricted_mean(13))
    assert fit.restricted_mean(5) == pytest.approx(0.4 * 2 + 0.6 * 5)
    assert not fit.warnings


@pytest.mark.parametrize(
    ("time", "event", "median"),
    [
        ([1, 9], [1, 1], 5),  # flat at 1/2
        ([1, 1.2], [1, 1], 1.1),  # not flat, but symmetric
        ([1, 2], [1, 0], 10.5),  # flat up to the leftover mass, on the sample's largest time
        ([1, 2], [0, 0], 20),
        ([1, 3, 3, 5, 7], [0, 1, 0, 1, 1], 5),  # 1/4 at 3, as the censored 3 is still at risk
    ],
)
def test_conditional_median_by_hand(time, event, median):
    fit = fitted(*survey([*time, 20], [*event, 1], [0] * len(time) + [9], [0]), (1, 0.25))
    found = medians(fit, 0)[0]
    if len(time) < 5:
        assert found == pytest.approx(median, abs=1e-9)
    else:
        assert equations.integrated_triweight((found - median) / 0.25) == pytest.approx(2 / 3)


def test_an_empty_window_takes_the_nearest_value_and_the_lower_on_a_tie():
    fit = fitted(*survey([3, 8], [1, 1], [0, 4], [-7, 0.5, 1, 2, 2.1]), (1, 0.25))
    assert medians(fit, -7, 0.5, 1, 2, 2.1, 99) == [3, 3, 3, 3, 8, 8]
    assert "80.0%" in codes(fit)["empty_window"]


def test_a_median_on_the_leftover_mass_is_reported():
    sample, frame = survey([1, 2, 3, 4, 9], [1, 1, 0, 0, 0], [0, 0, 5, 5, 5], [0, 5], [3, 1])
    assert "25.0%" in codes(fitted(sample, frame, (1, 0.25)))["median_not_identified"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("shares", [(0.031, 0.02), (0.31, 0.3), (1.5, 0.004), (0.11, 2.0)])
def test_it_agrees_with_equation_7(kind, shares):
    sample, frame = kind(seed=int(1000 * shares[0]), n=35, size=110)
    bandwidths = relative_bandwidths(sample, *shares)
    fit = fitted(sample, frame, bandwidths)
    x, unsampled = sample.covariates[:, 0], frame.covariates[:, 0]
    literal = equations.model_based(sample.time, sample.event, x, unsampled, *astuple(bandwidths))
    atoms, masses = literal
    times = np.append(sample.time, np.linspace(0, 2 * sample.time.max(), 25))
    assert fit.cdf(times) == pytest.approx(literal.cdf(times), abs=1e-9)
    for p in (0.1037, 0.5003, 0.9001):
        first = atoms[np.searchsorted(np.cumsum(masses), p)]
        assert fit.quantile(p) == pytest.approx(max(first, 0), abs=1e-6 * sample.time.mean())
    horizon = 0.8 * sample.time.max()
    assert fit.restricted_mean(horizon) == pytest.approx(masses @ np.clip(atoms, 0, horizon))


def test_an_unknown_tail_has_no_jump_and_no_values_beyond_follow_up():
    sample, frame = heaped(1)
    unknown, efron = (fitted(sample, frame, (6, 4), tail) for tail in ("unknown", "efron"))
    times = np.array([17.0, 18.0, 18.5])
    jump = 1 - kaplan_meier(sample.time, sample.event).values[-1]
    assert efron.cdf(times) - unknown.cdf(times) == pytest.approx(
        [0, 0.1 * jump, np.nan], nan_ok=True
    )
    assert np.isnan(unknown.quantile(0.99)) and np.isnan(unknown.restricted_mean(19))
    assert efron.quantile(0.99) >= 18 and efron.cdf(np.array([99.0])) == pytest.approx(1)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(8))
def test_units_and_row_order_do_not_matter(kind, seed):
    sample, frame = kind(seed, n=12 + 9 * seed)
    order, day, cent = np.random.default_rng(seed).permutation(sample.time.size), 86_400, 0.01
    other = fitted(
        Sample(sample.time[order] * day, sample.event[order], sample.covariates[order] * cent + 3),
        Frame(frame.covariates[::-1] * cent + 3, frame.count),
    )
    fit, times = fitted(sample, frame), np.unique(sample.time)
    assert other.bandwidths.time == pytest.approx(fit.bandwidths.time * day)
    assert other.bandwidths.covariate == pytest.approx(fit.bandwidths.covariate * cent)
    assert other.cdf(times * day) == pytest.approx(fit.cdf(times), abs=1e-9)
    assert other.quantile(0.3) == pytest.approx(fit.quantile(0.3) * day)
    assert np.all(np.diff(fit.cdf(times)) >= 0)


def test_counts_stand_for_repeated_rows():
    sample, frame = heaped(2)
    values, count = np.unique(frame.covariates, return_counts=True)
    table, times = Frame(values[:, None], count * 1.0), np.arange(19.0)
    assert fitted(sample, table).cdf(times) == pytest.approx(fitted(sample, frame).cdf(times))


def test_near_ties_are_ties():
    near, exact = (
        fitted(*survey([first, 0.3, 1], [1, 0, 1], [1, 2, 3], [2]), (9, 0.1))
        for first in (0.1 + 0.2, 0.3)
    )
    assert near.cdf(np.array([0.3, 0.5])) == pytest.approx(exact.cdf(np.array([0.3, 0.5])))


@pytest.mark.parametrize("tail", ["unknown", "efron"])
@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (([1, 2, 3, 4], [1, 1, 1, 0], [7] * 4, [7, 8]), "No covariate varies"),
        (([1, 2, 3, 4], [1, 1, 1, 0], [1, 2, 3, 4], []), "whole population"),
        (([1, 2, 3], [0, 0, 0], [1, 2, 3], [2]), "No spell ended"),
        (([2], [1], [1], [2, 3]), "No covariate varies"),
    ],
)
def test_with_nothing_to_model_the_answer_is_kaplan_meier(data, reason, tail):
    sample, frame = survey(*data)
    fit, expected = fitted(sample, frame, tail=tail), kaplan_meier(sample.time, sample.event, tail)
    times = np.arange(6.0)
    np.testing.assert_array_equal(fit.cdf(times), expected.cdf(times))
    np.testing.assert_array_equal(fit.quantile(0.5), expected.quantile(0.5))
    assert reason in fit.method


def test_events_at_zero_are_counted():
    all_zero = fitted(*survey([0, 0, 0], [1, 1, 1], [1, 2, 3], [2, 9]))
    assert all_zero.cdf(np.zeros(1)) == pytest.approx(1) and all_zero.quantile(0.5) == 0
    some = fitted(*survey([0, 0, 5, 5], [1] * 4, [0, 0, 9, 9], [0, 0, 0, 9]), (1, 1))
    assert some.cdf(np.zeros(1)) == pytest.approx(5 / 8) and some.quantile(0.5) == 0


@pytest.mark.parametrize("scale", [0.001, 1e12])
def test_counts_may_be_fractional_or_huge(scale):
    data = survey([1, 1, 5, 5], [1] * 4, [0, 0, 9, 9], [0, 9], [3 * scale, scale])
    assert fitted(*data, (1, 1)).cdf(np.ones(1)) == pytest.approx((2 + 3 * scale) / (4 + 4 * scale))


@pytest.mark.parametrize(
    ("kind", "shares"),
    [(continuous, (0.1, 0.1)), (skewed, (0.05, 0.05)), (lambda *a: heaped(*a, False), (0.05, 0.1))],
)
def test_a_large_frame_is_within_its_stated_error(kind, shares, monkeypatch):
    sample, frame = kind(3, 600, 150_000)
    bandwidths = relative_bandwidths(sample, *shares)
    times = np.quantile(sample.time, np.linspace(0, 1, 200), method="lower")
    quick = fitted(sample, frame, bandwidths)
    monkeypatch.setattr(tuning, "ESTIMATE_FRAME_ROWS", 10**9)
    monkeypatch.setattr(tuning, "ESTIMATE_MEDIANS", tuning.MedianTable(0, 0, 0, np.inf))
    exact = fitted(sample, frame, bandwidths)
    assert quick.frame.count.size < exact.frame.count.size
    assert np.abs(quick.cdf(times) - exact.cdf(times)).max() < 1e-4


@pytest.mark.parametrize("kind", KINDS)
def test_each_curve_over_the_grid_is_that_of_its_bandwidths(kind):
    sample, frame = kind(4)
    times = np.linspace(0, 1.1 * sample.time.max(), 12)
    pairs, curves = curves_over_bandwidths(sample, frame, X, "unknown", times)
    assert len(set(pairs)) == 81
    for pair, curve in zip(pairs[::8], curves[::8], strict=True):
        assert fitted(sample, frame, pair, "unknown").cdf(times) == pytest.approx(
            curve, nan_ok=True
        )


def test_a_resample_is_the_estimator_on_repeated_rows():
    sample, frame = continuous(5)
    fit, times = fitted(sample, frame), np.linspace(0, 0.2, 20)
    rows = np.random.default_rng(0).integers(40, size=40)
    repeated = replace(
        sample, time=sample.time[rows], event=sample.event[rows], covariates=sample.covariates[rows]
    )
    resampled = fit.for_resampling().cdf(np.bincount(rows, minlength=40), times)
    assert resampled == pytest.approx(fitted(repeated, frame, fit.bandwidths).cdf(times))
    one_unit = fit.for_resampling().cdf(3 * (np.arange(40) == 0), times)
    assert one_unit.tolist() == (times >= sample.time[0]).tolist()
