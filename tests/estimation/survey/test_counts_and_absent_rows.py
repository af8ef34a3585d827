"""Rows that stand for several units, and rows that stand only in the design."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from estimation import InputError, estimate
from estimation.problem import Sample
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


@pytest.mark.parametrize("seed", range(8))
def test_pooling_equal_rows_changes_no_result(seed):
    rng, n = np.random.default_rng(seed), 900
    entry = rng.integers(-1, 2, n)
    columns = {"time": rng.integers(2, 12, n) / (1 + seed % 2), "event": rng.integers(2, size=n)}
    columns |= {"entry": entry / 2} if seed & 2 else {}
    columns |= {"event": rng.integers(3, size=n), "causes": [1, 2]} if seed & 4 else {}
    columns |= {"domain": rng.integers(3, size=n), "count": rng.integers(1, 3, n), "seed": 1}
    pooled, rows = (
        flat(estimate(**columns, variance_method=method).to_dict())
        for method in (None, "linearisation")
    )
    assert pooled.keys() == rows.keys()
    for path, value in rows.items():
        is_close = isinstance(value, float) and math.isclose(pooled[path], value, abs_tol=1e-7)
        assert is_close or pooled[path] == value, path


def flat(document, path=""):
    if not isinstance(document, dict | list):
        return {path: document}
    items = document.items() if isinstance(document, dict) else enumerate(document)
    return {name: x for key, item in items for name, x in flat(item, f"{path}/{key}").items()}


def test_equal_rows_are_pooled_by_every_column():
    time, entry = np.tile([1.5, 2.0], 6), np.repeat([0.0, 1.0], [4, 8])
    pooled = Sample(time, np.ones(12, bool), np.empty((12, 0)), entry=entry).pooled()
    found = zip(pooled.time, pooled.entry, pooled.count, strict=True)
    assert list(found) == [(1.5, 0, 2), (1.5, 1, 4), (2, 0, 2), (2, 1, 4)]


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
