"""Rows that stand for several units, and rows that stand only in the design."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from estimation import InputError, estimate
from tests.estimation.generated import survey

DATA = survey(4, n=48, record=np.ceil)
COUNT = np.random.default_rng(5).integers(1, 5, 48)
WEIGHT = np.random.default_rng(6).uniform(1, 4, 48)
DESIGNS = {
    "simple": {},
    "strata": {"weight": WEIGHT, "stratum": np.arange(48) // 16},
    "clusters": {"weight": WEIGHT, "cluster": np.arange(48) // 6, "domain": np.arange(48) % 2},
    "frame": {"covariate": DATA.x[:48]},
}


def figures(result):
    mean = result.restricted_mean
    return [*result.cdf, *result.standard_error, *result.lower, *result.upper, mean.standard_error]


@pytest.mark.parametrize("design", DESIGNS)
def test_a_count_is_that_many_rows(design):
    columns = {"time": DATA.time, "event": DATA.event} | DESIGNS[design]
    options = {"times": [7, 12], "variance_method": "jackknife", "seed": 1}
    if design == "frame":
        options["unsampled"] = DATA.x[48:]
    counted = estimate(**columns, count=COUNT, **options)
    rows = estimate(**{name: np.repeat(each, COUNT) for name, each in columns.items()}, **options)
    assert_allclose(figures(counted), figures(rows), rtol=1e-8)
    assert (counted.counts.n, counted.counts.ended) == (rows.counts.n, rows.counts.ended)
    assert_allclose(counted.at_risk, rows.at_risk)


def test_the_bootstrap_draws_from_billions_of_counted_units():
    result = estimate([1, 3], [1, 1], count=[3e9, 1e9], times=[2], bootstrap=(100, 10), seed=1)
    assert result.variance == pytest.approx([3 / 16 / 4e9])
    assert result.restricted_mean.standard_error == pytest.approx((0.75 / 4e9) ** 0.5, rel=0.1)


def test_too_many_units_to_write_out_are_refused_by_name():
    with pytest.raises(InputError, match="auto takes at most"):
        estimate([1, 3], [1, 1], count=[3e9, 1e9], covariate=[1, 2], unsampled=[1, 2])


@pytest.mark.parametrize("clustered", [True, False])
def test_rows_of_weight_zero_give_what_a_domain_gives(clustered):
    design = {"stratum": np.arange(48) // 16, "cluster": np.arange(48) // 4 if clustered else None}
    inside = (np.arange(48) >= 8) & (np.arange(48) % 5 > 0)
    options = design | {"times": [7, 12], "variance_method": "jackknife"}
    without = estimate(DATA.time, DATA.event, weight=WEIGHT * inside, **options)
    within = estimate(DATA.time, DATA.event, weight=WEIGHT, domain=inside, **options)
    assert_allclose(figures(without), figures(within.domains["true"].estimates["kaplan_meier"]))
