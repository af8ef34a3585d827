import numpy as np
import pytest
from scipy.special import expit

from estimation import estimate
from service.reports import render_report
from tests.estimation.generated import codes, survey

DATA = survey(0, n=500, size=10_000)
OPTIONS = {"interval": None, "times": [10]}


def unlike(result):
    found = [item.message for item in result.warnings if item.code == "sample_unlike_frame"]
    return found[0] if found else None


def test_the_table_by_hand():
    result = estimate([1, 2, 3, 4], [1] * 4, covariate=[1, 1, 5, 5], unsampled=[2] * 4, **OPTIONS)
    (row,) = result.balance
    # s^2 / n = (16 / 3) / 4, and half of the population is sampled.
    assert (row.sample, row.population) == (3, 2.5)
    assert row.standard_error == pytest.approx((2 / 3) ** 0.5)
    assert row.p_value == pytest.approx(0.5836, abs=1e-4)


def test_a_stale_frame_is_named_with_what_it_does():
    shifted = DATA.keywords | {"unsampled": DATA.x[500:] - 0.2}
    result = estimate(**shifted, **OPTIONS)
    auto, plain = (each.cdf[0] for each in result.estimates.values())
    for words in (
        "mean of covariate",
        f"{auto:.1%}",
        f"{plain:.1%}",
        "another year",
        "nonresponse",
    ):
        assert words in unlike(result)
    assert unlike(estimate(**DATA.keywords, **OPTIONS)) is None


def test_a_level_is_named_with_its_shares_and_the_report_has_the_table():
    sample, frame = np.repeat(["a", "b", "c"], [250, 150, 100]), np.repeat(["a", "b", "c"], 1500)
    result = estimate(
        DATA.time, DATA.event, covariate={"region": sample}, unsampled=frame, **OPTIONS
    )
    assert "region is a for 50.0% of the weighted sample and 35.0%" in unlike(result)
    assert "region: b" in render_report(result.to_dict())


def test_weights_and_the_response_adjustment_restore_the_balance():
    data = survey(1, n=2000, size=20_000)
    chance = expit(1.5 * data.x[:2000])
    kept = np.random.default_rng(2).random(2000) < chance
    part = {"time": data.time[kept], "event": data.event[kept], "covariate": data.x[:2000][kept]}
    part |= {"unsampled": data.x[2000:]} | OPTIONS
    assert unlike(estimate(**part))
    assert not unlike(estimate(**part, weight=1 / chance[kept]))
    assert not unlike(estimate(**data.keywords, responded=kept, **OPTIONS))


def test_clusters_that_share_their_covariate_are_allowed_for():
    x = np.repeat([0.9, 0.5, 0.7, -0.6, 0.2, -0.3, 0.8, -0.1, 0.4, -0.5], 50)
    keywords = DATA.keywords | {"covariate": x} | OPTIONS
    assert "sample_unlike_frame" in codes(estimate(**keywords))
    assert "sample_unlike_frame" not in codes(estimate(**keywords, cluster=np.arange(500) // 50))
