"""Inputs that once gave a wrong number with no warning, through Python and over HTTP."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from estimation import estimate
from estimation.survival.ties import RELATIVE_TOLERANCE, group_ties
from estimation.variance.differences import Limited, difference
from tests.doors import Caller, from_python
from tests.estimation.generated import survey


@pytest.fixture(params=["python", "http"])
def job(request):
    if request.param == "python":
        return from_python
    return Caller(request.getfixturevalue("server").url).result


def plain(result):
    return result["estimates"]["kaplan_meier"]


def codes(result):
    return {notice["code"] for notice in result["warnings"]}


def test_one_large_time_ties_no_others(job):
    sample = {"time": [*range(1, 10), 999_999_999], "event": [1] * 9 + [0]}
    curve = plain(job(sample, times=[0, 3], quantiles=[0.5]))
    assert curve["cdf"] == pytest.approx([0, 0.3])
    assert curve["quantiles"][0]["value"] == 5.5


def test_ties_do_not_chain():
    time = 1 + 0.4 * RELATIVE_TOLERANCE * np.arange(9)
    assert list(group_ties(time)[1]) == [0, 0, 0, 1, 1, 1, 2, 2, 2]


@pytest.mark.parametrize(
    ("pair", "tied"),
    [((0.01, 2020.31 - 2020.30), True), ((1.7e9, 1.7e9 + 1), False), ((1e-12, 2e-12), False)],
)
@pytest.mark.parametrize("other", [1e-20, 5, 1e25])
def test_a_tie_depends_on_its_two_times_alone(pair, tied, other):
    first, second, _ = group_ties(np.array([*pair, other]))[1]
    assert (first == second) == tied


def jackknifed(clusters, decimals=None):
    """Ten clusters of 12 units with published JK1 weights; the first few are a domain."""
    data, cluster = survey(5, n=120), np.arange(120) // 12
    weight = np.random.default_rng(0).uniform(40, 90, 120)
    columns = [weight * (cluster != dropped) * 10 / 9 for dropped in range(10)]
    if decimals is not None:
        columns = np.round(columns, decimals)
    sample = {
        "time": data.time.tolist(),
        "event": data.event.tolist(),
        "weight": weight.tolist(),
        "domain": np.where(cluster < clusters, "few", "rest").tolist(),
    }
    published = {"method": "jk1", "columns": [list(column) for column in columns]}
    return sample | {"replicate_weights": published}, sample | {"cluster": cluster.tolist()}


@pytest.mark.parametrize("decimals", [None, 0])
def test_published_weights_give_a_domain_in_one_cluster_no_interval(job, decimals):
    few = job(jackknifed(1, decimals)[0], times=[10])["domains"]["few"]
    assert "variance_not_estimable" in codes(few)
    assert plain(few)["standard_error"] == plain(few)["lower"] == [None]


@pytest.mark.parametrize("clusters", [2, 3, 5])
def test_a_domain_has_the_degrees_of_freedom_that_its_clusters_give(clusters):
    published, clustered = (
        plain(from_python(sample, times=[10])["domains"]["few"]) for sample in jackknifed(clusters)
    )
    for limit in ("lower", "upper"):
        assert_allclose(published[limit], clustered[limit])


def test_unbalanced_replicates_show_no_bias_in_a_mean(job):
    published = {"method": "jk2", "columns": [[0, 2, 1, 1], [1, 1, 0, 2]]}
    sample = {"time": [5, 1, 5, 1], "event": [1] * 4, "weight": [1] * 4}
    result = job(sample | {"replicate_weights": published}, times=[2])
    assert plain(result)["bias"] == pytest.approx([0], abs=1e-12)


def test_the_jackknife_shows_the_bias_of_a_ratio():
    # Clusters of 1, 2 and 3 units with 1, 1 and 0 ended by time 2: without each, 1/5, 1/4 and 2/3.
    result = estimate([1, 1, 5, 5, 5, 5], [1] * 6, cluster=[1, 2, 2, 3, 3, 3], times=[2])
    assert result.bias == pytest.approx([2 * ((1 / 5 + 1 / 4 + 2 / 3) / 3 - 1 / 3)])


def test_a_horizon_beyond_efrons_jump_adds_no_error(job):
    sample = {"time": [1, 2, 3, 4], "event": [1, 1, 1, 0]}
    near, far = (
        plain(job(sample, tail="efron", restricted_mean_horizon=horizon, seed=1))["restricted_mean"]
        for horizon in (4, 10)
    )
    assert (far["value"], far["standard_error"]) == pytest.approx((2.5, near["standard_error"]))


def test_the_last_few_at_risk_do_not_blow_up_the_upper_limit():
    # 100 of 1,000 end by 100; the rest leave between 101 and 105, the last two alone.
    time = [*range(1, 101), *np.repeat([101, 102, 103, 104, 105], [300, 300, 200, 98, 2])]
    result = estimate(time, np.arange(1000) < 100, times=[100, 104, 105])
    assert result.upper[0] < result.upper[1] <= result.upper[2] < 0.125


def test_a_long_thin_tail_does_widen_the_upper_limit():
    time = [*range(1, 101), *[101] * 898, 5000, 5000]
    assert estimate(time, np.arange(1000) < 100, times=[5000]).upper > 0.5


def test_a_limit_on_the_wrong_side_of_its_estimate_keeps_its_sign():
    """The paper's limits correct a bias, so both can lie above the estimate."""
    biased, exact = Limited(0.30, 0.34, 0.40, 0.015), Limited(0.1, 0.1, 0.1, 0.0)
    assert_allclose(difference(biased, exact, 0.0), [0.20, 0.24, 0.30, 0.015])
    assert_allclose(difference(exact, biased, 0.0), [-0.20, -0.30, -0.24, 0.015])
