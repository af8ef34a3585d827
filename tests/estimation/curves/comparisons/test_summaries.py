"""Differences in restricted means and quantiles."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from estimation import estimate

RNG = np.random.default_rng(6)
N = 1500
GROUP, CLUSTER = RNG.integers(0, 2, N), np.arange(N) % 20
SHARED = RNG.normal(size=20)[CLUSTER]
JOB = {
    "time": RNG.lognormal(SHARED + GROUP / 2, 1.2),
    "event": RNG.random(N) < 0.8,
    "domain": GROUP,
}
DESIGN = {"weight": RNG.uniform(1, 4, N), "cluster": CLUSTER}
BY_HAND = {"time": [1, 2, 4, 2, 3, 9], "event": [1, 1, 0, 1, 1, 1], "domain": list("aaabbb")}


def test_by_hand_the_horizon_is_the_shorter_follow_up():
    (gap,) = estimate(**BY_HAND, quantiles=[0.5, 0.9]).differences
    mean, (median, late) = gap.restricted_mean, gap.quantiles
    assert_allclose([mean.horizon, mean.difference], [4, 7 / 3 - 9 / 3])
    # With no censoring before the horizon, Greenwood's variance of a mean is s^2 / n.
    # Linearisation over the six units multiplies that by 6 / 5.
    assert_allclose(mean.standard_error**2, (np.var([1, 2, 4]) + np.var([2, 3, 4])) / 3 * 6 / 5)
    assert (median.difference, mean.lower < mean.difference < mean.upper) == (-1, True)
    assert np.isnan(late.difference) and "does not reach 0.9" in late.reason


def test_a_horizon_beyond_a_domain_s_follow_up_gives_no_number():
    mean = estimate(**BY_HAND, restricted_mean_horizon=6).differences[0].restricted_mean
    assert np.isnan([mean.difference, mean.lower]).all() and "horizon" in mean.reason


@pytest.mark.parametrize("design", [{}, DESIGN, DESIGN | {"variance_method": "linearisation"}])
def test_the_common_horizon_gives_what_naming_it_would(design):
    chosen = estimate(**JOB, **design).differences[0].restricted_mean
    named = estimate(**JOB, **design, restricted_mean_horizon=chosen.horizon)
    mean = named.differences[0].restricted_mean
    assert_allclose(chosen.difference, mean.difference)
    assert_allclose(chosen.standard_error, mean.standard_error, 0.01)
    assert_allclose(chosen.upper - chosen.lower, mean.upper - mean.lower, 0.01)


def test_the_jackknife_takes_the_difference_within_each_replicate():
    job = JOB | {"weight": DESIGN["weight"], "restricted_mean_horizon": 5, "times": [1]}
    gap = estimate(**job, cluster=CLUSTER, variance_method="jackknife").differences[0]
    refits = (estimate(**job, where=k != CLUSTER, interval=None) for k in range(20))
    means = np.array([each.differences[0].restricted_mean.difference for each in refits])
    variance = 19 / 20 * np.sum((means - gap.restricted_mean.difference) ** 2)
    assert_allclose(gap.restricted_mean.standard_error**2, variance)


def test_what_clusters_share_cancels_in_a_difference_of_medians():
    result = estimate(**JOB, **DESIGN, quantiles=[0.5])
    (gap,) = result.differences[0].quantiles
    one, other = (each.estimates["kaplan_meier"].quantiles[0] for each in result.domains.values())
    assert gap.lower < gap.difference == one.value - other.value < gap.upper
    assert gap.upper - gap.lower < 0.7 * np.hypot(one.upper - one.lower, other.upper - other.lower)
