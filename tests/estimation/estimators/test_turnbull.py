"""Turnbull's estimator: by hand, against plain twins, and under every design."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import isotonic_regression
from scipy.stats import binom, chi2

from benchmarks.intervals import TIMES, draw, holds, true_cdf
from estimation import estimate
from estimation.results import Gap
from estimation.survival.turnbull import Intervals, turnbull_influence
from tests.estimation import plain_em as plain

INF = np.inf
BANDS = {"time_from": [0, 2, 6], "time_to": [2, 6, None], "count": [20, 50, 30]}


def turnbull(group):
    return group.estimates["turnbull"]


def message(result, code):
    (found,) = [notice.message for notice in result.warnings if notice.code == code]
    return found


def whole_numbers(seed, size=60):
    """Every kind of observation, with many ties."""
    random = np.random.default_rng(seed)
    low = random.integers(0, 8, size).astype(float)
    return {"time_from": low, "time_to": low + random.choice([0, 1, 2, 4, INF], size)}, random


def test_overlapping_intervals_by_hand():
    """(0, 1], (0, 3], (2, 4] and (2, inf) weighted 1, 2, 1, 2. Only (0, 1] and (2, 3] can hold
    mass, and the likelihood p (1 - p)^3 is largest at 1/4."""
    sample = {"time_from": [0, 0, 2, 2], "time_to": [1, 3, 4, None], "weight": [1, 2, 1, 2]}
    result = estimate(**sample, times=[0.5, 1, 2, 2.5, 3, 9], quantiles=[0.5])
    unknown = turnbull(result).not_identified
    assert_allclose(result.cdf, [0, 0.25, 0.25, 0.25, 1, 1])
    assert_allclose(unknown.cdf_at_most, [0.25, 0.25, 0.25, 1, 1, 1])
    assert unknown.gaps == (Gap(0, 1, 0, 0.25), Gap(2, 3, 0.25, 1))
    assert (*unknown.quantiles_at_least, result.quantiles[0].value) == (2, 3)
    assert (unknown.restricted_mean_at_least, result.restricted_mean.value) == (1.5, 2.5)
    assert "at 2.5 the share ended is anywhere from 25.0% to 100.0%" in message(
        result, "curve_not_identified"
    )
    assert result.at_risk.tolist() == [2, 2, 2, 0, 0, 0]


@pytest.mark.parametrize(
    ("time_from", "time_to", "expected"),
    [
        ([2, 2], [2, 3], [0, 0, 0.5, 1]),  # An interval leaves out its start,
        ([2, 1], [2, 2], [0, 0, 1, 1]),  # and holds its end.
        ([0, 0], [0, 2], [0.5, 0.5, 1, 1]),
        ([0, None], [0, 2], [1, 1, 1, 1]),  # A blank start holds time 0.
        ([1, 2], [2, None], [0, 0, 0.5, np.nan]),  # A running spell outlasts its time.
    ],
)
def test_each_kind_of_tie(time_from, time_to, expected):
    assert_allclose(estimate(time_from=time_from, time_to=time_to, times=range(4)).cdf, expected)


def test_exact_intervals_give_kaplan_meiers_answer():
    random = np.random.default_rng(1)
    time, event = random.integers(0, 12, 80) * 1.0, random.random(80) < 0.7
    design = {"weight": random.uniform(1, 5, 80), "domain": np.arange(80) % 2}
    expected = estimate(time, event, **design)
    time_to = np.where(event, time, INF)
    found = estimate(time_from=time, time_to=time_to, **design)
    assert list(found.estimates) == ["turnbull"]
    for name in ("cdf", "lower", "upper", "standard_error"):
        assert_allclose(getattr(found, name), getattr(expected, name))
    assert found.tests == expected.tests

    # The same through the iteration: no end lies within (t - 1/2, t) to tell it from t.
    time_from = np.where(event & (time > 0), time - 0.5, time)
    found = estimate(time_from=time_from, time_to=time_to, times=expected.times, **design)
    assert turnbull(found).not_identified.gaps
    assert_allclose(found.cdf, expected.cdf, atol=1e-9)
    assert_allclose(found.standard_error, expected.standard_error, atol=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_it_is_the_limit_of_plain_em(seed):
    sample, random = whole_numbers(seed)
    weight, grid = random.lognormal(size=60), np.arange(13.0)
    inside = plain.holds(*sample.values(), grid)
    found = estimate(**sample, weight=weight, times=grid[:7], interval=None)
    assert_allclose(found.cdf, np.cumsum(plain.plain_em(inside, weight))[:7], atol=1e-7)


@pytest.mark.parametrize("kind", ["visits, any time", "visits, 30% exact"])
def test_a_large_fit_meets_the_kuhn_tucker_conditions(kind):
    sample = draw(kind, 1000, True, np.random.default_rng(2))
    intervals = Intervals.of(np.column_stack([sample["time_from"], sample["time_to"]]))
    masses, grid = intervals.fit(sample["weight"]), np.append(intervals.knots, 1e9)
    inside = plain.holds(sample["time_from"], sample["time_to"], grid)
    mass = np.diff(np.append(masses.least[1::2], 1), prepend=0)
    slope = (sample["weight"] / (inside @ mass)) @ inside / sample["weight"].sum()
    assert masses.converged
    assert slope.max() < 1 + 1e-8


def test_current_status_is_isotonic_regression():
    sample = draw("current status, any time", 300, True, np.random.default_rng(3))
    order = np.argsort(sample["time"])
    expected = isotonic_regression(sample["event"][order], weights=sample["weight"][order]).x
    assert_allclose(estimate(**sample, times=sample["time"][order]).cdf, expected, atol=1e-12)


def test_influence_values_are_derivatives():
    sample, random = whole_numbers(5)
    intervals, weight = Intervals.of(np.column_stack([*sample.values()])), random.uniform(1, 3, 60)
    masses, push = intervals.fit(weight), random.normal(size=60)
    influence = turnbull_influence(intervals, masses, weight, np.eye(masses.levels.size))
    up, down = (intervals.fit(weight * (1 + step * push)).levels for step in (1e-3, -1e-3))
    assert_allclose(influence.total(push), (up - down) / 2e-3, atol=1e-6)


def test_a_bands_limits_are_the_binomials():
    result = estimate(**BANDS, times=[0, 2, 4, 6])
    for ended, limits in zip([20, 70], np.array([result.lower, result.upper]).T[1::2], strict=True):
        deviance = 2 * (binom.logpmf(ended, 100, ended / 100) - binom.logpmf(ended, 100, limits))
        assert_allclose(deviance, chi2.ppf(0.95, 1) * 100 / 99, rtol=1e-3)
    assert (result.lower[2], result.upper[2]) == (result.lower[1], result.upper[3])
    assert_allclose(result.upper[0], 1 - 0.025 ** (1 / 99), rtol=1e-3)  # Clopper and Pearson's
    assert_allclose(result.standard_error[1], (0.2 * 0.8 / 99) ** 0.5)
    median, mean = result.quantiles[1], result.restricted_mean
    assert (median.lower, median.value, median.upper) == (2, 6, 6)
    assert (
        mean.lower < turnbull(result).not_identified.restricted_mean_at_least == pytest.approx(2.8)
    )
    assert mean.upper > mean.value == pytest.approx(5.2)


def test_limits_lie_where_a_plain_constrained_fit_loses_enough_likelihood():
    sample, _ = whole_numbers(6, size=200)
    grid, weight = np.arange(13.0), np.ones(200)
    inside, result = plain.holds(*sample.values(), grid), estimate(**sample, times=[4])
    best = plain.log_likelihood(inside, weight, plain.plain_em(inside, weight, 500))
    for limit in (*result.lower, *result.upper):
        mass = plain.plain_em(inside, weight, 500, (grid <= 4, limit))
        deviance = 2 * (best - plain.log_likelihood(inside, weight, mass))
        assert_allclose(deviance, chi2.ppf(0.95, 1) * 200 / 199, rtol=0.02)


def test_limits_cover_where_standard_errors_do_not():
    random, truth = np.random.default_rng(7), true_cdf(TIMES)
    options = {"times": TIMES, "quantiles": []}
    found = [
        estimate(**draw("current status, any time", 100, False, random), **options)
        for _ in range(60)
    ]
    assert 0.92 < np.mean([holds(each, truth) for each in found]) < 0.98
    assert np.mean([abs(each.cdf - truth) < 2 * each.standard_error for each in found]) < 0.85


def test_counts_are_repeated_rows():
    rows = {name: np.repeat(BANDS[name], BANDS["count"]) for name in ("time_from", "time_to")}
    counted, repeated = estimate(**BANDS), estimate(**rows)
    assert (counted.counts.n, counted.counts.ended) == (100, 70)
    for name in ("cdf", "lower", "upper", "standard_error"):
        assert_allclose(getattr(counted, name), getattr(repeated, name))


def test_copies_within_a_cluster_add_nothing():
    sample, _ = whole_numbers(8, size=200)
    copies = {name: np.repeat(values, 5) for name, values in sample.items()}
    alone, copied = estimate(**sample), estimate(**copies, cluster=np.arange(1000) // 5)
    assert_allclose([copied.lower, copied.upper], [alone.lower, alone.upper], atol=2e-3)


def test_the_ways_to_a_variance_agree():
    sample, random = whole_numbers(9, size=300)
    sample |= {"weight": random.uniform(1, 3, 300), "times": [2, 5], "seed": 1}
    cluster = np.arange(300) // 10
    columns = [sample["weight"] * (cluster != each) * 30 / 29 for each in range(30)]
    published = estimate(**sample, replicate_weights={"method": "jk1", "columns": columns})
    jackknife = estimate(**sample, cluster=cluster)
    assert_allclose(published.standard_error, jackknife.standard_error, rtol=1e-6)
    assert_allclose(published.lower, jackknife.lower, rtol=1e-6)
    for method in ("linearisation", "bootstrap"):
        other = estimate(**sample, cluster=cluster, variance_method=method)
        assert_allclose(other.standard_error, jackknife.standard_error, rtol=0.1)
        errors = (each.restricted_mean.standard_error for each in (other, jackknife))
        assert next(errors) == pytest.approx(next(errors), rel=0.1)


def test_a_census_leaves_the_error_that_comes_from_the_intervals():
    sample = draw("current status, 12 times", 400, False, np.random.default_rng(10))
    plain_width, width = (
        np.mean((found := estimate(**sample, **more)).upper - found.lower)
        for more in ({}, {"fpc": 1})
    )
    assert 0.8 * plain_width < width < plain_width
    census = estimate(**BANDS, population={"size": 100})
    assert_allclose([census.lower, census.upper], [census.cdf, census.cdf], atol=1e-6)


def test_respondents_stand_in_for_nonrespondents():
    rows = [(0, 1, "a", 1)] * 100 + [(1, 2, "b", 1)] * 100 + [(None, None, "b", 0)] * 200
    names = ("time_from", "time_to", "covariate", "responded")
    result = estimate(**dict(zip(names, map(list, zip(*rows, strict=True)), strict=True)))
    assert result.cdf == pytest.approx([0.25, 1], abs=0.01)
    assert result.counts.nonrespondents == 200


def test_a_domain_is_a_subpopulation():
    sample, random = whole_numbers(11, size=120)
    sample |= {"cluster": np.arange(120) // 6, "times": [2, 3.5, 5]}
    domain = random.integers(0, 2, 120)
    whole, part = estimate(**sample, domain=domain), estimate(**sample, where=domain == 1)
    for name in ("cdf", "lower", "upper", "standard_error"):
        assert_allclose(getattr(turnbull(whole.domains["1"]), name), getattr(part, name))


def test_a_difference_allows_in_full_for_what_is_not_identified():
    """With a million units there is hardly any noise."""
    sample = {"time_from": [0, 2, 0, 2], "time_to": [2, 6, 2, 6], "domain": list("aabb")}
    count = 10**4 * np.array([20, 80, 50, 50])
    (found,) = estimate(**sample, count=count, times=[2, 4], quantiles=[0.4]).differences
    assert_allclose(found.difference, [-0.3, -0.3])
    assert_allclose([found.lower, found.upper], [[-0.3, -0.8], [-0.3, 0.5]], atol=2e-3)
    mean, (quantile,) = found.restricted_mean, found.quantiles
    assert_allclose([mean.lower, mean.difference, mean.upper], [1.6 - 4, 1.2, 5.2 - 1], atol=0.01)
    assert (quantile.lower, quantile.difference, quantile.upper) == (0, 4, 6)


def test_nothing_is_claimed_beyond_the_last_limit_or_from_one_cluster():
    result = estimate(**BANDS, times=[7], quantiles=[0.9], restricted_mean_horizon=10)
    unknown = turnbull(result).not_identified
    assert np.isnan([result.cdf[0], result.quantiles[0].value, result.restricted_mean.value]).all()
    assert (*unknown.quantiles_at_least, unknown.restricted_mean_at_least) == pytest.approx(
        (6, 2.8)
    )
    assert "beyond 6" in message(result, "tail_not_identified")
    result = estimate(**BANDS, cluster=[1, 1, 2], domain=list("aab"))
    assert np.isnan(turnbull(result.domains["a"]).lower).all()
    assert message(result.domains["a"], "variance_not_estimable")


def test_the_last_time_asked_stands_for_a_step_of_the_mean():
    """F is 1/4, 1/2 and 3/4 at the ages 0, 1 and 2."""
    asked = {"time": [0, 0, 1, 1, 2, 2], "event": [1, 0] * 3, "count": [10, 30, 20, 20, 30, 10]}
    result = estimate(**asked, current_status=True, restricted_mean_horizon=3)
    mean, least = result.restricted_mean, turnbull(result).not_identified.restricted_mean_at_least
    assert (least, mean.value) == pytest.approx((0.75, 1.5))
    assert mean.standard_error == pytest.approx(np.sqrt((3 + 4 + 3) / 16 / 40), rel=0.01)
    assert mean.lower < least < mean.value < mean.upper < 1.8


def test_a_limit_that_few_clusters_push_to_the_edge_is_the_edge():
    sample, _ = whole_numbers(12, size=8)
    result = estimate(**sample, cluster=np.arange(8) % 2, confidence=0.9999, times=[4])
    assert (*result.lower, *result.upper) == (0, 1)
