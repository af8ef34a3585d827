import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import binom, norm

from estimation import estimate
from estimation.variance.limits import band_tail_area, lower_limit, upper_limit
from tests.estimation.generated import awkward, survey

ALL = ["auto", "model_assisted", "kaplan_meier", "model_based"]


@pytest.mark.parametrize("n", [10, 40, 100, 1000])
def test_exact_coverage_of_a_binomial_share(n):
    lower, upper = (
        limit(np.arange(n + 1) / n, 1 / n, 0.025) for limit in (lower_limit, upper_limit)
    )
    shares = np.linspace(0.002, 0.998, 499)[:, None]
    inside = (lower <= shares) & (shares <= upper)
    coverage = np.sum(binom.pmf(np.arange(n + 1), n, shares) * inside, axis=1)
    assert coverage.min() > 0.88 and 0.945 < coverage.mean() < 0.975


def test_the_band_lies_between_one_time_and_independent_times():
    same = np.repeat(np.random.default_rng(0).normal(size=(50, 1)), 8, axis=1)
    assert band_tail_area(same.T @ same, 0.95) == pytest.approx(0.025, abs=0.004)
    sidak = (1 - 0.95 ** (1 / 8)) / 2
    assert band_tail_area(np.eye(8), 0.95) == pytest.approx(sidak, rel=0.25)


def test_in_a_large_sample_the_limits_are_the_normal_ones():
    data = survey(0, n=5000, size=5000)
    result = estimate(data.time, data.event, times=[8, 12], confidence=0.9, seed=1)
    reach = norm.ppf(0.95) * result.standard_error
    assert_allclose([result.cdf - result.lower, result.upper - result.cdf], [reach] * 2, rtol=0.03)


def test_the_restricted_means_error_without_censoring_is_that_of_a_mean():
    duration = survey(0).duration
    mean = estimate(duration, np.ones(600), restricted_mean_horizon=15, seed=1).restricted_mean
    capped = np.minimum(duration, 15)
    assert mean.value == pytest.approx(capped.mean())
    assert mean.standard_error == pytest.approx(capped.std(ddof=1) / 600**0.5, rel=0.08)
    assert mean.upper - mean.lower == pytest.approx(2 * 1.96 * mean.standard_error, rel=0.03)


def test_a_horizon_far_beyond_the_data_gives_the_mean():
    near, far = (
        estimate([1, 2, 6], [1, 1, 1], restricted_mean_horizon=horizon, seed=1).restricted_mean
        for horizon in (20, 1e25)
    )
    assert (far.value, far.lower, far.upper) == pytest.approx((3, near.lower, near.upper))
    assert far.lower < 2 and far.upper > 4


def test_limits_do_not_collapse_at_zero_or_one():
    data = survey(1)
    result = estimate(**data.keywords | {"event": np.ones(60)}, times=[0, 1000], seed=1)
    for each in result.estimates.values():
        assert_allclose(each.cdf, [0, 1])
        assert 0.02 < each.upper[0] < 0.1 and 0.9 < each.lower[1] < 0.98


def test_a_last_event_after_heavy_censoring_proves_little():
    result = estimate(np.arange(1, 41), [1] * 10 + [0] * 29 + [1], times=[40])
    assert result.cdf == [1] and result.lower < 0.4


def test_the_variance_falls_with_the_share_sampled():
    duration = survey(2).duration[:100]

    def variance(size):
        population = {"size": size} if size else None
        return estimate(duration, np.ones(100), population=population, times=[10]).variance[0]

    assert [variance(400), variance(100)] == pytest.approx([0.75 * variance(None), 0])


def test_a_census_keeps_the_uncertainty_that_censoring_brings():
    data = survey(2)
    census = estimate(**data.keywords | {"unsampled": []}, times=[15])
    assert 0 < census.variance < estimate(data.time, data.event, times=[15]).variance / 2


@pytest.mark.parametrize("n", [10, 60])
def test_quantile_limits_are_where_the_curves_limits_cross(n):
    data = survey(3, n=n, record=np.ceil)
    times = np.arange(2 * data.time.max() + 1)
    for each in estimate(**data.keywords, times=times, seed=1).estimates.values():
        for quantile in each.quantiles:
            crossings = [
                np.append(times[limit >= quantile.p], np.nan)[0]
                for limit in (each.upper, each.lower)
            ]
            assert_allclose([quantile.lower, quantile.upper], crossings)


@pytest.mark.parametrize("seed", range(60))
def test_limits_are_ordered_and_inside_the_unit_interval(seed):
    data = awkward(seed)
    design = {"weight": 1 + np.arange(data.time.size) % 3} if seed % 4 == 0 else {}
    times = np.linspace(0, 1.2 * data.time.max() + 1, 25)
    tail = "efron" if seed % 5 == 0 else "unknown"
    result = estimate(
        **data.keywords, **design, estimators=ALL, times=times, tail=tail, bootstrap=(20, 1), seed=1
    )
    for each in result.estimates.values():
        known = ~np.isnan(each.cdf)
        rows = np.array([each.band.lower, each.lower, each.cdf, each.upper, each.band.upper])
        assert np.isnan(rows[:, ~known]).all()
        assert np.all(np.diff(rows[:, known], axis=0, prepend=0, append=1) >= -1e-12)
        assert np.all(np.diff(rows[:, known], axis=1) >= -1e-12)
        for item in (*each.quantiles, each.restricted_mean):
            assert not item.lower > item.value and not item.value > item.upper


def test_autos_intervals_cover_and_are_narrower_than_kaplan_meiers():
    times, covered, widths = np.linspace(5, 20, 8), [], []
    for seed in range(120):
        data = survey(seed)
        result = estimate(**data.keywords, times=times, bootstrap=(40, 1), seed=seed)
        truth, both = data.truth(times), result.estimates.values()
        covered.append([np.mean((each.lower <= truth) & (truth <= each.upper)) for each in both])
        widths.append([np.nanmean(each.upper - each.lower) for each in both])
    assert np.all((np.mean(covered, axis=0) > 0.92) & (np.mean(covered, axis=0) < 0.98))
    auto, plain = np.mean(widths, axis=0)
    assert auto < 0.85 * plain
