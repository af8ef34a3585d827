import numpy as np
import pytest
from numpy.testing import assert_allclose

from estimation import estimate
from tests.estimation.generated import codes, plain_kaplan_meier, survey

TIMES = [7.0, 10.0, 14.0]
DATA = survey(0, n=240, size=2400)
DOMAIN = np.where(np.arange(2400) % 3 == 0, "north", "south")
NORTH = DOMAIN[:240] == "north"


def with_frame(frame_domain, **keywords):
    frame = {"covariate": DATA.x[240:], "includes_sample": False, "domain": frame_domain}
    keywords = DATA.keywords | {"unsampled": None, "domain": DOMAIN[:240]} | keywords
    return estimate(**keywords, population=frame, times=TIMES, bootstrap=(20, 5), seed=1)


def test_a_domain_is_estimated_from_its_own_sample_and_frame():
    x = DATA.x[DOMAIN == "north"]
    alone = estimate(
        DATA.time[NORTH], DATA.event[NORTH], covariate=x[:80], unsampled=x[80:], times=TIMES
    )
    north = with_frame(DOMAIN[240:]).domains["north"]
    assert_allclose(north.estimates["auto"].cdf, alone.cdf)
    assert (north.counts.n, north.counts.N) == (80, 800)


def test_a_frame_without_domains_gives_kaplan_meier_there_and_says_so():
    result = with_frame(None)
    north = result.domains["north"].estimates
    assert "frame_has_no_domain" in codes(result)
    assert_allclose(north["auto"].cdf, north["kaplan_meier"].cdf)


def test_empty_and_all_censored_domains_leave_the_others_alone():
    listed = np.where(np.arange(2160) < 30, "island", DOMAIN[240:])
    result = with_frame(listed, event=DATA.event & ~NORTH)
    island, north, south = (result.domains[name] for name in ("island", "north", "south"))
    assert {"empty_domain", "no_events"} <= codes(result)
    assert np.isnan(island.estimates["auto"].cdf).all()
    assert np.all(north.estimates["auto"].cdf == 0) and np.all(north.estimates["auto"].upper > 0)
    expected = plain_kaplan_meier(DATA.time[~NORTH], DATA.event[~NORTH], TIMES)
    assert_allclose(south.estimates["kaplan_meier"].cdf, expected)


def test_domains_of_a_simple_sample_differ_independently():
    result = estimate(DATA.time, DATA.event, domain=DOMAIN[:240], times=TIMES, seed=1)
    north, south = (result.domains[name].estimates["kaplan_meier"] for name in ("north", "south"))
    gap = next(each for each in result.differences if each.estimator == "kaplan_meier")
    assert (gap.first, gap.second) == ("north", "south")
    assert_allclose(gap.difference, north.cdf - south.cdf)
    assert_allclose(gap.standard_error**2, north.variance + south.variance)
    assert gap.upper - gap.lower == pytest.approx(2 * 1.96 * gap.standard_error, rel=0.06)


def test_a_difference_allows_for_shared_clusters():
    cluster = np.argsort(np.argsort(DATA.x[:240])) // 20

    def gap_without(dropped):
        north, south = (
            plain_kaplan_meier(DATA.time, DATA.event, TIMES, 1.0 * (inside & (cluster != dropped)))
            for inside in (NORTH, ~NORTH)
        )
        return north - south

    result = estimate(DATA.time, DATA.event, domain=DOMAIN[:240], cluster=cluster, times=TIMES)
    expected = 11 / 12 * sum((gap_without(code) - gap_without(-1)) ** 2 for code in range(12))
    assert_allclose(result.differences[-1].standard_error ** 2, expected)


def test_a_domain_inside_one_cluster_gets_no_interval():
    cluster = np.where(NORTH, 0, 1 + np.arange(240) % 5)
    result = estimate(DATA.time, DATA.event, domain=DOMAIN[:240], cluster=cluster, times=TIMES)
    assert "variance_not_estimable" in codes(result.domains["north"])
    assert np.isnan(result.domains["north"].estimates["kaplan_meier"].lower).all()
