"""Categorical and several covariates, conditional curves and the smoothed curve."""

import subprocess
import sys

import numpy as np
import pytest

from estimation.estimators.model_based import equations
from estimation.problem import Frame, Sample, Variable
from estimation.survival.product_limit import kaplan_meier
from estimation.survival.smoothing import smooth_curve
from tests.estimation.estimators.model_based.surveys import continuous, fitted, heaped, survey

REGION = Variable("region", ("north", "south", "east"))
SEVERAL = (Variable("a"), Variable("b"), Variable("noise"), REGION)
TWO_REGIONS = ([1, 2, 3, 11, 12, 13], [1] * 6, [0, 0, 0, 1, 1, 1])


def several(seed, n, size, censoring_slope=0.0):
    rng = np.random.default_rng(seed)
    rows = np.column_stack([rng.normal(size=(size, 3)), rng.integers(3, size=size)])
    index = rows[:, 0] - 0.5 * rows[:, 1] + (rows[:, 3] == 1)
    duration = 10 + 2 * index + rng.normal(size=size)
    censoring = rng.uniform(6, 20, size) + censoring_slope * rows[:, 2]
    time = np.maximum(np.minimum(duration, censoring), 0)
    return (*survey(time[:n], (duration <= censoring)[:n], rows[:n], rows[n:]), index, duration)


def test_each_level_has_its_own_kaplan_meier():
    fit = fitted(*survey(*TWO_REGIONS, [0, 1], [1, 3]), variables=(REGION,))
    assert fit.cdf(np.array([1.0, 3, 11, 13])) == pytest.approx([4 / 30, 0.4, 0.6, 1])
    assert fit.bandwidths is None and "within each level of region" in fit.method
    south = fit.conditional((1.0,), np.array([3.0, 11, 12]))
    assert south.covariate == {"region": "south"} and south.median == pytest.approx(12)
    assert south.cdf == pytest.approx([0, 1 / 3, 2 / 3])


def test_an_unsampled_level_gets_the_whole_samples_median():
    fit = fitted(*survey(*TWO_REGIONS, [0, 2], [3, 1]), (1, 0.25), variables=(REGION,))
    assert fit.medians(np.array([[2.0]])) == [7]
    assert "whole sample" in fit.conditional((2.0,), np.ones(1)).reason


@pytest.mark.parametrize("censoring_slope", [0.0, 3.0])
def test_the_index_finds_what_drives_the_duration_and_not_the_censoring(censoring_slope):
    sample, frame, index, duration = several(1, 600, 6000, censoring_slope)
    fit = fitted(sample, frame, variables=SEVERAL)
    found = fit.axis.place(sample.covariates)
    assert np.corrcoef(found, index[:600])[0, 1] > 0.99
    assert (found.mean(), found.std()) == pytest.approx((0, 1))
    times = np.linspace(6, 15, 10)
    assert fit.cdf(times) == pytest.approx((duration[:, None] <= times).mean(axis=0), abs=0.025)


@pytest.mark.parametrize("seed", range(4))
def test_the_index_ignores_units_order_and_redundant_columns(seed):
    sample, frame, *_ = several(seed, 60, 300)

    def recoded(rows):
        constant, copy = np.full(len(rows), 0.1), 2 * rows[:, 0]
        return np.column_stack([rows * [1e6, -1, 0.01, -1] + [0, 5, 0, 2], constant, copy])

    other = fitted(
        Sample(sample.time[::-1] * 7, sample.event[::-1], recoded(sample.covariates[::-1])),
        Frame(recoded(frame.covariates), frame.count),
        variables=(*SEVERAL, Variable("constant"), Variable("copy")),
    )
    times = np.linspace(5, 15, 11)
    assert other.cdf(7 * times) == pytest.approx(
        fitted(sample, frame, variables=SEVERAL).cdf(times)
    )


@pytest.mark.parametrize("n", [1, 2, 3, 5])
def test_more_covariates_than_units_still_give_a_distribution(n):
    sample, frame, *_ = several(2, n, 50)
    values = fitted(sample, frame, variables=SEVERAL).cdf(np.linspace(0, 60, 30))
    assert np.all(np.diff(values) >= 0) and values[-1] == pytest.approx(1)


@pytest.mark.parametrize("n", [2, 3, 4, 6])
def test_a_tiny_samples_index_does_not_depend_on_units(n):
    times, scale = np.linspace(5, 15, 11), np.array([1000, 0.01, 3, 1])
    for seed in range(15):
        sample, frame, *_ = several(seed, n, 50)
        rescaled = fitted(
            Sample(sample.time, sample.event, sample.covariates * scale),
            Frame(frame.covariates * scale, frame.count),
            variables=SEVERAL,
        )
        expected = fitted(sample, frame, variables=SEVERAL).cdf(times)
        assert rescaled.cdf(times) == pytest.approx(expected, abs=1e-9)


def test_a_resample_refits_the_index():
    sample, frame, *_ = several(3, 50, 300)
    fit, times = fitted(sample, frame, variables=SEVERAL), np.linspace(5, 15, 11)
    rows = np.random.default_rng(0).integers(50, size=50)
    repeated = Sample(sample.time[rows], sample.event[rows], sample.covariates[rows])
    refitted = fitted(repeated, frame, fit.bandwidths, variables=SEVERAL)
    resampled = fit.for_resampling().cdf(np.bincount(rows, minlength=50), times)
    assert resampled == pytest.approx(refitted.cdf(times))


@pytest.mark.parametrize("point", [2.2, 9.0])
def test_a_conditional_curve_is_berans(point):
    sample, frame = continuous(1)
    fit = fitted(sample, Frame(frame.covariates[:0], frame.count[:0]), (0.8, 0.01))
    times, x = np.linspace(0, 0.2, 15), sample.covariates[:, 0]
    beran = equations.beran(sample.time, sample.event, x, point, 0.8)
    found = fit.conditional((point,), times)
    assert found.cdf == pytest.approx(beran.cdf(times))
    assert found.median == pytest.approx(equations.smoothed_inverse(beran, 0.01, 0.5))
    assert (found.reason is not None) == (point > 5)


def test_a_conditional_curve_stops_where_its_own_follow_up_does():
    data = survey([1, 2, 3, 9], [1, 0, 0, 1], [0, 0, 0, 5], [0])
    unknown = fitted(*data, (1, 0.25), "unknown").conditional((0.0,), np.array([3.0, 4.0]))
    assert unknown.cdf == pytest.approx([1 / 3, np.nan], nan_ok=True)
    assert np.isnan(unknown.median) and "does not reach 0.5 by 3" in unknown.reason
    efron = fitted(*data, (1, 0.25)).conditional((0.0,), np.array([4.0, 9.0]))
    assert efron.cdf == pytest.approx([1 / 3, 1]) and "assumed tail" in efron.reason


def test_smoothing_replaces_each_step_by_the_integrated_kernel():
    sample, frame = continuous(2, n=20, size=60)
    fit, times = fitted(sample, frame, (1, 0.02)), np.linspace(0.02, 0.2, 25)
    own = equations.kaplan_meier(sample.time, sample.event)
    modelled = equations.model_based(
        sample.time, sample.event, sample.covariates[:, 0], frame.covariates[:, 0], 1, 0.02
    )
    for cdf, steps, error in [
        (kaplan_meier(sample.time, sample.event, "efron").cdf, own, 1e-6),
        (fit.cdf, modelled, 1e-4),
    ]:
        expected = equations.smoothed(steps, 0.02, times)
        assert smooth_curve(cdf, sample, times, 0.02).cdf == pytest.approx(expected, abs=error)


def test_smoothing_leaks_no_mass_past_zero_or_the_end_of_follow_up():
    sample, _ = heaped(3, n=200)
    curve, times = kaplan_meier(sample.time, sample.event), np.linspace(0, 19, 77)
    smoothed = smooth_curve(curve.cdf, sample, times, None)
    ends = np.isin(times, [0, 18])
    assert smoothed.cdf[ends] == pytest.approx(curve.cdf(times[ends])) and smoothed.cdf[0] > 0
    assert np.all(np.diff(smoothed.cdf[times <= 18]) >= -1e-12)
    assert np.isnan(smoothed.cdf[times > 18]).all() and smoothed.bandwidth > 0


def test_the_chosen_smoothing_lowers_the_error_on_a_smooth_law():
    rng, times, errors = np.random.default_rng(1), np.linspace(0.2, 1.6, 15), np.zeros(2)
    for _ in range(60):
        duration, censoring = rng.weibull(2, 40), rng.uniform(0, 4, 40)
        sample, _ = survey(np.minimum(duration, censoring), duration <= censoring, [0] * 40, [])
        curve = kaplan_meier(sample.time, sample.event, "efron")
        both = np.array([curve.cdf(times), smooth_curve(curve.cdf, sample, times, None).cdf])
        errors += ((both - 1 + np.exp(-(times**2))) ** 2).sum(axis=1)
    assert errors[1] < errors[0]


@pytest.mark.parametrize(("time", "event"), [([0, 0], [1, 1]), ([3], [1]), ([1, 2], [0, 0])])
def test_smoothing_a_degenerate_sample_changes_nothing(time, event):
    sample, _ = survey(time, event, [0] * len(time), [])
    curve, times = kaplan_meier(sample.time, sample.event), np.arange(5.0)
    np.testing.assert_array_equal(
        smooth_curve(curve.cdf, sample, times, None).cdf, curve.cdf(times)
    )


def test_costs_and_smoothing_load_without_numba():
    modules = "estimation.estimators.model_based.cost, estimation.survival.smoothing"
    script = f"import sys, {modules}; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
