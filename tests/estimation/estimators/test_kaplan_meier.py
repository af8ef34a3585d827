import json

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from estimation import estimate
from tests.estimation.generated import awkward, plain_kaplan_meier
from tests.shared_material import SHARED, needs_shared

# An event tied with a censoring, two tied events, a lone censoring, and a censored last time.
TIME, EVENT = [1, 1, 6, 6, 8, 9], [1, 0, 1, 1, 0, 0]


def test_six_spells_by_hand():
    result = estimate(TIME, EVENT, times=[0.5, 1, 5, 6, 9, 10], restricted_mean_horizon=9)
    assert_allclose(result.cdf, [0, 1 / 6, 1 / 6, 7 / 12, 7 / 12, np.nan])
    assert_allclose(result.at_risk, [6, 6, 4, 4, 1, 0])
    early, late = (5 / 6) ** 2 / 30, (5 / 12) ** 2 * (1 / 30 + 2 / 8)
    assert_allclose(result.variance, [0, early, early, late, late, np.nan])
    assert_allclose([quantile.value for quantile in result.quantiles], [6, 6, np.nan])
    assert "does not reach 0.75" in result.quantiles[2].reason
    assert result.restricted_mean.value == pytest.approx(1 + 5 * 5 / 6 + 3 * 5 / 12)


def test_efrons_tail_jumps_to_one_and_says_so():
    result = estimate(TIME, EVENT, times=[8.5, 9, 10], tail="efron")
    assert_allclose(result.cdf, [7 / 12, 1, 1])
    assert result.quantiles[2].value == 9
    assert "assumed tail" in result.quantiles[2].reason
    assert result.lower[2] < 7 / 12 and np.isnan(result.quantiles[2].upper)


@pytest.mark.parametrize("n", [2, 4, 6, 10, 24, 98, 1000])
def test_a_curve_flat_at_a_half_has_its_median_in_the_middle(n):
    result = estimate(np.arange(1, n + 1), np.ones(n), quantiles=[0.5], interval=None)
    assert result.quantiles[0].value == (n + 1) / 2


def test_times_that_differ_by_rounding_are_tied():
    assert estimate([0.1 + 0.2, 0.3, 1], [1, 0, 1], times=[0.3]).cdf == pytest.approx([1 / 3])


@pytest.mark.parametrize("seed", range(20))
def test_agrees_with_a_plain_loop_under_any_weights(seed):
    data = awkward(seed)
    weight = np.random.default_rng(seed).uniform(0.2, 5, data.time.size)
    times = np.round(data.time, 3)
    result = estimate(times, data.event, weight=weight, times=times, interval=None)
    assert_allclose(result.cdf, plain_kaplan_meier(times, data.event, times, weight), atol=1e-12)


@needs_shared
def test_matches_survfit_on_real_populations():
    expected = json.loads((SHARED / "expected/kaplan_meier.json").read_text())["populations"]
    for name, wanted in expected.items():
        table = pl.read_csv(SHARED / f"populations/{name}.csv", columns=["time", "event"])
        result = estimate(table["time"], table["event"], times=wanted["times"], bootstrap=(10, 1))
        assert_allclose(result.cdf, wanted["cdf"], atol=1e-9, rtol=0)
        assert_allclose(result.standard_error, wanted["greenwood_standard_error"], atol=1e-9)
        quartiles = [quantile.value for quantile in result.quantiles]
        assert_allclose(quartiles, np.array(wanted["quartiles"], dtype=float), atol=1e-9)
